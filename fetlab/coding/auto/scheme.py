"""The scheme `auto`: a temporal resolution for each stretch of video, judged by real encodes.

With B-frames and MB-tree a frame's cost depends on far more than the frame before it, so there is
no trellis. The GOP is coded once for each kind of frame; each stretch takes the kind that cost
least there; and that mixture is kept only if, coded for real, it beats them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fetlab.coding.auto import fitting, x264
from fetlab.coding.bitstream import h264
from fetlab.coding.bitstream.h264 import Picture
from fetlab.coding.bitstream.stream import Header
from fetlab.coding.gop import CodedGop, Gop, Target, access_units, assemble
from fetlab.coding.settings import Settings, lagrangian_of, qp_of
from fetlab.coding.synthesis import LR, MR, SR, rebuild
from fetlab.coding.version1 import sent
from fetlab.parallel import ordered_map
from fetlab.video.frames import StreamInfo
from fetlab.video.quality import squared_error

# A GOP holds about this many captured luma samples, which bounds memory.
GOP_SAMPLES = 1 << 25
MIN_GOP_FRAMES, MAX_GOP_FRAMES = 8, 150
# Captured frames that share a kind; even, so that LR frames fit.
STRETCH = 6
# A stretch changes kind only to save this share of what its bits cost: the change costs bits too.
MARGIN = 0.1
ROUGH_SIZE, FINAL_SIZE = 0.15, 0.015


def gop_frames(info: StreamInfo) -> int:
    """Captured frames in a full GOP."""
    return min(max(GOP_SAMPLES // (info.width * info.height), MIN_GOP_FRAMES), MAX_GOP_FRAMES)


def encode_gop(gop: Gop, settings: Settings, target: Target) -> CodedGop:
    """Choose the frames of one GOP, code them and fit the decoder's weights."""
    planner = Planner(gop, settings)
    qp = qp_of(target.lagrangian)
    best = planner.choose(qp) if target.bits is None else planner.choose_for_size(qp, target.bits)
    return planner.coded(best)


@dataclass(frozen=True, eq=False)
class Trial:
    """A real encode, and the squared error of what the decoder makes of each captured frame."""

    header: Header
    pictures: Sequence[Picture]
    errors: np.ndarray

    def cost(self, lagrangian: float) -> float:
        """Distortion plus λ times rate."""
        bits = x264.size(self.pictures) + 8 * len(self.header.side)
        return float(self.errors.sum()) + lagrangian * bits

    @cached_property
    def stretch_bits(self) -> np.ndarray:
        """Bits of each stretch. The I-frame serves them all, so they share it."""
        slots = np.array(sent.starts(self.header.spans)) // 2
        intra, *rest = self.pictures
        bits = np.full(len(self.errors), 8 * len(intra.data) / len(self.errors))
        for picture in rest:
            bits[slots[picture.position]] += 8 * len(picture.data)
        return _by_stretch(bits)

    def stretch_costs(self, lagrangian: float) -> np.ndarray:
        """`cost`, stretch by stretch."""
        return _by_stretch(self.errors) + lagrangian * self.stretch_bits


class Planner:
    """Trials of one GOP. A *plan* holds a kind of frame (SR, MR or LR) for each stretch."""

    def __init__(self, gop: Gop, settings: Settings) -> None:
        self.gop, self.settings = gop, settings
        self._stretches = -(-len(gop.captured) // STRETCH)

    def choose(self, qp: float) -> Trial:
        """The trial that costs least at the λ of `qp`."""
        lagrangian = lagrangian_of(qp)
        plans = [self.uniform(SR), self.uniform(MR)]
        # Two trials at once take twice the memory, which only small GOPs can spare.
        small = len(self.gop.captured) * self.gop.captured[0][0].size <= GOP_SAMPLES // 2
        trials = list(ordered_map(lambda plan: self.trial(plan, qp), plans, in_flight=1 + small))

        # LR frames are worth a trial only where they lose less than they could possibly save.
        lulls = self._losses_of_lr() < lagrangian * trials[1].stretch_bits / 2
        if lulls.any():
            plans.append(np.where(lulls, LR, MR).tolist())
            trials.append(self.trial(plans[-1], qp))

        leader = int(np.argmin([trial.cost(lagrangian) for trial in trials]))
        costs = np.array([trial.stretch_costs(lagrangian) for trial in trials])
        costs[leader] -= MARGIN * lagrangian * trials[leader].stretch_bits
        mixture = np.choose(costs.argmin(axis=0), plans).tolist()
        if mixture not in plans:
            trials.append(self.trial(mixture, qp))
        return min(trials, key=lambda trial: trial.cost(lagrangian))

    def choose_for_size(self, qp: float, bits: float) -> Trial:
        """The frames that suit a budget, coded to meet it."""
        qp, _ = x264.encode_to_size(self.gop, self.spans(self.uniform(MR)), qp, bits, ROUGH_SIZE)
        chosen = self.choose(qp)
        packed = access_units(chosen.header, chosen.pictures, [])
        room = bits - 8 * sum(map(len, packed)) + x264.size(chosen.pictures)
        spans = chosen.header.spans
        _, pictures = x264.encode_to_size(self.gop, spans, qp, room, FINAL_SIZE)
        if x264.size(pictures) > (1 + 3 * FINAL_SIZE) * room:
            # When even the coarsest QP is too large, fewer frames may still fit.
            fewest = self.spans(self.uniform(LR))
            _, fewer = x264.encode_to_size(self.gop, fewest, qp, room, FINAL_SIZE)
            if abs(x264.size(fewer) - room) < x264.size(pictures) - room:
                spans, pictures = fewest, fewer
        return self._judge(spans, pictures)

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
        spans = self.spans(plan)
        return self._judge(spans, x264.encode(self.gop, spans, qp))

    def coded(self, trial: Trial) -> CodedGop:
        """A trial's packets."""
        shown = h264.mean_qps((picture.data for picture in trial.pictures), self.gop.info)
        qps = [shown[picture.position] for picture in trial.pictures]
        return assemble(self.gop, trial.header, trial.pictures, qps, float(trial.errors.sum()))

    def _judge(self, spans: Sequence[int], pictures: Sequence[Picture]) -> Trial:
        gop, settings = self.gop, self.settings
        lumas = [frame[:1] for frame in h264.decode((p.data for p in pictures), gop.info)]
        if settings.method == "steered":
            window = int(settings.window or len(gop.reference))
            header, output = fitting.fit(gop, gop.header(sent.METHOD, window, spans), lumas)
        else:
            header = gop.header(settings.method, settings.decoder_window, spans)
            output = rebuild(header, lumas, gop.info.peak)
        errors = [gop.error(at, output[at : at + 2]) for at in range(0, len(output), 2)]
        return Trial(header, pictures, np.array(errors))

    def _losses_of_lr(self) -> np.ndarray:
        """Each stretch's squared error if its captured frames were averaged in pairs."""
        lumas = [frame[0] for frame in self.gop.captured]
        losses = np.zeros(len(lumas))
        # Each of four output frames is off by half the difference.
        losses[:-1:2] = [squared_error(a, b) for a, b in zip(lumas[::2], lumas[1::2], strict=False)]
        return _by_stretch(losses) * (255 / self.gop.info.peak) ** 2


def _by_stretch(values: np.ndarray) -> np.ndarray:
    return np.add.reduceat(values, range(0, len(values), STRETCH))
