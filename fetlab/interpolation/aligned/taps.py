"""Kernels that line four frames up with a new picture, and filter them into it, tile by tile.

tests/interpolation/aligned/test_plain.py says the same in NumPy.
"""

import numpy as np

from fetlab.interpolation.aligned.splat import SIDE, read
from fetlab.motion.midway.pyramid import MARGIN
from fetlab.runtime.compiled import inlined, kernel
from fetlab.runtime.lanes import Lanes, load, magnitude, splat, store, total

TILE, FRAMES = 8, 4
# The planes that are filtered: what each frame shows beyond the new picture, the picture itself,
# what a wide blur would add to it, and the same where its patches disagreed.
PICTURE, SOFT, DISPERSION, PLANES = range(FRAMES, FRAMES + 4)
# The pixels that a filter takes, as rows and columns from its centre.
OFFSETS = np.array([(y, x) for y in range(-2, 3) for x in range(-2, 3) if abs(y) + abs(x) <= 2])
TAPS = len(OFFSETS)
# On the 8-bit scale, the difference from the new picture that counts for half of itself.
OUTLIER = 40.0
# For each plane: its size, and its slopes across and down. Then the differences of the inner
# frames and of the outer ones, and the picture's curvature.
MEASURES = 3 * PLANES + 3


@kernel(allocates=False)
def line_up(
    stacks: tuple[np.ndarray, ...],
    plane: int,
    shifts: np.ndarray,
    seen: np.ndarray,
    planes: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Fill the first four `planes`: each frame, read at its tiles' `shifts`, less the picture."""
    stride, size = planes.shape[2], planes[0].size
    for i in range(seen.shape[1]):
        for j in range(seen.shape[2]):
            corner = (TILE * i + MARGIN) * stride + TILE * j + MARGIN
            for k in range(FRAMES):
                if seen[k, i, j]:
                    x = np.float32(TILE * j) + shifts[k, 0, i, j]
                    y = np.float32(TILE * i) + shifts[k, 1, i, j]
                    read(stacks[k], plane, x, y, TILE, TILE, scratch, np.intp(0))
                    for row in range(TILE):
                        at = corner + row * stride
                        extra = load(scratch, row * SIDE) - load(planes, PICTURE * size + at)
                        store(planes, k * size + at, extra / (extra * extra * OUTLIER**-2 + 1))


@inlined
def _apart(planes: np.ndarray, a: int, b: int) -> Lanes:
    return magnitude(load(planes, a) - load(planes, b))


@kernel(allocates=False)
def survey(planes: np.ndarray, measures: np.ndarray) -> None:
    """The `MEASURES` of each tile, as sums of absolute values."""
    stride, size = planes.shape[2], planes[0].size
    for i in range(measures.shape[1]):
        for j in range(measures.shape[2]):
            corner = (TILE * i + MARGIN) * stride + TILE * j + MARGIN
            for k in range(PLANES):
                level = across = down = splat(0)
                for at in range(k * size + corner, k * size + corner + TILE * stride, stride):
                    level += magnitude(load(planes, at))
                    across += _apart(planes, at, at + 1)
                    down += _apart(planes, at, at + stride)
                measures[3 * k, i, j] = total(level)
                measures[3 * k + 1, i, j], measures[3 * k + 2, i, j] = total(across), total(down)
            near = far = curve = splat(0)
            for at in range(corner, corner + TILE * stride, stride):
                near += _apart(planes, at + size, at + 2 * size)
                far += _apart(planes, at, at + 3 * size)
                here = at + PICTURE * size
                around = load(planes, here - 1) + load(planes, here + 1)
                around += load(planes, here - stride) + load(planes, here + stride)
                curve += magnitude(around * 0.25 - load(planes, here))
            measures[-3, i, j], measures[-2, i, j] = total(near), total(far)
            measures[-1, i, j] = total(curve)


@kernel(allocates=False)
def correct(planes: np.ndarray, filters: np.ndarray, out: np.ndarray) -> None:
    """The picture plus each plane through its tile's filter.

    `filters` has shape (PLANES, rows of tiles, columns of tiles, TAPS).
    """
    stride, size = planes.shape[2], planes[0].size
    for i in range(filters.shape[1]):
        for j in range(filters.shape[2]):
            for row in range(TILE * i, TILE * (i + 1)):
                at = (row + MARGIN) * stride + TILE * j + MARGIN
                value = load(planes, PICTURE * size + at)
                for k in range(PLANES):
                    start, change = k * size + at, splat(0)
                    for tap in range(TAPS):
                        beside = start + OFFSETS[tap, 0] * stride + OFFSETS[tap, 1]
                        change += load(planes, beside) * filters[k, i, j, tap]
                    value += change
                store(out, row * out.shape[1] + TILE * j, value)
