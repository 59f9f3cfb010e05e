"""Rectangles that are cut out of frames, worked on, and pasted back."""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.video.frames import Frame

# The side of a cell, in pixels. Boxes begin and end on cells.
CELL = 8


class Box(NamedTuple):
    """A rectangle in the pixels of a luma plane of some `shape`."""

    top: int
    left: int
    bottom: int
    right: int
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        """Its pixels."""
        return (self.bottom - self.top) * (self.right - self.left)

    def of(self, plane: np.ndarray) -> np.ndarray:
        """A view of its part of a plane, which may be smaller than luma."""
        down, across = round(self.shape[0] / len(plane)), round(self.shape[1] / plane.shape[1])
        rows = slice(self.top // down, -(-self.bottom // down))
        return plane[rows, self.left // across : -(-self.right // across)]

    def cut(self, frame: Frame) -> Frame:
        """Its part of a frame."""
        return tuple(np.ascontiguousarray(self.of(plane)) for plane in frame)

    def around(self, other: "Box") -> "Box":
        """The smallest box that holds both."""
        top, left = map(min, self[:2], other[:2])
        bottom, right = map(max, self[2:4], other[2:4])
        return Box(top, left, bottom, right, self.shape)

    def meets(self, other: "Box") -> bool:
        """Whether they share a pixel."""
        rows = min(self.bottom, other.bottom) - max(self.top, other.top)
        return rows > 0 and min(self.right, other.right) > max(self.left, other.left)


def pasted(frame: Frame, pieces: Iterable[tuple[Box, Frame]], feather: bool = False) -> Frame:
    """A frame with other pictures in some boxes. To `feather` fades them in at the edges."""
    result = tuple(plane.copy() for plane in frame)
    for box, piece in pieces:
        for plane, values in zip(result, piece, strict=True):
            if feather:
                share = cv2.resize(_ramp(box), values.shape[::-1])
                new, old = (each.astype(np.float32) for each in (values, box.of(plane)))
                values = cv2.blendLinear(new, old, share, 1 - share)
            box.of(plane)[:] = np.rint(values) if feather else values
    return result


def means(plane: np.ndarray, side: int) -> np.ndarray:
    """The float32 mean of each square that covers a plane."""
    if any(extra := [-length % side for length in plane.shape]):
        plane = cv2.copyMakeBorder(plane, 0, extra[0], 0, extra[1], cv2.BORDER_REPLICATE)
    size = plane.shape[1] // side, len(plane) // side
    return cv2.resize(plane.astype(np.float32, copy=False), size, interpolation=cv2.INTER_AREA)


def covering(shape: tuple[int, ...], step: int = CELL) -> tuple[int, int]:
    """How many rows and columns of cells cover a picture."""
    return -(-shape[0] // step), -(-shape[1] // step)


def _ramp(box: Box) -> np.ndarray:
    """From 0 at a box's edges to 1 a cell further in. The picture's own edges need none."""
    sides = []
    for start, stop, length in zip(box[:2], box[2:4], box.shape, strict=True):
        places = np.arange(start, stop, dtype=np.float32) + 0.5
        inside = places - (start or -CELL), (stop + CELL * (stop == length)) - places
        sides.append(np.minimum(np.minimum(*inside) / CELL, 1))
    return np.outer(*sides)
