"""Patches as `splat.draw` reads and compares them, in NumPy: the training needs each one."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetlab.interpolation.aligned import splat
from fetlab.interpolation.aligned.splat import SIDE, End
from fetlab.motion.midway.pyramid import MARGIN


def read(plane: np.ndarray, corners: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Patches of a padded plane, from corners (x, y) that lie between its pixels."""
    whole, fractions = _located(plane, corners)
    across, down = splat.FILTERS[(fractions * splat.FRACTIONS + 0.5).astype(int)]
    around = sliding_window_view(plane, np.add(shape, splat.TAPS - 1))[whole[1] - 3, whole[0] - 3]
    return _banded(down, shape[0]) @ around @ _banded(across, shape[1]).transpose(0, 2, 1)


def compare(
    ends: tuple[End, End], paths: np.ndarray, steps: tuple[int, int]
) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """Each patch's planes and visibilities, the two frames on the first axis, and mismatch."""
    planes, visibilities = [], []
    for end, at in zip(ends, (splat.EARLY_X, splat.LATE_X), strict=True):
        corners = (paths[:, :2] + paths[:, at : at + 2]).T
        small = corners / np.array(steps[::-1], np.float32)[:, None]
        chroma = (read(each, small, (SIDE // steps[0], SIDE // steps[1])) for each in end.chroma)
        planes.append([read(end.luma[0], corners, (SIDE, SIDE)), *chroma])
        x, y = _located(end.visibility[0], corners + np.float32(0.5))[0]
        visibilities.append(sliding_window_view(end.visibility[0], (SIDE, SIDE))[y, x])
    pairs = [np.stack(pair) for pair in zip(*planes, strict=True)]
    change, *hues = (np.abs(late - early) for early, late in pairs)
    change = change + sum(hue.repeat(steps[0], 1).repeat(steps[1], 2) for hue in hues)
    change -= np.maximum(change - splat.LONE, 0) * (1 - np.minimum(*visibilities))
    return pairs, np.stack(visibilities), change


def smoothed(change: np.ndarray) -> np.ndarray:
    """Each patch's mismatch over five pixels each way, with its edges extended."""
    weights = np.array([[splat.FAR, splat.NEAR, splat.CENTRE, splat.NEAR, splat.FAR]])
    extend = np.eye(SIDE, dtype=np.float32)[np.arange(-2, SIDE + 2).clip(0, SIDE - 1)]
    blur = _banded(weights, SIDE)[0] @ extend
    return blur @ change @ blur.T


def _located(plane: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    where = np.clip(corners + MARGIN, 4, np.array(plane.shape[::-1], np.float32)[:, None] - 21)
    return where.astype(int), where % 1


def _banded(filters: np.ndarray, size: int) -> np.ndarray:
    """For each filter, the matrix that slides it along to `size` places."""
    count, length = filters.shape
    matrices = np.zeros((count, size, size + length - 1), np.float32)
    for place in range(size):
        matrices[:, place, place : place + length] = filters
    return matrices
