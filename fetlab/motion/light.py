"""Changes of the light: flicker, and the bands that a rolling shutter makes of it."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fetlab.motion.boxes import CELL, means

# A smaller change of light between two frames misleads no motion search. A larger ratio over all
# frames is a fade, whose dark end has too few levels to be matched to the rest.
FLICKER, MAX_RATIO = 0.03, 1.8
# Bands of light leave less than this share of a difference unexplained.
EXPLAINED = 0.4


def row_gains(difference: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """A column of gains, such that `difference` is about gain times `picture` in each row.

    Both are in grey levels. The median ignores objects that cover less than half of a row.
    """
    return np.median(difference / np.maximum(picture, 8), axis=1, keepdims=True)


def brightnesses(planes: Sequence[np.ndarray], peak: int) -> np.ndarray | None:
    """How bright the light is in each row of cells of each plane, or None if it is steady.

    The dimmest light is 1. The result has the shape (planes, rows of cells, 1).
    """
    cells = [means(plane[::2, ::2], CELL // 2) * np.float32(255 / peak) for plane in planes]
    steps, flickers = [np.ones((len(cells[0]), 1))], False
    for first, second in pairwise(cells):
        difference, gains = second - first, row_gains(second - first, first)
        # Motion changes the rows too, but not each of them by one gain.
        is_banded = (
            np.abs(difference - gains * first).mean() < EXPLAINED * np.abs(difference).mean()
        )
        shares = np.linspace(0.2, 0.9, 8)
        ratios = np.quantile(second, shares) / np.maximum(np.quantile(first, shares), 1)
        whole = (second.mean() + 1e-3) / (first.mean() + 1e-3)
        steps.append(1 + gains if is_banded else np.full_like(gains, whole))
        # An object that enters changes the mean too, but not the dark and the bright parts alike,
        # and not most of the cells.
        usual = np.median(difference / np.maximum(first, 8))
        is_light = is_banded or max(np.ptp(ratios), 2 * abs(whole - 1 - usual)) < abs(whole - 1)
        flickers |= is_light and np.abs(steps[-1] - 1).max() > FLICKER
    light = np.cumprod(steps, axis=0)
    if not flickers or light.min() <= 0:
        return None
    light /= light.min(axis=0)
    return light if 1 < light.max() < MAX_RATIO else None
