"""Meeting a bitrate: share the bits among GOPs, then land each GOP on its share."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.optimize import brentq

from fetlab.coding import h264, refine
from fetlab.coding.trellis import Path
from fetlab.video.clip import Frame, StreamInfo

PROBE_QPS = (12, 24, 34, 44)
# About what fetlab's header adds to a GOP.
HEADER_BITS = 320
CLOSE_ENOUGH = 0.01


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


def trim(path: Path, budget: float, bits: Callable[[Path], int]) -> Path:
    """Move a path's QPs, one frame at a time, to the size nearest `budget`."""
    size = cache(bits)

    def nearest(base: Path, first: int) -> Path:
        """Step k raises the last k frames from `first` on by one QP, going round if need be."""
        count = len(base) - first

        def stepped(step: int) -> Path:
            whole, extra = divmod(step, count)
            return refine.shifted(
                base, [0] * first + [whole] * (count - extra) + [whole + 1] * extra
            )

        reach = count
        while reach < h264.MAX_QP * count and not size(stepped(reach)) <= budget <= size(
            stepped(-reach)
        ):
            reach *= 2
        steps = range(-reach, reach + 1)
        fits = bisect_left(steps, True, key=lambda step: size(stepped(step)) <= budget)
        around = (stepped(step) for step in steps[max(fits - 1, 0) : fits + 1])
        return min(around, key=lambda candidate: abs(size(candidate) - budget))

    # One QP on the I-frame can be most of a still GOP's bits; the P-frames give finer steps.
    for first in range(min(2, len(path))):
        if abs(size(path) / budget - 1) > CLOSE_ENOUGH:
            path = nearest(path, first)
    return path
