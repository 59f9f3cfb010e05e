"""Landing a path on a budget of bits."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

from fetlab.coding.bitstream import h264
from fetlab.coding.trellis import refine
from fetlab.papers.trellis.graph import Path

CLOSE_ENOUGH = 0.01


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
