"""The way each pixel of a new frame takes between the two frames around it."""

from dataclasses import dataclass

import numpy as np

from fetlab.motion.symmetric import inside, look, moved

# The say of a sample from beyond the picture's edge, for when both are.
OFF_SCREEN = 1e-3


@dataclass(frozen=True)
class Path:
    """Where pixels lie in the frame before and in the frame after, in luma pixels.

    Attributes
    ----------
    share
        The later frame's weight: the phase, unless one end of the path is off the picture.
    """

    start: np.ndarray
    end: np.ndarray
    share: np.ndarray

    @classmethod
    def through(
        cls, here: np.ndarray, motion: np.ndarray, phase: float, shape: tuple[int, ...]
    ) -> "Path":
        """Straight lines that pass `here` at `phase`, on a picture of some shape."""
        start, end = moved(here, motion, -phase), moved(here, motion, 1 - phase)
        early = (1 - phase) * (inside(shape, start) + OFF_SCREEN)
        late = phase * (inside(shape, end) + OFF_SCREEN)
        return cls(start, end, late / (early + late))

    def thinned(self, down: int, across: int) -> "Path":
        """The same paths on a chroma plane that has a sample every so many luma pixels."""
        steps = np.array([across, down], np.float32)[:, None, None]
        start, end = (where[:, ::down, ::across] / steps for where in (self.start, self.end))
        return Path(start, end, np.ascontiguousarray(self.share[::down, ::across]))

    def mix(self, early: np.ndarray, late: np.ndarray) -> np.ndarray:
        """Blend what was sampled at the two ends."""
        return early + self.share * (late - early)

    def follow(self, first: np.ndarray, second: np.ndarray, kernel: int) -> np.ndarray:
        """Sample two float32 planes at the two ends, and blend."""
        return self.mix(look(first, self.start, kernel), look(second, self.end, kernel))


def chroma_steps(luma: np.ndarray, chroma: np.ndarray) -> tuple[int, int]:
    """Luma pixels for each chroma sample: down, then across."""
    down, across = (1 if a == b else 2 for a, b in zip(luma.shape, chroma.shape, strict=True))
    return down, across
