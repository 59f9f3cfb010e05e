"""Bilateral block matching to a quarter of a pixel, coarse to fine, with smoothed vectors."""

import cv2
import numpy as np

from fetlab.papers.baselines.search.cost import (
    QUARTERS,
    bilateral_difference,
    covering,
    quarter_pixel_views,
    to_bytes,
)
from fetlab.runtime.compiled import kernel

BLOCK = 8

# The pyramid stops before a side falls below this many pixels.
SMALLEST_SIDE = 24

# Pixels each way that the full search covers at the top of the pyramid.
SEARCH_RANGE = 3

# What a pixel of disagreement with the neighbouring vectors costs, in grey levels of difference.
# Beyond `MOTION_EDGE` it costs no more, so that objects can move apart.
SMOOTHNESS = 2.5
MOTION_EDGE = 1.0

# Quarter pixels. Each sweep over the field leaves out one more of the larger steps.
STEPS = (4, 2, 1)


def match_blocks(
    previous: np.ndarray, following: np.ndarray, peak: int = 255, block: int = BLOCK
) -> np.ndarray:
    """Find a vector for each block of the frame midway between two planes.

    A plain bilateral search locks on to wrong periods in repeating texture. So the full search
    runs on the top of a pyramid, and each level refines the one above by full, half and quarter
    pixels while it smooths the field.

    Parameters
    ----------
    previous, following
        Planes of shape (rows, columns).
    peak
        The largest sample value.
    block
        The side of a block: 4 or 8.

    Returns
    -------
    np.ndarray
        Float32 of shape (block rows, block columns, 2): (x, y) in pixels towards `previous`.
    """
    pyramid = [(to_bytes(previous, peak), to_bytes(following, peak))]
    while min(pyramid[-1][0].shape) >= 2 * SMALLEST_SIDE:
        pyramid.append((cv2.pyrDown(pyramid[-1][0]), cv2.pyrDown(pyramid[-1][1])))
    vectors = np.zeros((*covering(pyramid[-1][0].shape, block), 2), np.int64)
    steps = np.multiply.outer(STEPS, _square(1))
    for pictures in reversed(pyramid):
        before, after = map(quarter_pixel_views, pictures)
        if pictures is pyramid[-1]:
            _sweep(before, after, vectors, block, QUARTERS * _square(SEARCH_RANGE)[None], 1, False)
        else:
            rows, columns = (np.arange(n) // 2 for n in covering(pictures[0].shape, block))
            vectors = 2 * vectors.take(rows, axis=0).take(columns, axis=1)
        finest = pictures is pyramid[0]
        for sweep in range(len(STEPS)):
            _sweep(before, after, vectors, block, steps[sweep:], (-1) ** sweep, finest)
    return (vectors / QUARTERS).astype(np.float32)


def _square(radius: int) -> np.ndarray:
    span = range(-radius, radius + 1)
    return np.array([(x, y) for y in span for x in span if x or y])


@kernel()
def _disagreement(around: np.ndarray, x: int, y: int) -> float:
    total = 0.0
    for row in range(around.shape[0]):
        for column in range(around.shape[1]):
            distance = abs(around[row, column, 0] - x) + abs(around[row, column, 1] - y)
            total += min(distance / QUARTERS, MOTION_EDGE)
    return total / (around.shape[0] * around.shape[1])


@kernel()
def _mismatch(
    previous: np.ndarray,
    following: np.ndarray,
    top: int,
    left: int,
    block: int,
    x: int,
    y: int,
    finest: bool,
) -> float:
    # A patch twice as wide as the block is far less likely to match by chance. At full size the
    # block itself counts as much again, so that small objects keep their own motion.
    half = block // 2
    wide = bilateral_difference(previous, following, top - half, left - half, 2 * block, x, y)
    if not finest:
        return wide
    return (wide + bilateral_difference(previous, following, top, left, block, x, y)) / 2


@kernel()
def _sweep(
    previous: np.ndarray,
    following: np.ndarray,
    vectors: np.ndarray,
    block: int,
    stages: np.ndarray,
    direction: int,
    finest: bool,
) -> None:
    """Give each block the best vector around it, or rest, and then the best step of each stage."""
    rows, columns, _ = vectors.shape
    for index in range(rows * columns):
        row, column = divmod(index if direction > 0 else rows * columns - 1 - index, columns)
        around = vectors[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
        top, left = row * block, column * block
        best_x, best_y, lowest = 0, 0, np.inf
        for stage in range(-1, len(stages)):
            centre_x, centre_y = best_x, best_y
            for k in range(around.size // 2 + 1 if stage < 0 else stages.shape[1]):
                if stage < 0:
                    i, j = divmod(k, around.shape[1])
                    x, y = (around[i, j, 0], around[i, j, 1]) if i < len(around) else (0, 0)
                else:
                    x, y = centre_x + stages[stage, k, 0], centre_y + stages[stage, k, 1]
                cost = SMOOTHNESS * _disagreement(around, x, y)
                if cost < lowest and (k == 0 or x != best_x or y != best_y):
                    cost += _mismatch(previous, following, top, left, block, x, y, finest)
                    if cost < lowest:
                        best_x, best_y, lowest = x, y, cost
        vectors[row, column, 0], vectors[row, column, 1] = best_x, best_y
