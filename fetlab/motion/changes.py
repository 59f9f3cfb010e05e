"""Which cells of a picture change by more than its noise."""

from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.boxes import CELL, means


class Limits(NamedTuple):
    """The thresholds of the detector. A stream format has its own, so the verbs' may be tuned.

    Attributes
    ----------
    unseen, times_noise
        A cell changes if its mean squared difference at half size exceeds `unseen` squared grey
        levels plus `times_noise` times that of the noise.
    times_spread
        A codec renews still blocks at random. So a region counts only if its peak exceeds the
        still cells by this many times their standard deviation.
    textured, max_change, max_shift
        The camera is fixed, and the median change is noise, if the `textured` share of the cells
        with most texture change by less than `max_change` of their texture, and a shift explains
        less than `max_shift` of that change.
    uneven
        The noise in flat parts may be this many times that of those textured cells.
    """

    unseen: float
    times_noise: float
    times_spread: float
    textured: float
    max_change: float
    max_shift: float
    uneven: float


USUAL = Limits(2.0, 4.0, 20, 0.1, 0.5, 0.27, 3)
# For a difference from a denoised picture, in which fainter changes can be seen.
SENSITIVE = USUAL._replace(unseen=0.3)


def changed_cells(first: np.ndarray, second: np.ndarray, limits: Limits) -> np.ndarray:
    """A one for each cell in which two planes differ by more than their noise."""
    a, b = (means(plane, 2) for plane in (first, second))
    # Deep video often fills a small part of its range, so a grey level goes by the brightest pixel.
    gain = 1 / max(cv2.minMaxLoc(a)[1] / 255, 1)
    total, difference = (cv2.addWeighted(a, gain, b, sign * gain, 0) for sign in (1, -1))
    change = means(difference * difference, CELL // 2)
    return beyond_noise(change, _noise(total, difference, change, limits), limits)


def beyond_noise(change: np.ndarray, noise: float, limits: Limits) -> np.ndarray:
    """A one for each cell around which the mean squared `change` is more than the `noise`."""
    change = cv2.GaussianBlur(change, (3, 3), 0)
    changed = (change > limits.unseen + limits.times_noise * noise).view(np.uint8)
    mean, spread = np.ravel(cv2.meanStdDev(change, mask=1 - changed))
    count, labels = cv2.connectedComponents(changed)
    stands_out = np.zeros(count, np.uint8)
    stands_out[labels[change > limits.unseen + mean + limits.times_spread * spread]] = 1
    return stands_out[labels] & changed


def _noise(total: np.ndarray, difference: np.ndarray, change: np.ndarray, limits: Limits) -> float:
    """The usual change of a cell, or zero if that is motion: under a moving camera all is busy."""
    if not (usual := median(change)):
        return 0
    slopes = [cv2.Sobel(total, -1, *way, scale=1 / 16) for way in ((1, 0), (0, 1))]
    textures = np.array([means(each * each, CELL // 2).ravel() for each in slopes]) + 1e-6
    texture = textures.sum(axis=0)
    textured = np.argsort(texture, kind="stable")[int((1 - limits.textured) * change.size) :]
    pulls = np.array([means(each * difference, CELL // 2).take(textured) for each in slopes])
    shift, own = (pulls**2 / textures[:, textured]).sum(axis=0), change.take(textured) + 1e-6
    is_fixed = (
        median(own / texture[textured]) < limits.max_change
        and median(shift / own) < limits.max_shift
    )
    return min(usual, limits.uneven * median(own)) if is_fixed else 0


def median(values: np.ndarray) -> float:
    """The upper median, which is quicker to find than NumPy's."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2])
