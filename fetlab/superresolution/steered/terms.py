"""What the plain and the fused arithmetic share."""

from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.padded import Padded

# The half exposures of a frame M are M + SIGNS[half] * d, in grey levels out of 255.
SIGNS = (1, -1)
Pair = tuple[Padded, Padded]

# A link's mismatch is measured over a square of this side. It is compiled into the kernels.
SIDE = 5

GATES = ("always", "doubtful", "occluded", "standing", "starting")
TERMS = ("detail", "smooth detail", "moving mismatch", "still mismatch", "frame change")


class Tuning(NamedTuple):
    """The solver's constants. A stream format has its own, so the verbs' may be tuned.

    Attributes
    ----------
    mismatch
        A link loses weight where its mismatch exceeds this many grey levels.
    damping
        The pull of d towards zero, which decides the patterns that the motion hides completely.
    over_relaxation
        Each step is this many times as long as one of Gauss and Seidel's.
    lost
        A pixel is lost if it differs by this many grey levels along the flow.
    cheap
        A picture of at most this many pixels always gets a fresh flow search, which costs little.
    """

    mismatch: float
    damping: float
    over_relaxation: float
    lost: float
    cheap: int


TUNING = Tuning(3.0, 0.015, 1.55, 24.0, 10_000)


class Link(NamedTuple):
    """One half of a frame should look like `other` pulled back along `flow`.

    A step in d moves the two halves in opposite ways, so their link has a `closing` speed of 2.
    """

    half: int
    other: Padded
    flow: np.ndarray
    closing: int


def smoothed(plane: np.ndarray) -> np.ndarray:
    """Nearly a Gaussian blur of three pixels, at a third of its cost."""
    return cv2.pyrUp(cv2.GaussianBlur(cv2.pyrDown(plane), (7, 7), 1.3), dstsize=plane.shape[::-1])
