"""What the kernels compute, in plain NumPy: for the tests, the notebook and the training."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetlab.interpolation.aligned import splat, taps
from fetlab.interpolation.aligned.splat import SIDE, End
from fetlab.motion.midway.pyramid import MARGIN, inner


def read(plane: np.ndarray, corners: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Patches of a padded plane, from corners (x, y) that lie between its pixels."""
    whole, fractions = _located(plane, corners)
    across, down = splat.FILTERS[(fractions * splat.FRACTIONS + 0.5).astype(int)]
    around = sliding_window_view(plane, np.add(shape, splat.TAPS - 1))[whole[1] - 3, whole[0] - 3]
    return _banded(down, shape[0]) @ around @ _banded(across, shape[1]).transpose(0, 2, 1)


def compare(
    ends: tuple[End, End], paths: np.ndarray, steps: tuple[int, int]
) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """Each patch's planes and says, with the two frames on the first axis, and its mismatch."""
    planes, says = [], []
    for end, at in zip(ends, (splat.EARLY_X, splat.LATE_X), strict=True):
        corners = (paths[:, :2] + paths[:, at : at + 2]).T
        small = corners / np.array(steps[::-1], np.float32)[:, None]
        chroma = (read(each, small, (SIDE // steps[0], SIDE // steps[1])) for each in end.chroma)
        planes.append([read(end.luma[0], corners, (SIDE, SIDE)), *chroma])
        x, y = _located(end.say[0], corners + np.float32(0.5))[0]
        says.append(sliding_window_view(end.say[0], (SIDE, SIDE))[y, x])
    pairs = [np.stack(pair) for pair in zip(*planes, strict=True)]
    change, *hues = (np.abs(late - early) for early, late in pairs)
    change = change + sum(hue.repeat(steps[0], 1).repeat(steps[1], 2) for hue in hues)
    change -= np.maximum(change - splat.LONE, 0) * (1 - np.minimum(*says))
    return pairs, np.stack(says), change


def smoothed(change: np.ndarray) -> np.ndarray:
    """Each patch's mismatch over five pixels each way, with its edges extended."""
    weights = np.array([[splat.FAR, splat.NEAR, splat.CENTRE, splat.NEAR, splat.FAR]])
    extend = np.eye(SIDE, dtype=np.float32)[np.arange(-2, SIDE + 2).clip(0, SIDE - 1)]
    blur = _banded(weights, SIDE)[0] @ extend
    return blur @ change @ blur.T


def draw(
    ends: tuple[End, End], paths: np.ndarray, phase: float, steps: tuple[int, int]
) -> list[np.ndarray]:
    """The planes of the picture that `splat.draw` adds up."""
    pairs, (early, late), change = compare(ends, paths, steps)
    prior, floor, wide, lean, kind = paths[:, splat.PRIOR :].T[..., None, None]
    overall = (change * splat.WINDOW).sum(axis=(1, 2), keepdims=True)
    rival = (
        np.maximum(early, late) * splat.WINDOW / (floor + wide * overall + smoothed(change)) ** 3
    )
    in_front = np.maximum(splat.HIDDEN - early - late, 0)
    weight = prior * np.select([kind == splat.RIVAL, kind == splat.CALM], [rival, 1], in_front)
    share = phase * lean * late / ((1 - phase) * early + phase * lean * late)
    planes = []
    for (a, b), like in zip(pairs, (ends[0].luma[0], *ends[0].chroma), strict=True):
        count, rows, columns = a.shape
        down, across = SIDE // rows, SIDE // columns
        w, s = (v[:, ::down].reshape(count, rows, columns, -1).mean(3) for v in (weight, share))
        sums = np.zeros((2, *like.shape))
        corners = paths[:, :2].astype(int) // (across, down) + MARGIN
        for (x, y), *patch in zip(corners, w, w * (a + s * (b - a)), strict=True):
            sums[:, y : y + rows, x : x + columns] += patch
        planes.append(inner(sums)[1] / inner(sums)[0])
    return planes


def line_up(plane: np.ndarray, shifts: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """One frame's part of `taps.line_up`, for an unpadded picture of whole tiles."""
    _, rows, columns = shifts.shape
    corners = (taps.TILE * np.indices((rows, columns), np.float32)[::-1] + shifts).reshape(2, -1)
    tiles = read(plane, corners, (taps.TILE, taps.TILE)).reshape(rows, columns, taps.TILE, -1)
    extra = tiles.swapaxes(1, 2).reshape(picture.shape) - picture
    return extra / (1 + np.square(extra / taps.OUTLIER))


def survey(planes: np.ndarray) -> np.ndarray:
    """`taps.survey`, for a picture of whole tiles."""
    right, below, left, above = (np.roll(planes, way, axis) for way in (-1, 1) for axis in (2, 1))
    parts = [
        each for three in zip(planes, right - planes, below - planes, strict=True) for each in three
    ]
    curvature = ((right + below + left + above) / 4 - planes)[taps.PICTURE]
    sizes = np.abs(
        inner(np.stack([*parts, planes[2] - planes[1], planes[3] - planes[0], curvature]))
    )
    return sizes.reshape(len(sizes), -1, taps.TILE, sizes.shape[2] // taps.TILE, taps.TILE).sum(
        (2, 4)
    )


def correct(planes: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """`taps.correct`, for a picture of whole tiles."""
    gains = filters.repeat(taps.TILE, 1).repeat(taps.TILE, 2)
    beside = np.stack([inner(np.roll(planes, -offset, (1, 2))) for offset in taps.OFFSETS], -1)
    return inner(planes)[taps.PICTURE] + (gains * beside).sum(axis=(0, -1))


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
