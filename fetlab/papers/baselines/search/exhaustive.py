"""Bilateral full search, as section V-B of the STAR paper describes it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetlab.papers.baselines.search.cost import (
    QUARTERS,
    bilateral_difference,
    covering,
    quarter_pixel_views,
    to_bytes,
)
from fetlab.papers.baselines.search.matching import BLOCK
from fetlab.runtime.compiled import kernel

# Whole pixels each way. The paper gives no range.
SEARCH_RANGE = 8
# Nor does it say how vectors are smoothed. This many rounds bring MCI nearest to its Table II.
ROUNDS = 2


def full_search(
    previous: np.ndarray,
    following: np.ndarray,
    peak: int = 255,
    block: int = BLOCK,
    rounds: int = ROUNDS,
) -> np.ndarray:
    """Every whole-pixel vector for each block, then half and quarter pixels, then smoothing.

    Each of the `rounds` of smoothing is a vector median, and then one that also weighs how well
    each vector fits the block. The rest is as for `match_blocks`.
    """
    before, after = (quarter_pixel_views(to_bytes(plane, peak)) for plane in (previous, following))
    vectors = np.zeros((*covering(previous.shape, block), 2), np.int64)
    for step, radius in ((QUARTERS, SEARCH_RANGE), (2, 1), (1, 1)):
        candidates = vectors[:, :, None] + step * _nearest_first(radius)
        vectors = _pick(candidates, _differences(before, after, candidates, block))
    for _ in range(rounds):
        around = _around(vector_median(vectors))
        misfit = _differences(before, after, around, block) + 1 / block**2
        vectors = _pick(around, misfit * (_distances(around) + QUARTERS))
    return (vectors / QUARTERS).astype(np.float32)


def vector_median(vectors: np.ndarray) -> np.ndarray:
    """For each block, that of the 3 x 3 vectors around it which is nearest to all the others."""
    around = _around(vectors)
    return _pick(around, _distances(around))


def _around(vectors: np.ndarray) -> np.ndarray:
    """The 3 x 3 vectors around each block: shape (rows, columns, 9, 2)."""
    padded = np.pad(vectors, ((1, 1), (1, 1), (0, 0)), mode="edge")
    return sliding_window_view(padded, (3, 3, 2)).reshape(*vectors.shape[:2], 9, 2).copy()


def _distances(around: np.ndarray) -> np.ndarray:
    return np.abs(around[:, :, :, None] - around[:, :, None]).sum(axis=(3, 4))


def _pick(candidates: np.ndarray, costs: np.ndarray) -> np.ndarray:
    return np.take_along_axis(candidates, costs.argmin(axis=2)[..., None, None], axis=2)[:, :, 0]


def _nearest_first(radius: int) -> np.ndarray:
    """All steps within a square, so ordered that the shortest wins a tie."""
    span = range(-radius, radius + 1)
    return np.array(sorted(((x, y) for y in span for x in span), key=lambda v: np.hypot(*v)))


@kernel()
def _differences(
    previous: np.ndarray, following: np.ndarray, candidates: np.ndarray, block: int
) -> np.ndarray:
    """Each block's bilateral difference under each of its candidates."""
    rows, columns, count, _ = candidates.shape
    found = np.empty((rows, columns, count))
    for row, column, k in np.ndindex(rows, columns, count):
        x, y = candidates[row, column, k, 0], candidates[row, column, k, 1]
        top, left = row * block, column * block
        found[row, column, k] = bilateral_difference(previous, following, top, left, block, x, y)
    return found
