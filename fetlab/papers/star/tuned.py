"""STAR's arithmetic on one window, optimised. `plain` is the reference implementation.

An entry of the normal matrix sums, over the window, the product of two shifted pictures. Entries
whose shifts differ by the same amount sum the same products over boxes that overlap, so they share
running sums. Symmetry halves the work again, and products of two original frames are summed once,
not in every iteration.
"""

from collections.abc import Callable

import numpy as np

from fetlab.runtime.compiled import kernel

# Blocks of A, by the neighbourhoods they pair: 0 previous, 1 following, 2 spatial.
TEMPORAL_BLOCKS = ((0, 0), (1, 0), (1, 1))
SPATIAL_BLOCKS = ((2, 0), (2, 1), (2, 2))

# Sums may be reordered, but a recursion that overflows must still show as infinite.
ANY_ORDER = {"reassoc", "contract"}


def normal_equations(order: int) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """A function that gives the lower triangle of A, and B, in each iteration on one window."""
    side = 2 * order + 1
    count = 2 * side**2 + side**2 // 2
    unchanging: np.ndarray | None = None

    def build(spaces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nonlocal unchanging
        if unchanging is None:
            unchanging = np.zeros((count + order + 1, count + order + 1))
            _add_blocks(unchanging, spaces[::2], order, TEMPORAL_BLOCKS)
        sums = unchanging.copy()
        _add_blocks(sums, spaces[1:2], order, TEMPORAL_BLOCKS)
        _add_blocks(sums, spaces, order, SPATIAL_BLOCKS)
        # The pixel being made follows its causal neighbours, so B is one more row of A.
        return sums[:count, :count], sums[count, :count]

    return build


def _add_blocks(
    sums: np.ndarray, spaces: np.ndarray, order: int, blocks: tuple[tuple[int, int], ...]
) -> None:
    # With the frames' rows interleaved, one matrix product sums over rows and frames.
    pictures = np.ascontiguousarray(spaces.transpose(1, 2, 0, 3))
    for first, second in blocks:
        _add_block(sums, pictures, order, first, second)


@kernel(fastmath=ANY_ORDER)
def _add_block(sums: np.ndarray, pictures: np.ndarray, order: int, first: int, second: int) -> None:
    """Add the block that pairs two neighbourhoods, for one pair of their rows at a time."""
    side = 2 * order + 1
    a, b = pictures[first], pictures[second]
    span = a.shape[2]
    height, width = len(a) - 2 * order, np.uint64(span - 2 * order)
    first_rows = order + 1 if first == 2 else side
    second_rows = order + 1 if second == 2 else side
    entering, leaving = np.empty((span, span)), np.empty((span, span))
    running = np.zeros((span + 1, span + 1))
    one = np.uint64(1)  # unsigned indices spare numba its test for negative ones
    for down in range(1 - first_rows, 1 if first == second else second_rows):
        start = max(0, -down)
        # products[i, j] sums column i of one picture times column j of the other.
        tall_a, tall_b = a[start : start + height], b[start + down : start + down + height]
        products = np.dot(tall_a.reshape(-1, span).T, tall_b.reshape(-1, span))
        for row in range(start, min(first_rows, second_rows - down)):
            if row > start:  # slide down by a row
                np.dot(a[row + height - 1].T, b[row + height - 1 + down], entering)
                np.dot(a[row - 1].T, b[row - 1 + down], leaving)
                _add_difference(products.reshape(-1), entering.reshape(-1), leaving.reshape(-1))
            # An entry of A is the sum of `width` products along a diagonal.
            for i in range(np.uint64(span)):
                for j in range(np.uint64(span)):
                    running[i + one, j + one] = running[i, j] + products[i, j]
            top = np.uint64((first * side + row) * side)
            left = np.uint64((second * side + row + down) * side)
            for i in range(np.uint64(side)):
                for j in range(np.uint64(side)):
                    sums[top + i, left + j] += running[i + width, j + width] - running[i, j]


@kernel()
def _add_difference(total: np.ndarray, plus: np.ndarray, minus: np.ndarray) -> None:
    for k in range(len(total)):
        total[k] += plus[k] - minus[k]


@kernel(fastmath=ANY_ORDER)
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
