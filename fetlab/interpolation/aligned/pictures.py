"""Frames prepared for reading between their pixels."""

from functools import cached_property

import cv2
import numpy as np

from fetlab.motion.symmetric import look
from fetlab.motion.warp import CUBIC
from fetlab.video.frames import Frame, to_samples

# A Lanczos filter for the points halfway between samples.
LOBES = 6
_OFFSETS = np.arange(-LOBES, LOBES) + 0.5
_LANCZOS = np.sinc(_OFFSETS) * np.sinc(_OFFSETS / LOBES)
HALF_PIXEL = (_LANCZOS / _LANCZOS.sum()).astype(np.float32)


class Picture:
    """A frame that can be read between its pixels. Luma is float32 on the 8-bit scale."""

    def __init__(self, frame: Frame, peak: int) -> None:
        self.frame, self.peak = frame, peak
        self.shape = frame[0].shape

    def luma(self) -> np.ndarray:
        """The whole plane."""
        return self.frame[0] * np.float32(255 / self.peak)

    def at(self, where: np.ndarray) -> np.ndarray:
        """Luma at some positions: as sharp as a Lanczos warp, at a fifth of its cost."""
        return look(self._doubled, 2 * where, CUBIC)

    def to_plane(self, luma: np.ndarray) -> np.ndarray:
        """Luma on the 8-bit scale as samples of this frame's type."""
        return to_samples(luma * np.float32(self.peak / 255), self.peak)

    @cached_property
    def chroma(self) -> list[np.ndarray]:
        """The other planes as float32, in sample units."""
        return [plane.astype(np.float32) for plane in self.frame[1:]]

    @cached_property
    def _doubled(self) -> np.ndarray:
        def halfway(plane: np.ndarray, kernel: np.ndarray, anchor: tuple[int, int]) -> np.ndarray:
            return cv2.filter2D(plane, -1, kernel, anchor=anchor, borderType=cv2.BORDER_REPLICATE)

        doubled = np.empty((2 * self.shape[0], 2 * self.shape[1]), np.float32)
        doubled[::2, ::2] = luma = self.luma()
        doubled[::2, 1::2] = halfway(luma, HALF_PIXEL[None], (LOBES - 1, 0))
        doubled[1::2] = halfway(doubled[::2], HALF_PIXEL[:, None], (0, LOBES - 1))
        return doubled
