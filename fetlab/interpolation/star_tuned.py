"""STAR's arithmetic on one window, tuned. `star_plain` has the same two functions, and says more.

An entry of the normal matrix sums, over the window, the product of two shifted pictures. Entries
whose shifts differ by the same amount are box sums of one product picture, so each follows from
its neighbour by adding one row or column and dropping another. Symmetry halves the work again, and
products of two original frames are summed once, not in every iteration.
"""

from collections.abc import Callable

import numpy as np
from numba import njit

# Blocks of A, by the neighbourhoods they pair: 0 previous, 1 following, 2 spatial.
TEMPORAL_BLOCKS = ((0, 0), (0, 1), (1, 1))
SPATIAL_BLOCKS = ((0, 2), (1, 2), (2, 2))

# Sums may be reordered, but a recursion that overflows must still show as infinite.
ANY_ORDER = {"reassoc", "contract"}


def normal_equations(order: int) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """A function that gives A and B in each iteration of one window's training."""
    # The pixel being made follows its causal neighbours, so B is one more column of A.
    size = 2 * (2 * order + 1) ** 2 + 2 * order * (order + 1) + 1
    unchanging: np.ndarray | None = None

    def build(spaces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nonlocal unchanging
        if unchanging is None:
            unchanging, between_originals = np.zeros((size, size)), spaces[::2].copy()
            for block in TEMPORAL_BLOCKS:
                _add_block(unchanging, between_originals, order, *block)
        sums = unchanging.copy()
        for block in TEMPORAL_BLOCKS:
            _add_block(sums, spaces[1:2], order, *block)
        for block in SPATIAL_BLOCKS:
            _add_block(sums, spaces, order, *block)
        return sums[:-1, :-1], sums[-1, :-1]

    return build


@njit(nogil=True, cache=True, fastmath=ANY_ORDER)
def _add_block(sums: np.ndarray, spaces: np.ndarray, order: int, first: int, second: int) -> None:
    """Add the block that pairs two neighbourhoods, and its mirror image."""
    side, reach = 2 * order + 1, 2 * order
    height, width = spaces.shape[2] - reach, spaces.shape[3] - reach
    span = np.uint64(width + reach)
    column_sums = np.empty((2 * reach + 1, width + reach))
    first_rows = order + 1 if first == 2 else side
    second_rows = order + 1 if second == 2 else side
    for down in range(0 if first == second else 1 - first_rows, second_rows):
        start = max(0, -down)
        column_sums[:] = 0
        for row in range(start, min(first_rows, second_rows - down)):
            for frame in range(len(spaces)):
                a, b = spaces[frame, first], spaces[frame, second]
                for y in range(row if row == start else row + height - 2, row + height):
                    sign = 1.0
                    if row > start and y == row + height - 2:
                        y, sign = row - 1, -1.0
                    for across in range(-reach, reach + 1):
                        i, j = np.uint64(max(0, -across)), np.uint64(max(0, across))
                        for x in range(span - i - j):
                            column_sums[across + reach, x] += (
                                sign * a[y, x + i] * b[y + down, x + j]
                            )
            for across in range(0 if first == second and down == 0 else -reach, reach + 1):
                line = column_sums[across + reach]
                box = 0.0
                for x in range(np.uint64(width - 1)):
                    box += line[x]
                m = (first * side + row) * side + max(0, -across)
                n = (second * side + row + down) * side + max(0, across)
                for k in range(min(side - abs(across), len(sums) - max(m, n))):
                    box += line[k + width - 1]
                    sums[m + k, n + k] += box
                    sums[n + k, m + k] = sums[m + k, n + k]
                    box -= line[k]


@njit(nogil=True, cache=True, fastmath=ANY_ORDER)
def predict(space: np.ndarray, weights: np.ndarray, order: int) -> np.ndarray:
    """Equations 6 and 8: the window's pixels in one frame, from its sample space."""
    side = 2 * order + 1
    height, width = space.shape[1] - 2 * order, space.shape[2] - 2 * order
    made = space[2].copy()
    line = np.empty(width)
    for y in range(height):
        line[:] = 0
        tap = 0
        for source, rows in ((space[0], side), (space[1], side), (made, order)):
            for v in range(y, y + rows):
                for u in range(np.uint64(side)):
                    weight = weights[tap]
                    tap += 1
                    for x in range(np.uint64(width)):
                        line[x] += weight * source[v, x + u]
        # Only the pixels to the left on the same row have to wait for each other.
        for column in range(width):
            value = line[column]
            for left in range(order):
                value += weights[tap + left] * made[y + order, column + left]
            made[y + order, column + order] = value
    return made[order:-order, order:-order]
