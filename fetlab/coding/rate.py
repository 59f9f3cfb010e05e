"""Meeting a bitrate: sharing the bits among GOPs."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from fetlab.coding.bitstream import h264
from fetlab.video.frames import Frame, StreamInfo

PROBE_QPS = (12, 24, 34, 44)
# About what fetlab's header adds to a GOP.
HEADER_BITS = 320


def probe(captured: Sequence[Frame], info: StreamInfo) -> list[float]:
    """The logarithm of a GOP's bits at each of `PROBE_QPS`, from quick encodes."""
    encodes = (
        h264.encode(captured, info, {"qp": qp + 6 * (info.bit_depth - 8)}, preset="veryfast")
        for qp in PROBE_QPS
    )
    return [math.log(HEADER_BITS + 8 * sum(len(p.data) for p in coded)) for coded in encodes]


def allocate(probes: Sequence[Sequence[float]], bits: float) -> tuple[float, list[float]]:
    """The one QP at which the probed GOPs take `bits` in all, and each GOP's share.

    Equal QPs stand for equal λ, so a lull leaves its bits to the busy stretches.
    """
    curves = np.array(probes)

    def sizes(qp: float) -> np.ndarray:
        low = int(np.clip(np.searchsorted(PROBE_QPS, qp) - 1, 0, len(PROBE_QPS) - 2))
        along = (qp - PROBE_QPS[low]) / (PROBE_QPS[low + 1] - PROBE_QPS[low])
        return np.exp((1 - along) * curves[:, low] + along * curves[:, low + 1])

    if sizes(0).sum() <= bits:
        qp = 0.0
    elif sizes(h264.MAX_QP).sum() >= bits:
        qp = float(h264.MAX_QP)
    else:
        qp = brentq(lambda qp: sizes(qp).sum() - bits, 0, h264.MAX_QP)
    return qp, (sizes(qp) * bits / sizes(qp).sum()).tolist()
