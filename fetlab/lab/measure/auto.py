"""Rate against true PSNR for `auto` and for the two ways of pairing x264 with `steered`."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fetlab.coding.auto import scheme as auto
from fetlab.coding.bitstream import h264
from fetlab.coding.bitstream.stream import KIND_NAMES
from fetlab.coding.decoder import decode_packets
from fetlab.coding.encoder import split_gops
from fetlab.coding.gop import Gop, Target
from fetlab.coding.settings import Settings, lagrangian_of
from fetlab.coding.synthesis import MR, SR
from fetlab.lab.cache import cached
from fetlab.lab.measure.metrics import bd_rate, exposure_psnr
from fetlab.superresolution.pipeline import superresolve_frames
from fetlab.video.clip import Clip
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.packets import Packet

CRFS = (24, 29, 34, 39)
# These span about the same PSNRs as `CRFS`.
QPS = (26, 31, 36, 42)
ANCHORS = ("steered, then x264", "x264, then steered")
# x264's own defaults, which fetlab's streams override.
X264_DEFAULTS = {"keyint": 250, "scenecut": 40, "stitchable": 0}


def x264(clip: Clip, crf: int) -> tuple[int, Clip]:
    """Bits and decoded frames at preset medium and tune psnr, without x264's banner."""
    units = [p.data for p in h264.encode(list(clip), clip.info, {**X264_DEFAULTS, "crf": crf})]
    return 8 * sum(map(len, units)), Clip.from_frames(h264.decode(units, clip.info), clip.info)


@cached
def curves(captured: Clip, truth: np.ndarray) -> dict[str, Any]:
    """For each way of coding, its `kbps` and its luma `psnr` against the true half exposures.

    The halves of the first and last captured frames are not scored. `kinds` gives, for each of
    `QPS`, the share of the output frames that `auto` covers with each kind of frame.
    """
    info = captured.info
    gops = list(split_gops(captured, info, "steered", auto.gop_frames(info)))
    doubled = (frame for gop in gops for frame in gop.reference)
    sharp = Clip.from_frames(doubled, replace(info, rate=2 * info.rate))

    def x264_first(crf: int) -> tuple[int, Iterable[Frame]]:
        bits, decoded = x264(captured, crf)
        return bits, superresolve_frames((frame[:1] for frame in decoded), method="steered")

    streams = [[packet for gop in gops for packet in _auto(gop, qp)] for qp in QPS]
    return {
        ANCHORS[0]: _curve((x264(sharp, crf) for crf in CRFS), captured, truth),
        ANCHORS[1]: _curve(map(x264_first, CRFS), captured, truth),
        "auto": _curve((_played(packets, info) for packets in streams), captured, truth),
        "kinds": [_shares([packet.span for packet in packets]) for packets in streams],
    }


@cached
def ablation(captured: Clip, truth: np.ndarray) -> dict[str, Any]:
    """`curves` for `auto`'s parts: one kind of frame throughout, without and with sent weights."""
    gops = list(split_gops(captured, captured.info, "steered", auto.gop_frames(captured.info)))

    def point(kind: int, qp: int, sent: bool) -> tuple[int, Iterable[Frame]]:
        packets: list[Packet] = []
        for gop in gops:
            planner = auto.Planner(gop, Settings())
            trial = planner.trial(planner.uniform(kind), qp)
            header = trial.header if sent else replace(trial.header, side=b"")
            packets += planner.coded(replace(trial, header=header)).packets
        return _played(packets, captured.info)

    parts = {"all MR, no weights": (MR, False), "all MR": (MR, True), "all SR": (SR, True)}
    return {
        name: _curve((point(kind, qp, sent) for qp in QPS), captured, truth)
        for name, (kind, sent) in parts.items()
    }


def saving(result: Mapping[str, Any], anchor: str, tested: str = "auto") -> float:
    """The BD-rate of one curve of a result against another, in percent."""
    return bd_rate(*((result[key]["kbps"], result[key]["psnr"]) for key in (anchor, tested)))


def savings(results: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Each clip's BD-rate of `auto` against each anchor, in percent, and then the mean."""
    table = np.array([[saving(result, a) for a in ANCHORS] for result in results.values()])
    rows = zip([*results, "mean"], [*table.tolist(), table.mean(axis=0).tolist()], strict=True)
    return [{"clip": name, **dict(zip(ANCHORS, values, strict=True))} for name, values in rows]


def _curve(
    points: Iterable[tuple[int, Iterable[Frame]]], captured: Clip, truth: np.ndarray
) -> dict[str, list[float]]:
    kbps, psnrs = [], []
    for bits, frames in points:
        kbps.append(float(bits * captured.info.rate / len(captured) / 1000))
        psnrs.append(exposure_psnr(np.stack([frame[0] for frame in frames]), truth))
    return {"kbps": kbps, "psnr": psnrs}


def _played(packets: Sequence[Packet], info: StreamInfo) -> tuple[int, Iterable[Frame]]:
    units = [packet.data for packet in packets]
    return 8 * sum(map(len, units)), decode_packets(units, info)[1]


def _auto(gop: Gop, qp: int) -> Sequence[Packet]:
    return auto.encode_gop(gop, Settings("auto", qp=qp), Target(lagrangian_of(qp))).packets


def _shares(spans: Sequence[int]) -> dict[str, float]:
    counts = Counter(spans)
    return {name: counts[span] * span / sum(spans) for span, name in KIND_NAMES.items()}
