"""Planes with a border, so that kernels can read past their edges, eight pixels at a time."""

from typing import NamedTuple

import cv2
import numpy as np

from fetlab.runtime.lanes import WIDTH

BORDER = 8
# Pictures are not halved below this many pixels a side.
MIN_SIDE = 24


class Padded(NamedTuple):
    """A float32 plane of `rows` x `columns` inside `values`, whose edges extend outwards."""

    values: np.ndarray
    rows: int
    columns: int

    @classmethod
    def of(cls, plane: np.ndarray, gain: float = 1) -> "Padded":
        """A plane of any type, times `gain`."""
        rows, columns = plane.shape
        margins = BORDER, BORDER, BORDER, BORDER + -columns % WIDTH
        values: np.ndarray = cv2.copyMakeBorder(plane, *margins, cv2.BORDER_REPLICATE)
        values = values.astype(np.float32, copy=False)
        if gain != 1:
            values *= np.float32(gain)
        return cls(values, rows, columns)

    @property
    def plane(self) -> np.ndarray:
        """A view without the border."""
        return self.values[BORDER : BORDER + self.rows, BORDER : BORDER + self.columns]

    def halved(self, min_side: int = MIN_SIDE) -> "Padded":
        """The plane at half the size, or itself if it is small already."""
        if min(self.rows, self.columns) < 2 * min_side:
            return self
        size = -(-self.columns // 2), -(-self.rows // 2)
        even = self.values[BORDER : BORDER + 2 * size[1], BORDER : BORDER + 2 * size[0]]
        return Padded.of(cv2.resize(even, size, interpolation=cv2.INTER_AREA))

    def shrunk(self, pixels: int, levels: int = 0) -> "Padded":
        """The plane halved `levels` times, and then until it has no more than so many pixels."""
        if (levels > 0 or self.plane.size > pixels) and (smaller := self.halved()) is not self:
            return smaller.shrunk(pixels, levels - 1)
        return self
