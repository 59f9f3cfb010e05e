"""Motion as a vector for each cell of a grid over the picture."""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.runtime.compiled import inlined, kernel


class Field(NamedTuple):
    """`values` of shape (channels, rows, columns), for square cells `step` pixels wide.

    Vectors and positions are float32 in pixels of the full picture: x, then y, on the first axis.
    """

    values: np.ndarray
    step: int

    @property
    def centres(self) -> np.ndarray:
        """The position of each cell."""
        return centres(self.values.shape[1:], self.step)

    def at(self, where: np.ndarray) -> np.ndarray:
        """The values at a grid of positions, between cells too; the edges extend outwards."""
        x, y = (where + np.float32(0.5)) / np.float32(self.step) - np.float32(0.5)
        edges = cv2.BORDER_REPLICATE
        return np.stack([cv2.remap(v, x, y, cv2.INTER_LINEAR, None, edges) for v in self.values])

    def cells(self, where: np.ndarray) -> np.ndarray:
        """The flat index of the cell nearest to each position."""
        found = np.empty(where.shape[1:], np.intp)
        flat = np.array(where, np.float32, order="C").reshape(2, -1)
        _cells(self.values.shape, self.step, flat, found.reshape(-1))
        return found

    def nearest(self, where: np.ndarray) -> np.ndarray:
        """The values of the cell nearest to each position."""
        return self.values.reshape(len(self.values), -1).take(self.cells(where), axis=1)

    def median(self, side: int) -> "Field":
        """The field without what is smaller than about half of 3 or 5 cells."""
        return Field(np.stack([cv2.medianBlur(part, side) for part in self.values]), self.step)


@inlined
def cell(shape: tuple[int, ...], step: int, x: float, y: float) -> tuple[int, int]:
    """For kernels: the row and column nearest to a position, in `values` of some shape."""
    half, size = np.float32(0.5), np.float32(step)
    row, column = int((y + half) / size), int((x + half) / size)
    return min(max(row, 0), shape[1] - 1), min(max(column, 0), shape[2] - 1)


@kernel(allocates=False)
def _cells(shape: tuple[int, ...], step: int, where: np.ndarray, found: np.ndarray) -> None:
    for k in range(len(found)):
        row, column = cell(shape, step, where[0, k], where[1, k])
        found[k] = row * shape[2] + column


@lru_cache(maxsize=32)
def centres(shape: tuple[int, ...], step: int) -> np.ndarray:
    """The positions of so many rows and columns of cells, read-only."""
    where = np.empty((2, *shape), np.float32)
    where[0] = (np.arange(shape[1]) + 0.5) * step - 0.5
    where[1] = (np.arange(shape[0])[:, None] + 0.5) * step - 0.5
    where.flags.writeable = False
    return where


def length(vectors: np.ndarray) -> np.ndarray:
    """The size of each vector, as the sum of its two parts' sizes."""
    return np.abs(vectors[0]) + np.abs(vectors[1])
