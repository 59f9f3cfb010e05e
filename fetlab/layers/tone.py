"""The values in which an exposure is a mean: coded ones, or linear light as in a real camera."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.video.colour import levels
from fetlab.video.frames import StreamInfo
from fetlab.video.light import GAMMA

NEUTRAL = np.float32(128)
# Chroma is scaled as if luma were at least this share of white, so that shadows keep their colour.
DARKEST = 0.1


class Tone(NamedTuple):
    """A power law for luma above `black`. Both sides are in grey levels out of 255.

    With `colour`, chroma is scaled by that law's slope, which approximates linear red, green and
    blue. A camera adds light so, and a program that averages frames may treat luma alone.
    """

    gamma: float = 1
    black: float = 16
    colour: bool = False

    @classmethod
    def of(cls, info: StreamInfo) -> "Tone":
        """The coded values of a video."""
        return cls(black=255 * levels(info)[0][0] / info.peak)

    def linear(self, planes: Sequence[np.ndarray]) -> list[np.ndarray]:
        """From coded luma and chroma."""
        return [self._power(planes[0], self.gamma), *self._scaled(planes[1:], planes[0], 1)]

    def coded(self, planes: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The inverse."""
        luma = self._power(planes[0], 1 / self.gamma)
        return [luma, *self._scaled(planes[1:], luma, -1)]

    def in_light(self) -> list["Tone"]:
        """Those that a frame may have if it is a mean of light."""
        return [self._replace(gamma=GAMMA, colour=colour) for colour in (False, True)]

    def _scaled(self, chroma: Sequence[np.ndarray], luma: np.ndarray, way: int) -> list[np.ndarray]:
        if not (self.colour and len(chroma)):
            return list(chroma)
        luma = cv2.resize(luma, chroma[0].shape[::-1], interpolation=cv2.INTER_AREA)
        unit = np.maximum((luma - np.float32(self.black)) / np.float32(255 - self.black), DARKEST)
        slope = (np.float32(self.gamma) * unit ** np.float32(self.gamma - 1)) ** way
        return [NEUTRAL + slope * (plane - NEUTRAL) for plane in chroma]

    def _power(self, luma: np.ndarray, power: float) -> np.ndarray:
        if power == 1:
            return luma
        span = np.float32(255 - self.black)
        unit = (luma - np.float32(self.black)) / span
        # Below black, values stay as they are.
        return np.where(unit > 0, self.black + span * np.abs(unit) ** np.float32(power), luma)
