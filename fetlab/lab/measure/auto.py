"""Rate against true PSNR for `auto`, and for the same codec at the same settings with `steered`."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from fetlab.api import decode
from fetlab.coding.auto import scheme as auto
from fetlab.coding.auto import stock
from fetlab.coding.bitstream import h264
from fetlab.coding.bitstream.codecs import CODECS
from fetlab.coding.bitstream.stream import KIND_NAMES
from fetlab.coding.encoder import jobs
from fetlab.coding.gop import Gop, Target
from fetlab.coding.settings import EncoderSettings, lagrangian_of
from fetlab.lab.cache import cached
from fetlab.lab.data import night
from fetlab.lab.measure.metrics import bd_rate, exposure_psnr
from fetlab.lab.measure.selfsim import superresolved
from fetlab.papers.trellis.graph import MR, SR
from fetlab.runtime.parallel import serial_libraries
from fetlab.video.clip import Clip
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.packets import CodedStream, Packet

QPS = (26, 31, 36, 41)
ANCHORS = ("steered, then x264", "x264, then steered")
# The stock encoder on the captured frames, which is the anchor of every published saving.
EQUAL_ANCHORS = {"h264": ANCHORS[1], "av1": "SVT-AV1, then steered"}
NIGHT_ANCHOR = "fftdnoiz, then the stock encoder, then steered"
# x264's own defaults, which fetlab's streams override.
X264_DEFAULTS = {"keyint": 250, "scenecut": 40, "stitchable": 0}

# Bits, output frames, and the processor seconds that encoding took.
Point = tuple[int, Iterable[Frame], float]


def x264(clip: Clip, crf: int) -> tuple[int, Clip]:
    """Bits and decoded frames at preset medium and tune psnr, without x264's banner."""
    units = [p.data for p in h264.encode(list(clip), clip.info, {**X264_DEFAULTS, "crf": crf})]
    return 8 * sum(map(len, units)), Clip.from_frames(h264.decode(units, clip.info), clip.info)


@cached
def curves(captured: Clip, truth: np.ndarray) -> dict[str, Any]:
    """`against_anchor` for H.264, and x264 on the super-resolved frames too."""
    settings = EncoderSettings()
    sharp = partial(_stock, _gops(captured, settings), settings, SR)
    return {ANCHORS[0]: _curve(sharp, captured, truth), **against_anchor(captured, truth)}


@cached
def against_anchor(captured: Clip, truth: np.ndarray, codec: str = "h264") -> dict[str, Any]:
    """For `auto` and its equal anchor: `kbps`, and luma `psnr` against the true half exposures.

    The halves of the first and last captured frames are not scored. `seconds` is the processor
    time of encoding, without `auto`'s super-resolving. `kinds` gives, for each of `QPS`, the share
    of the output frames that `auto` covers with each kind of frame.
    """
    settings = EncoderSettings(codec=codec)
    gops = _gops(captured, settings)
    anchor = _curve(partial(_stock, gops, settings, MR), captured, truth)
    return {EQUAL_ANCHORS[codec]: anchor, **_auto(gops, settings, captured, truth)}


