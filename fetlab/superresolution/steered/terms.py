"""What the plain and the fused arithmetic share.

Version 2 streams are decoded with this arithmetic: released ones must not lose by a change.
"""

from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.padded import Padded

# The half exposures of a frame M are M + SIGNS[half] * d, in grey levels out of 255.
SIGNS = (1, -1)
Pair = tuple[Padded, Padded]

# A link whose mismatch over a square of this side exceeds this many grey levels loses weight.
SIDE, MISMATCH = 5, 3.0
# The pull of d towards zero, which decides the patterns that the motion hides completely.
DAMPING = 0.015
OVER_RELAXATION = 1.55

GATES = ("always", "doubtful", "occluded", "standing", "starting")
TERMS = ("detail", "smooth detail", "moving mismatch", "still mismatch", "frame change")


class Link(NamedTuple):
    """One half of a frame should look like `other` pulled back along `flow`.

    A step in d moves the half's twin the opposite way, so that link has a `closing` speed of 2.
    """

    half: int
    other: Padded
    flow: np.ndarray
    closing: int


def smoothed(plane: np.ndarray) -> np.ndarray:
    """Nearly a Gaussian blur of three pixels, at a third of its cost."""
    return cv2.pyrUp(cv2.GaussianBlur(cv2.pyrDown(plane), (7, 7), 1.3), dstsize=plane.shape[::-1])
