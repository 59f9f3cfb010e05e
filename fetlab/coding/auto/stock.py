"""How `auto` drives the stock encoders, at a λ or at a size. The anchors get these settings too."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fetlab.coding.bitstream import av1, h264
from fetlab.coding.bitstream.h264 import MAX_QP
from fetlab.papers.trellis.pictures import Picture
from fetlab.runtime.allocator import release_freed_memory
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.writing.levels import reference_frames

# Pictures of more pixels than this get less effort on each.
LARGE = 1 << 19

# For other pictures, and for large ones.
X264_PRESETS = {"best": ("veryslow", "slower"), "fast": ("faster", "faster")}
X264 = {
    "bframes": 5,
    "qcomp": 0.55,
    "fast-pskip": 0,
    "dct-decimate": 0,
    # x264 chooses each macroblock's QP by its cost only while adaptive quantisation is on.
    "aq-mode": 1,
    "aq-strength": 0.01,
}
REFERENCES = {"best": 6, "fast": 3}
# x264 looks this many frames ahead, or as many as hold these samples, which bounds memory.
LOOKAHEAD, LOOKAHEAD_SAMPLES = 60, 1 << 26
# Large pictures get this many threads on any machine, as the bytes depend on their number.
X264_THREADS = 3
# At this captured rate, the CRF whose slope of error against bits is the λ of a QP lies this far
# below that QP.
NOMINAL_RATE = 15
CRF_BELOW_QP = 3.5
# Below 1, x264 turns lossless, in a profile that few players read.
MIN_CRF = 1

SVT_PRESETS = {"best": 4, "fast": 8}
# Tuned for PSNR. More parallelism takes more memory, and gives the same bytes.
SVT = {"tune": 1, "lp": 2}
# QPs, and SVT-AV1's CRFs of about the same λ.
SVT_SCALE = (0, 12, 20, 26.3, 32.3, 38.3, 44), (1, 7, 17, 28, 41, 53, 63)
# SVT-AV1 ignores how long frames last, so QP rises by this much when there are twice as many.
QP_PER_DOUBLING = 2.0

QP_PER_OCTAVE = 5.5
MAX_ATTEMPTS = 7


def encode(
    frames: Sequence[Frame],
    spans: Sequence[int],
    info: StreamInfo,
    qp: float,
    codec: str,
    preset: str,
) -> list[Picture]:
    """Code one GOP, whose frames last `spans` output frames, at the λ of `qp`."""
    release_freed_memory()
    pictures = (_svt if codec == "av1" else _x264)(frames, spans, info, qp, preset)
    release_freed_memory()
    return pictures


def is_large(info: StreamInfo) -> bool:
    """Whether pictures are of about 720p or more."""
    return info.width * info.height > LARGE


def to_size(
    attempt: Callable[[float], list[Picture]], qp: float, bits: float, tolerance: float
) -> tuple[float, list[Picture]]:
    """The QP, searched from `qp` on, and the pictures that come nearest to `bits`."""
    tried: dict[float, list[Picture]] = {}

    def excess(level: float) -> float:
        return math.log2(size(tried[level]) / max(bits, 1))

    while qp not in tried and len(tried) < MAX_ATTEMPTS:
        tried[qp] = attempt(qp)
        if abs(excess(qp)) <= math.log2(1 + tolerance):
            break
        over = max((level for level in tried if excess(level) > 0), default=None)
        under = min((level for level in tried if excess(level) < 0), default=None)
        if over is None or under is None:
            # Lengthening steps get past the stretches where size hardly follows the QP.
            qp += QP_PER_OCTAVE * excess(qp) * 1.5 ** (len(tried) - 1)
            qp = min(max(qp, 0), MAX_QP + CRF_BELOW_QP)
        else:
            qp = over + (under - over) * excess(over) / (excess(over) - excess(under))
    best = min(tried, key=lambda level: abs(excess(level)))
    return best, tried[best]


def size(pictures: Sequence[Picture]) -> int:
    """Bits, parameter sets included."""
    return 8 * sum(len(picture.data) for picture in pictures)


def _x264(
    frames: Sequence[Frame], spans: Sequence[int], info: StreamInfo, qp: float, preset: str
) -> list[Picture]:
    # x264 spends by how long a frame lasts, between 0.01 and 1 s. That is right among SR, MR and
    # LR frames, but the clip's own rate must not shift λ.
    stretch = max(1, round(info.rate / NOMINAL_RATE))
    slowness = min(float(stretch / info.rate), 1) * NOMINAL_RATE
    crf = qp - CRF_BELOW_QP + 6 * (1 - X264["qcomp"]) * math.log2(slowness)
    pixels = info.width * info.height
    parameters = {
        **X264,
        "crf": f"{min(max(crf, MIN_CRF), MAX_QP):.3f}",
        "ref": min(REFERENCES[preset], reference_frames(info)),
        "rc-lookahead": min(LOOKAHEAD, max(LOOKAHEAD_SAMPLES // pixels, 8)),
        "threads": X264_THREADS if is_large(info) else 1,
        "sliced-threads": 0,
    }
    lasting = [span * stretch for span in spans]
    return h264.encode(
        frames, info, parameters, preset=X264_PRESETS[preset][is_large(info)], spans=lasting
    )


def _svt(
    frames: Sequence[Frame], spans: Sequence[int], info: StreamInfo, qp: float, preset: str
) -> list[Picture]:
    qp += QP_PER_DOUBLING * math.log2(2 * len(spans) / sum(spans))
    crf = round(4 * np.interp(qp, *SVT_SCALE)) / 4
    return av1.encode(frames, info, {**SVT, "crf": f"{crf:g}"}, preset=SVT_PRESETS[preset])