@cached
def at_night(truth: Clip, codec: str = "h264") -> dict[str, Any]:
    """The same for `--denoise` on a night camera's capture, against ffmpeg's best denoiser."""
    captured, settings = night.film_at_night(truth), EncoderSettings(codec=codec, denoise=True)
    gops, cleaned = _gops(captured, settings), list(night.fftdnoiz(captured))
    peers = [replace(g, captured=cleaned[g.start // 2 :][: len(g.captured)]) for g in gops]
    anchor = _curve(partial(_stock, peers, settings, MR), captured, truth.luma)
    return {NIGHT_ANCHOR: anchor, **_auto(gops, settings, captured, truth.luma)}


@cached
def ablation(captured: Clip, truth: np.ndarray) -> dict[str, Any]:
    """`curves` for `auto`'s parts: one kind of frame, unsmoothed, without and with sent weights."""
    gops = _gops(captured, EncoderSettings())
    planners = [auto.Planner(gop, EncoderSettings()) for gop in gops]

    @cache
    def trials(kind: int, qp: int) -> list[auto.Trial]:
        return [planner.trial(planner.uniform(kind), qp) for planner in planners]

    def point(kind: int, sent: bool, qp: int) -> Point:
        packets: list[Packet] = []
        for planner, trial in zip(planners, trials(kind, qp), strict=True):
            # A record of one byte keeps the decoder's effort, and has no weights.
            header = trial.header if sent else replace(trial.header, side=trial.header.side[:1])
            packets += planner.coded(replace(trial, header=header)).packets
        return *_played(packets, captured.info), 0.0

    parts = {"all MR, no weights": (MR, False), "all MR": (MR, True), "all SR": (SR, True)}
    return {name: _curve(partial(point, *part), captured, truth) for name, part in parts.items()}


def saving(result: Mapping[str, Any], anchor: str, tested: str = "auto") -> float:
    """The BD-rate of one curve of a result against another, in percent."""
    return bd_rate(*((result[key]["kbps"], result[key]["psnr"]) for key in (anchor, tested)))


def savings(results: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Each clip's BD-rate of `auto` against each anchor, in percent, and then the mean."""
    table = np.array([[saving(result, a) for a in ANCHORS] for result in results.values()])
    rows = zip([*results, "mean"], [*table.tolist(), table.mean(axis=0).tolist()], strict=True)
    return [{"clip": name, **dict(zip(ANCHORS, values, strict=True))} for name, values in rows]


def _gops(captured: Clip, settings: EncoderSettings) -> list[Gop]:
    work = jobs(captured, captured.info, settings)
    return [job.footage.gop(settings.superresolution) for job in work]


def _curve(
    point: Callable[[int], Point], captured: Clip, truth: np.ndarray
) -> dict[str, list[float]]:
    curve: dict[str, list[float]] = {"kbps": [], "psnr": [], "seconds": []}
    with serial_libraries():
        for bits, frames, seconds in map(point, QPS):
            curve["kbps"].append(float(bits * captured.info.rate / len(captured) / 1000))
            curve["psnr"].append(exposure_psnr(np.stack([frame[0] for frame in frames]), truth))
            curve["seconds"].append(seconds)
    return curve


def _stock(gops: Sequence[Gop], settings: EncoderSettings, kind: int, qp: int) -> Point:
    """The stock encoder with `auto`'s settings and GOPs; MR frames are then super-resolved."""
    codec, bits, seconds, lumas = CODECS[settings.codec], 0, 0.0, []
    for gop in gops:
        frames, began = gop.captured if kind == MR else gop.reference, time.process_time()
        spans = [kind] * len(frames)
        pictures = stock.encode(frames, spans, gop.info, qp, settings.codec, settings.preset)
        seconds += time.process_time() - began
        repeated = codec.parameter_sets(pictures[0].data) if gop.index else b""
        bits += stock.size(pictures) - 8 * len(repeated)
        lumas += [frame[:1] for frame in codec.decode((p.data for p in pictures), gop.info)]
    if kind == MR:
        return (
            bits,
            superresolved(Clip.from_frames(lumas, replace(gops[0].info, chroma="grey"))),
            seconds,
        )
    return bits, lumas, seconds


def _auto(
    gops: Sequence[Gop], settings: EncoderSettings, captured: Clip, truth: np.ndarray
) -> dict[str, Any]:
    kinds = []

    def point(qp: int) -> Point:
        target, began = Target(lagrangian_of(qp)), time.process_time()
        packets = [each for gop in gops for each in auto.encode_gop(gop, settings, target).packets]
        seconds = time.process_time() - began
        kinds.append(_shares([packet.span for packet in packets]))
        return *_played(packets, captured.info), seconds

    return {"auto": _curve(point, captured, truth), "kinds": kinds}


def _played(packets: Sequence[Packet], info: StreamInfo) -> tuple[int, Iterable[Frame]]:
    units = [packet.data for packet in packets]
    decoded = decode(CodedStream.of(units, info), strict=True, progress=False)
    assert isinstance(decoded, Clip)
    return 8 * sum(map(len, units)), decoded


def _shares(spans: Sequence[int]) -> dict[str, float]:
    counts = Counter(spans)
    return {name: counts[span] * span / sum(spans) for span, name in KIND_NAMES.items()}
