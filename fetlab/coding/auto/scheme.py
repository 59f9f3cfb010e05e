"""The scheme `auto`: a temporal resolution for each stretch of video, judged by real encodes.

With B-frames and MB-tree a frame's cost depends on far more than the frame before it, so there is
no trellis. The GOP is coded once for each kind of frame; each stretch takes the kind that cost
least there; and that mixture is kept only if, coded for real, it beats them all. Smoothing and each
sent weight must pay too, so that where nothing does, the stream is the stock encoder's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate

import cv2
import numpy as np

from fetlab.coding.auto import fitting, smoothing, stock
from fetlab.coding.bitstream import h264
from fetlab.coding.bitstream.codecs import CODECS
from fetlab.coding.bitstream.stream import Header
from fetlab.coding.formats.version2 import fitted
from fetlab.coding.gop import CodedGop, Gop, Target, access_units, assemble
from fetlab.coding.settings import EncoderSettings, lagrangian_of, qp_of
from fetlab.coding.synthesis import rebuild
from fetlab.papers.quality import squared_error
from fetlab.papers.trellis.graph import LR, MR, SR
from fetlab.papers.trellis.pictures import Picture
from fetlab.video.frames import Frame, StreamInfo

# A GOP holds this many bytes of captured luma, and a window this many samples, to bound memory.
GOP_BYTES, WINDOW_SAMPLES = 1 << 26, 1 << 25
MIN_GOP_FRAMES, MAX_GOP_FRAMES = 8, 150
# Captured frames that share a kind; even, so that LR frames fit.
STRETCH = 6
# A stretch changes kind only to save this share of what its bits cost: the change costs bits too.
MARGIN = 0.1
# A mixture is tried only if it promises to save this share of all the bits.
PROMISE = 0.03
# Where there is detail to save, SR frames cost at least this share more bits than MR frames.
SR_PRICE = 0.3
# The encoder's detail is an estimate too. The truth rewards about this share of nearing it.
TRUST = 0.7
# Large pictures are tried on this many frames from the middle of a GOP.
SAMPLE_FRAMES = 10
ROUGH_SIZE, FINAL_SIZE = 0.15, 0.015


def gop_frames(info: StreamInfo) -> int:
    """Captured frames in a full GOP."""
    frame_bytes = info.width * info.height * -(-info.bit_depth // 8)
    return min(max(GOP_BYTES // frame_bytes, MIN_GOP_FRAMES), MAX_GOP_FRAMES)


def encode_gop(gop: Gop, settings: EncoderSettings, target: Target) -> CodedGop:
    """Choose the frames of one GOP, code them and fit the decoder's weights."""
    planner = Planner(gop, settings)
    qp = qp_of(target.lagrangian)
    best = planner.choose(qp) if target.bits is None else planner.choose_for_size(qp, target.bits)
    return planner.coded(best)


@dataclass(frozen=True, eq=False)
class Trial:
    """A real encode, and how far what the decoder makes of it is from the encoder's SR frames.

    Attributes
    ----------
    error
        The squared error of all output frames.
    errors
        That of each captured frame's halves, with the error in their detail weighted by `TRUST`.
    details
        The error in their detail alone.
    """

    header: Header
    pictures: Sequence[Picture]
    qp: float
    error: float
    errors: np.ndarray
    details: np.ndarray

    def cost(self, lagrangian: float) -> float:
        """Distortion plus λ times rate."""
        bits = stock.size(self.pictures) + 8 * len(self.header.side)
        return float(self.errors.sum()) + lagrangian * bits

    @cached_property
    def stretch_bits(self) -> np.ndarray:
        """Bits of each stretch. I-frames, and frames coded ahead of their time, serve them all."""
        slots = np.array(_starts(self.header.spans)) // 2
        sizes = np.array([8 * len(picture.data) for picture in self.pictures])
        # AV1 sends such frames hidden in another's packet, where only their size gives them away.
        own = np.minimum(sizes, 4 * sizes.mean()) * (np.arange(len(sizes)) > 0)
        bits = np.full(len(self.errors), (sizes - own).sum() / len(self.errors))
        np.add.at(bits, slots[[picture.position for picture in self.pictures]], own)
        return _by_stretch(bits)

    def stretch_costs(self, lagrangian: float) -> np.ndarray:
        """`cost`, stretch by stretch."""
        return _by_stretch(self.errors) + lagrangian * self.stretch_bits


