"""A frame at every size, as stacks of float32 planes that kernels can read past the edges of."""

from collections.abc import Sequence
from functools import cached_property
from typing import SupportsFloat

import cv2
import numpy as np

from fetlab.runtime.compiled import inlined
from fetlab.video.frames import Frame

MARGIN = 24
# The coarsest level's shorter side is at least this.
SMALLEST_SIDE = 8
# Colour differences are smaller than those of brightness, and count this many times as much.
COLOUR_GAIN = 1.5


class Pyramid:
    """A frame on the 8-bit scale. Level k is halved k times.

    A `rough` one is for searches in luma alone that stop at level 1. Others have chroma from there.
    `whole` is the shape of the picture that the frame was cut from.
    """

    def __init__(
        self, frame: Frame, peak: int, rough: bool = False, whole: tuple[int, ...] = ()
    ) -> None:
        self.frame, self.peak = frame, peak
        self.shape = frame[0].shape
        self.whole = whole or self.shape
        self.luma = padded(frame[:1], 255 / peak)
        planes = [cv2.pyrDown(inner(self.luma)[0])]
        for plane in () if rough else frame[1:]:
            plane = plane * np.float32(COLOUR_GAIN * 255 / peak)
            planes.append(cv2.resize(plane, planes[0].shape[::-1], interpolation=cv2.INTER_AREA))
        # Aliased detail moves the wrong way, so even the finest search sees a softened picture.
        finest = self.luma if rough else cv2.GaussianBlur(self.luma[0], (5, 5), 0.85)[None]
        self.levels = [finest, padded(planes)]
        while len(self.levels) < 3 or min(planes[0].shape) >= 2 * SMALLEST_SIDE:
            planes = [cv2.pyrDown(plane) for plane in planes]
            self.levels.append(padded(planes))

    @cached_property
    def chroma(self) -> np.ndarray:
        """The other planes at their own size; a grey frame has a stack of none."""
        if len(self.frame) == 1:
            return np.empty((0, 1, 1), np.float32)
        return padded(self.frame[1:], 255 / self.peak)

    @property
    def chroma_steps(self) -> tuple[int, int]:
        """Luma pixels for each chroma sample: down, then across."""
        rows, columns = self.frame[-1].shape
        return 1 if rows == self.shape[0] else 2, 1 if columns == self.shape[1] else 2


def padded(planes: Sequence[np.ndarray], gain: float = 1) -> np.ndarray:
    """Planes times `gain` as one stack, with their edges extended by `MARGIN`."""
    stack = np.empty((len(planes), *(side + 2 * MARGIN for side in planes[0].shape)), np.float32)
    for plane, out in zip(planes, stack, strict=True):
        out[:] = cv2.copyMakeBorder(plane, MARGIN, MARGIN, MARGIN, MARGIN, cv2.BORDER_REPLICATE)
    if gain != 1:
        stack *= np.float32(gain)
    return stack


def inner(stack: np.ndarray) -> np.ndarray:
    """A view without the margin."""
    return stack[..., MARGIN:-MARGIN, MARGIN:-MARGIN]


@inlined
def locate(
    stack: np.ndarray, x: SupportsFloat, y: SupportsFloat
) -> tuple[int, np.float32, np.float32]:
    """A position's flat index and fractions. From 4 pixels before it to 20 after are in bounds."""
    _, rows, columns = stack.shape
    right = min(max(np.float32(4), np.float32(x) + np.float32(MARGIN)), np.float32(columns - 21))
    down = min(max(np.float32(4), np.float32(y) + np.float32(MARGIN)), np.float32(rows - 21))
    column, row = int(right), int(down)
    return row * columns + column, right - np.float32(column), down - np.float32(row)
