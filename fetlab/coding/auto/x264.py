"""How `auto` drives x264: B-frames, MB-tree and a slow preset, at a λ or at a size."""

import math
from collections.abc import Sequence

from fetlab.allocator import release_freed_memory
from fetlab.coding.bitstream import h264
from fetlab.coding.bitstream.h264 import MAX_QP, Picture
from fetlab.coding.gop import Gop
from fetlab.coding.version1.sent import starts

PRESET = "veryslow"
PARAMETERS = {
    "ref": 6,
    "bframes": 5,
    "qcomp": 0.55,
    "rc-lookahead": 60,
    "fast-pskip": 0,
    "dct-decimate": 0,
    # x264 chooses each macroblock's QP by its cost only while adaptive quantisation is on.
    "aq-mode": 1,
    "aq-strength": 0.01,
}
# At this captured rate, the CRF whose slope of error against bits is the λ of a QP lies this far
# below that QP.
NOMINAL_RATE = 15
CRF_BELOW_QP = 3.5
# Below 1, x264 turns lossless, in a profile that few players read.
MIN_CRF = 1

QP_PER_OCTAVE = 5.5
MAX_ATTEMPTS = 7


def encode(gop: Gop, spans: Sequence[int], qp: float) -> list[Picture]:
    """Code a choice of frames at the λ of `qp`."""
    # x264 spends by how long a frame lasts, between 0.01 and 1 s. That is right among SR, MR and
    # LR frames, but the clip's own rate must not shift λ.
    stretch = max(1, round(gop.info.rate / NOMINAL_RATE))
    slowness = min(float(stretch / gop.info.rate), 1) * NOMINAL_RATE
    crf = qp - CRF_BELOW_QP + 6 * (1 - PARAMETERS["qcomp"]) * math.log2(slowness)
    frames = [gop.source(*frame) for frame in zip(starts(spans), spans, strict=True)]
    parameters = {**PARAMETERS, "crf": f"{min(max(crf, MIN_CRF), MAX_QP):.3f}"}
    lasting = [span * stretch for span in spans]
    release_freed_memory()
    pictures = h264.encode(frames, gop.info, parameters, preset=PRESET, spans=lasting)
    release_freed_memory()
    return pictures


def encode_to_size(
    gop: Gop, spans: Sequence[int], qp: float, bits: float, tolerance: float
) -> tuple[float, list[Picture]]:
    """The QP, searched from `qp` on, and the pictures that come nearest to `bits`."""
    tried: dict[float, list[Picture]] = {}

    def excess(level: float) -> float:
        return math.log2(size(tried[level]) / max(bits, 1))

    while qp not in tried and len(tried) < MAX_ATTEMPTS:
        tried[qp] = encode(gop, spans, qp)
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
