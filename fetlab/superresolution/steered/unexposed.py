"""The time during which the shutter was closed, fetched along the motion from both sides."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from fetlab.motion.padded import Padded
from fetlab.motion.sampling import pulled
from fetlab.motion.warp import LINEAR, warp
from fetlab.superresolution.model import Detail
from fetlab.superresolution.steered.solver import Exposures
from fetlab.superresolution.steered.terms import SIGNS
from fetlab.video.frames import Frame, to_samples

# The solver's weight against an interpolator's: where the two sides agree, and where they differ
# by far more than this many grey levels.
SURE, UNSURE, DISAGREEMENT = 0.65, 0.27, 10.0


@dataclass(frozen=True)
class Retimer:
    """Makes the two output frames of a frame whose shutter was shorter than 360 degrees.

    Times are in frames, from a captured frame's centre towards the output frame's.
    """

    frames: Sequence[Frame]
    details: dict[int, Detail]
    motion: Exposures
    peak: int

    @property
    def covered(self) -> float:
        """The share of an output frame's exposure during which the shutter was open."""
        shutter = self.motion.shutter
        return shutter if shutter >= 0.5 else max(1 - 0.25 / shutter, 0)

    @property
    def time(self) -> float:
        """The time of the rest, such that the whole is centred on a quarter."""
        return (1 - self.covered * self.motion.shutter) / (4 * (1 - self.covered))

    def frame(self, at: int, half: int, opinion: Frame | None) -> Frame:
        """One output frame. `opinion` is an interpolator's picture at `time`."""
        unseen = self._moved(at, half, self.time)
        if (other := at - SIGNS[half]) in self.details:
            far = self._moved(other, 1 - half, 1 - self.time)
            misfit = cv2.sqrBoxFilter(far[0] - unseen[0], cv2.CV_32F, (9, 9))
            phase = (self.time - self._centre) / (1 - 2 * self._centre)
            unseen = [_mixed(a, b, phase) for a, b in zip(unseen, far, strict=True)]
            if opinion is not None:
                scale = (DISAGREEMENT * self.peak / 255) ** 2
                weight = UNSURE + (SURE - UNSURE) * scale / (scale + misfit)
                unseen = [
                    theirs + cv2.resize(weight, ours.shape[::-1]) * (ours - theirs)
                    for ours, theirs in zip(unseen, opinion, strict=True)
                ]
        pairs = zip(unseen, self._sharpened(at, SIGNS[half]), strict=True)
        return tuple(to_samples(_mixed(*pair, self.covered), self.peak) for pair in pairs)

    @property
    def _sharpness(self) -> float:
        """What is fetched is a half, or more of the whole frame as it stands for more time."""
        return min(2 * self.covered, 1)

    @property
    def _centre(self) -> float:
        return self._sharpness * self.motion.shutter / 4

    def _sharpened(self, at: int, gain: float) -> list[np.ndarray]:
        planes = zip(self.frames[at], self.details[at], strict=True)
        return [cv2.addWeighted(m, 1, d, gain, 0, dtype=cv2.CV_32F) for m, d in planes]

    def _moved(self, at: int, half: int, time: float) -> list[np.ndarray]:
        """One side of a frame at another time. Speed changes steadily, from inner to outer flow."""
        shutter, (outer, inner) = self.motion.shutter, self.motion.flows[at][half]
        span, outward = time - self._centre, time + self._centre
        gains = span * (1 - outward) / (shutter / 2), -span * outward / (1 - shutter / 2)
        back = cv2.addWeighted(inner, gains[0], outer, gains[1], 0)
        # The flow is known where a point starts, and is wanted where it arrives.
        back = warp(back, back, 1, LINEAR)
        planes = self._sharpened(at, SIGNS[half] * self._sharpness)
        return [pulled(Padded.of(plane), back).plane for plane in planes]


def _mixed(first: np.ndarray, second: np.ndarray, share: float) -> np.ndarray:
    return cv2.addWeighted(first, 1 - share, second, share, 0)
