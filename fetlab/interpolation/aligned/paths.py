"""Patches, the ways they take between two frames, and the picture that they add up to."""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.interpolation.aligned import splat
from fetlab.interpolation.aligned.splat import SIDE, End
from fetlab.motion.midway.field import Field
from fetlab.motion.midway.pyramid import Pyramid

# Prior, floor, wide and lean, as in `splat`, for a patch that nothing is known of.
PLAIN_TRUST = np.array([[1], [5], [1], [1]], np.float32)
# Priors that outweigh any candidate's, and then any calm patch's.
PRIORS = {splat.CANDIDATE: 1, splat.CALM: 1e3, splat.FRONT: 1e10}


class Patches(NamedTuple):
    """Patches of one kind. Arrays have a column for each.

    Attributes
    ----------
    centres, motion
        Where each is at `phase`, and how far it moves across the whole gap.
    phase
        None for those that stay in place whatever the time, and so leave no holes.
    """

    centres: np.ndarray
    motion: np.ndarray
    phase: float | None = None
    kind: int = splat.CANDIDATE
    trust: np.ndarray = PLAIN_TRUST

    @classmethod
    def of(cls, field: Field, chosen: np.ndarray, kind: int = splat.CANDIDATE) -> "Patches":
        """One that stays in place on each chosen cell of a field."""
        cells = np.flatnonzero(chosen)
        centres, motion = (v.reshape(2, -1).take(cells, 1) for v in (field.centres, field.values))
        return cls(centres, motion, None, kind)

    def paths(self, phase: float, bend: Field | None = None) -> np.ndarray:
        """The rows that `splat.draw` takes. `bend` is how far paths lag behind straight ones."""
        where = self.centres
        if self.phase is not None:
            where = where + (phase - self.phase) * self.motion
        lag = 0 if bend is None else bend.nearest(where) * self.motion.any(axis=0)
        paths = np.empty((splat.COLUMNS, where.shape[1]), np.float32)
        paths[: splat.EARLY_X] = 2 * np.rint((where - (SIDE - 1) / 2) / 2)
        paths[splat.EARLY_X : splat.LATE_X] = lag - phase * self.motion
        paths[splat.LATE_X : splat.PRIOR] = lag + (1 - phase) * self.motion
        paths[splat.PRIOR : splat.KIND], paths[splat.KIND] = self.trust, self.kind
        paths[splat.PRIOR] *= PRIORS[self.kind]
        return paths.T


def on_picture(paths: Iterable[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Those rows that touch a picture, from the top down, so that they share the cache."""
    rows = np.concatenate(list(paths))
    x, y = rows[:, splat.X], rows[:, splat.Y]
    kept = np.flatnonzero((x > -SIDE) & (x < shape[1]) & (y > -SIDE) & (y < shape[0]))
    return rows.take(kept[np.argsort((y[kept] / SIDE).astype(np.int16), kind="stable")], axis=0)


def summed(
    ends: tuple[End, End], like: Pyramid, paths: np.ndarray, phase: float, squares: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Padded stacks for luma and for chroma: the weight, then the weighted values."""
    sums = np.zeros((2 + squares, *like.luma.shape[1:]), np.float32)
    chroma_sums = np.zeros((len(like.chroma) + 1, *like.chroma.shape[1:]), np.float32)
    scratch = np.zeros(splat.SCRATCH, np.float32)
    splat.draw(ends, paths, np.float32(phase), like.chroma_steps, sums, chroma_sums, scratch)
    return sums, chroma_sums


def to_plane(values: np.ndarray, weights: np.ndarray, peak: int) -> np.ndarray:
    """Weighted values on the 8-bit scale as rounded samples."""
    if peak == 255:
        return cv2.divide(values, weights, dtype=cv2.CV_8U)
    return np.minimum(cv2.divide(values, weights, scale=peak / 255, dtype=cv2.CV_16U), peak)