class Planner:
    """Trials of one GOP. A *plan* holds a kind of frame (SR, MR or LR) for each stretch."""

    def __init__(self, gop: Gop, settings: EncoderSettings) -> None:
        self.gop, self.settings = gop, settings
        self._stretches = -(-len(gop.captured) // STRETCH)
        self._quick = stock.is_large(gop.info) or settings.preset == "fast"
        self._preset = settings.preset
        # The codec's mean squared error, to which frames are smoothed; zero leaves them plain.
        self._noise = 0.0
        self._encodes: dict[tuple[tuple[int, ...], float, float], list[Picture]] = {}
        self._smoothed: dict[tuple[tuple[int, ...], float], list[Frame]] = {}

    def choose(self, qp: float) -> Trial:
        """The trial that costs least at the λ of `qp`."""
        if self.settings.preset == "fast":
            return self.trial(self.uniform(MR), qp)
        if not stock.is_large(self.gop.info):
            return self._best_trial(qp)
        gop = self.gop
        first = max(len(gop.captured) - SAMPLE_FRAMES, 0) // 2
        captured = gop.captured[first : first + SAMPLE_FRAMES]
        reference = gop.reference[2 * first : 2 * (first + SAMPLE_FRAMES)]
        sample = Planner(replace(gop, captured=captured, reference=reference), self.settings)
        sample._preset = "fast"
        spans = sample._best_trial(qp).header.spans
        self._noise = sample._noise
        del sample
        commonest = max((MR, SR, LR), key=lambda kind: kind * spans.count(kind))
        return self.trial(self.uniform(commonest), qp)

    def smooth_if_it_pays(self, qp: float) -> None:
        """Decide whether later trials smooth their frames. SVT-AV1 does that by itself."""
        if self.settings.codec != "h264":
            return
        gop, spans = self.gop, self.spans(self.uniform(MR))

        def measured(noise: float) -> tuple[float, float]:
            self._noise = noise
            pictures = self._encode(spans, qp)
            pairs = zip(self._lumas(pictures), gop.captured, strict=True)
            error = sum(squared_error(a[0], b[0]) for a, b in pairs) * (255 / gop.info.peak) ** 2
            cost = MR * error + lagrangian_of(qp) * stock.size(pictures)
            return error / (len(spans) * gop.captured[0][0].size), cost

        noise, plain = measured(0)
        if measured(noise)[1] >= plain:
            self._noise = 0

    def _best_trial(self, qp: float) -> Trial:
        lagrangian = lagrangian_of(qp)
        self.smooth_if_it_pays(qp)
        plans = [self.uniform(MR)]
        trials = [self.trial(plans[0], qp)]

        # Other kinds are worth a trial only if they could possibly save enough. SR frames save at
        # most the error in the detail, of which a still scene has none; LR frames half of the bits.
        price = lagrangian * trials[0].stretch_bits
        hopes = {
            SR: TRUST * _by_stretch(trials[0].details) - SR_PRICE * price,
            LR: price / 2 - self._losses_of_lr(),
        }
        for kind, hope in hopes.items():
            if hope.clip(0).sum() > PROMISE * price.sum():
                plans.append(np.where((hope > 0) | (kind == SR), kind, MR).tolist())
                trials.append(self.trial(plans[-1], qp))

        leader = int(np.argmin([trial.cost(lagrangian) for trial in trials]))
        costs = np.array([trial.stretch_costs(lagrangian) for trial in trials])
        costs[leader] -= MARGIN * lagrangian * trials[leader].stretch_bits
        mixture = np.choose(costs.argmin(axis=0), plans).tolist()
        promise = (costs[leader] - costs.min(axis=0)).sum() / lagrangian
        if mixture not in plans and promise > PROMISE * trials[leader].stretch_bits.sum():
            trials.append(self.trial(mixture, qp))
        return min(trials, key=lambda trial: trial.cost(lagrangian))

    def choose_for_size(self, qp: float, bits: float) -> Trial:
        """The frames that suit a budget, coded to meet it."""
        plain = self.spans(self.uniform(MR))
        qp, _ = stock.to_size(partial(self._encode, plain), qp, bits, ROUGH_SIZE)
        chosen = self.choose(qp)
        # The weights' size moves with the QP, so a second round may have to make up for it.
        for _ in range(2):
            size = 8 * sum(map(len, access_units(chosen.header, chosen.pictures, [])))
            if abs(size / bits - 1) <= 2 * FINAL_SIZE:
                break
            chosen = self._resized(chosen, bits - size + stock.size(chosen.pictures))
        return chosen

    def _resized(self, trial: Trial, room: float) -> Trial:
        spans = trial.header.spans
        qp, pictures = stock.to_size(partial(self._encode, spans), trial.qp, room, FINAL_SIZE)
        # When no QP meets the budget, fewer frames may, or more.
        for kind in (MR, LR) if stock.size(pictures) > room else (MR, SR):
            other, excess = self.spans(self.uniform(kind)), stock.size(pictures) - room
            if abs(excess) > 3 * FINAL_SIZE * room and (len(spans) - len(other)) * excess > 0:
                level, coded = stock.to_size(partial(self._encode, other), qp, room, FINAL_SIZE)
                if abs(stock.size(coded) - room) < abs(excess):
                    spans, qp, pictures = other, level, coded
        return trial if pictures is trial.pictures else self._judge(spans, qp)

    def uniform(self, kind: int) -> list[int]:
        """The plan with one kind throughout."""
        return [kind] * self._stretches

    def spans(self, plan: Sequence[int]) -> tuple[int, ...]:
        """The coded frames of a plan. A captured frame that LR frames leave over is MR."""
        spans: list[int] = []
        for kind, first in zip(plan, range(0, len(self.gop.captured), STRETCH), strict=True):
            whole, rest = divmod(2 * min(STRETCH, len(self.gop.captured) - first), kind)
            spans += [kind] * whole + [MR] * (rest // MR)
        return tuple(spans)

    def trial(self, plan: Sequence[int], qp: float) -> Trial:
        """Encode and decode a plan."""
        return self._judge(self.spans(plan), qp)

    def coded(self, trial: Trial) -> CodedGop:
        """A trial's packets. AV1's frames are reported at the QP that was aimed for."""
        qps = [round(trial.qp)] * len(trial.pictures)
        if self.settings.codec == "h264":
            shown = h264.mean_qps((picture.data for picture in trial.pictures), self.gop.info)
            qps = [shown[picture.position] for picture in trial.pictures]
        return assemble(self.gop, trial.header, trial.pictures, qps, trial.error)

    def _encode(self, spans: tuple[int, ...], qp: float) -> list[Picture]:
        gop, key = self.gop, (spans, qp, self._noise)
        if key not in self._encodes:
            frames = [gop.source(*frame) for frame in zip(_starts(spans), spans, strict=True)]
            if self._noise:
                if (spans, self._noise) not in self._smoothed:
                    self._smoothed.clear()
                    self._smoothed[spans, self._noise] = smoothing.smoothed(
                        frames, self._noise, gop.info.peak
                    )
                frames = self._smoothed[spans, self._noise]
            self._encodes[key] = stock.encode(
                frames, spans, gop.info, qp, self.settings.codec, self._preset
            )
        return self._encodes[key]

    def _lumas(self, pictures: Sequence[Picture]) -> list[Frame]:
        decoded = CODECS[self.settings.codec].decode(
            (each.data for each in pictures), self.gop.info
        )
        return [frame[:1] for frame in decoded]

    def _judge(self, spans: tuple[int, ...], qp: float) -> Trial:
        gop, settings, pictures = self.gop, self.settings, self._encode(spans, qp)
        lumas = self._lumas(pictures)
        if settings.method == "steered":
            header = gop.header(fitted.METHOD, self._window(), spans)
            header, output = fitting.fit(gop, header, lumas, lagrangian_of(qp), quick=self._quick)
        else:
            header = gop.header(settings.method, settings.decoder_window, spans)
            output = rebuild(header, lumas, gop.info.peak)
        pairs = [
            (output[at : at + 2], gop.reference[at : at + 2]) for at in range(0, len(output), 2)
        ]
        whole, detail = (
            np.transpose([_errors(*pair) for pair in pairs]) * (255 / gop.info.peak) ** 2
        )
        return Trial(header, pictures, qp, float(whole.sum()), whole - (1 - TRUST) * detail, detail)

    def _window(self) -> int:
        """Output frames in equal windows, as few as fit in memory."""
        count = len(self.gop.captured)
        windows = -(-count * self.gop.captured[0][0].size // WINDOW_SAMPLES)
        return int(self.settings.window or 2 * -(-count // windows))

    def _losses_of_lr(self) -> np.ndarray:
        """Each stretch's squared error if its captured frames were averaged in pairs."""
        lumas = [frame[0] for frame in self.gop.captured]
        losses = np.zeros(len(lumas))
        # Each of four output frames is off by half the difference.
        losses[:-1:2] = [squared_error(a, b) for a, b in zip(lumas[::2], lumas[1::2], strict=False)]
        return _by_stretch(losses) * (255 / self.gop.info.peak) ** 2


def _by_stretch(values: np.ndarray) -> np.ndarray:
    return np.add.reduceat(values, range(0, len(values), STRETCH))


def _starts(spans: Sequence[int]) -> list[int]:
    return list(accumulate(spans[:-1], initial=0))


def _errors(made: Sequence[Frame], wanted: Sequence[Frame]) -> tuple[float, float]:
    """The squared luma error of two halves, and the part of it that lies in their detail."""
    early, late = (
        cv2.subtract(a[0], b[0], dtype=cv2.CV_32F) for a, b in zip(made, wanted, strict=True)
    )
    whole = sum(squared_error(a[0], b[0]) for a, b in zip(made, wanted, strict=True))
    return whole, squared_error(early, late) / 2
