"""A small, fast thing is in no neighbouring frame, so cleaning takes it for noise. Put it back."""

import cv2
import numpy as np

from fetlab.superresolution.denoiser.noise import ROUNDING, Noise

SPOT = (5, 5)
# A spot is given back between these many standard deviations of all that was removed.
FIRST, WHOLE = 4.5, 7.0
# Of Gaussian noise: the standard deviation over the median magnitude.
SPREAD = 1.48


def rescued(clean: np.ndarray, captured: np.ndarray, noise: Noise) -> np.ndarray:
    """Cleaned luma with those spots of `captured` that are too strong to have been noise."""
    removed = captured - clean
    spots = np.abs(cv2.blur(removed, SPOT) - cv2.blur(removed, (21, 21)))
    spots /= noise.at(clean) + ROUNDING
    usual = SPREAD * float(np.median(spots[::4, ::4])) + 0.05
    share = np.clip(
        (cv2.dilate(spots, np.ones((3, 3), np.uint8)) / usual - FIRST) / (WHOLE - FIRST), 0, 1
    )
    return clean + share * cv2.GaussianBlur(removed, (3, 3), 0.6)
