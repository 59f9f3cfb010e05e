"""The bilateral difference that every block search minimises.

A vector belongs to a block of the missing frame. It points to the previous frame, and its negative
to the following one. Here vectors are whole numbers of quarter pixels, (x, y).
"""

import cv2
import numpy as np

from fetlab.runtime.compiled import kernel

QUARTERS = 4

# Repeated edge pixels around each picture; no matched patch is wider.
BORDER = 16


def covering(shape: tuple[int, ...], block: int) -> tuple[int, int]:
    """How many rows and columns of blocks cover a picture."""
    return -(-shape[0] // block), -(-shape[1] // block)


def to_bytes(plane: np.ndarray, peak: int) -> np.ndarray:
    """A plane in 8 bits, so that costs mean the same at any depth."""
    return cv2.convertScaleAbs(plane, alpha=255 / peak)


def quarter_pixel_views(picture: np.ndarray) -> np.ndarray:
    """An 8-bit picture at every quarter-pixel shift: shape (4, 4, rows, columns), with `BORDER`."""
    padded = np.pad(picture, BORDER, mode="edge")
    distances = np.arange(-2, 4) - np.arange(QUARTERS)[:, None] / QUARTERS
    lanczos = np.sinc(distances) * np.sinc(distances / 3)
    lanczos /= lanczos.sum(axis=1, keepdims=True)
    views = np.empty((QUARTERS, QUARTERS, *padded.shape), np.uint8)
    for y, x in np.ndindex(QUARTERS, QUARTERS):
        views[y, x] = cv2.sepFilter2D(padded, -1, lanczos[x], lanczos[y], anchor=(2, 2))
    return views


@kernel(inline="always")
def _patch_start(views: np.ndarray, top: int, left: int, size: int, x: int, y: int) -> int:
    _, _, height, width = views.shape
    row = min(max(top + BORDER + y // QUARTERS, 0), height - size)
    column = min(max(left + BORDER + x // QUARTERS, 0), width - size)
    return (((y % QUARTERS) * QUARTERS + x % QUARTERS) * height + row) * width + column


@kernel()
def bilateral_difference(
    previous: np.ndarray, following: np.ndarray, top: int, left: int, size: int, x: int, y: int
) -> float:
    """The mean absolute difference between the two square patches that vector (x, y) joins."""
    first = _patch_start(previous, top, left, size, x, y)
    second = _patch_start(following, top, left, size, -x, -y)
    return _difference(previous, following, first, second, size)


@kernel()
def one_way_difference(
    previous: np.ndarray, following: np.ndarray, top: int, left: int, size: int, x: int, y: int
) -> float:
    """The same for a patch that lies in the following frame, twice the vector from its match."""
    first = _patch_start(previous, top, left, size, 2 * x, 2 * y)
    second = _patch_start(following, top, left, size, 0, 0)
    return _difference(previous, following, first, second, size)


@kernel(inline="always")
def _difference(
    previous: np.ndarray, following: np.ndarray, start: int, other_start: int, size: int
) -> float:
    before, after = previous.reshape(-1), following.reshape(-1)
    # Unsigned indices spare numba its test for negative ones, so the loop vectorises.
    first, second = np.uint64(start), np.uint64(other_start)
    stride = np.uint64(previous.shape[3])
    total = np.int32(0)
    for _ in range(size):
        for k in range(np.uint64(size)):
            a, b = before[first + k], after[second + k]
            total = np.int32(total + np.uint8(max(a, b) - min(a, b)))
        first += stride
        second += stride
    return total / size**2
