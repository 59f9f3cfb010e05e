"""3-D recursive search (de Haan et al., 1993): a few candidates a block, from space and time."""

import numpy as np

from fetlab.papers.baselines.search.cost import (
    QUARTERS,
    bilateral_difference,
    covering,
    one_way_difference,
    quarter_pixel_views,
    to_bytes,
)
from fetlab.papers.baselines.search.matching import BLOCK
from fetlab.runtime.compiled import kernel

# Random steps, in quarter pixels, that let a spatial candidate find new motion.
UPDATES = np.array(
    [step for size in (1, 2, 4, 8) for step in ((size, 0), (-size, 0), (0, size), (0, -size))]
)

# Where candidates come from, in block rows and columns. Blocks above and to the left have been
# visited and give spatial candidates; the others still hold the previous frame's vectors.
SOURCES = np.array([(-1, -1), (-1, 1), (0, 0), (2, -2), (2, 2), (0, -1), (-1, 0)])
UPDATED = 2  # the last sources, to which a random step is added

# Grey levels added to each candidate's difference: they favour a smooth field.
PENALTIES = np.array([0, 0, 0.25, 0.25, 0.25, 0.5, 0.5])

# The first frame has no field to inherit, so its search is repeated until it has settled.
FIRST_PASSES = 6


def recursive_search(
    previous: np.ndarray,
    following: np.ndarray,
    peak: int,
    earlier: np.ndarray | None = None,
    *,
    forward: bool = False,
) -> np.ndarray:
    """Find a vector for each 8x8 block of the frame midway between two planes.

    Parameters
    ----------
    earlier
        This function's result for the pair of frames before, if there is one.
    forward
        The classic form: the blocks lie in `following`, and are matched as they are, whole pixels
        away. Otherwise a patch twice as wide is matched bilaterally, to a quarter of a pixel.

    Returns
    -------
    np.ndarray
        Float32 of shape (block rows, block columns, 2): (x, y) in pixels towards `previous`.
    """
    before, after = (quarter_pixel_views(to_bytes(plane, peak)) for plane in (previous, following))
    grid = covering(previous.shape, BLOCK)
    field = np.zeros((*grid, 2)) if earlier is None else earlier
    vectors = (field * QUARTERS).astype(np.int64)
    random = np.random.default_rng(np.abs(vectors).sum())
    # Half a pixel to the missing frame is a whole one between the originals.
    updates = UPDATES[UPDATES.sum(axis=1) % 2 == 0] if forward else UPDATES
    for _ in range(FIRST_PASSES if earlier is None else 1):
        steps = np.zeros((*grid, len(SOURCES), 2), np.int64)
        steps[:, :, -UPDATED:] = random.choice(updates, (*grid, UPDATED))
        _scan(before, after, vectors, steps, forward)
    return (vectors / QUARTERS).astype(np.float32)


@kernel()
def _scan(
    previous: np.ndarray,
    following: np.ndarray,
    vectors: np.ndarray,
    steps: np.ndarray,
    forward: bool,
) -> None:
    rows, columns, _ = vectors.shape
    for row, column in np.ndindex(rows, columns):
        top, left = row * BLOCK, column * BLOCK
        best_x, best_y, lowest = 0, 0, np.inf
        for k in range(len(SOURCES)):
            i = min(max(row + SOURCES[k, 0], 0), rows - 1)
            j = min(max(column + SOURCES[k, 1], 0), columns - 1)
            x = vectors[i, j, 0] + steps[row, column, k, 0]
            y = vectors[i, j, 1] + steps[row, column, k, 1]
            if forward:
                cost = one_way_difference(previous, following, top, left, BLOCK, x, y)
            else:
                above, beside = top - BLOCK // 2, left - BLOCK // 2
                cost = bilateral_difference(previous, following, above, beside, 2 * BLOCK, x, y)
            if cost + PENALTIES[k] < lowest:
                best_x, best_y, lowest = x, y, cost + PENALTIES[k]
        vectors[row, column, 0], vectors[row, column, 1] = best_x, best_y
