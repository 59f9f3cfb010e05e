"""A learned correction to the solver's detail: a few *terms*, each weighted by a few *gates*.

Terms are differences in grey levels. Gates say, from -1/2 to 1/2, how well the motion explains a
pixel's neighbourhood. Both halves of a frame share the weights with opposite signs, so reversing
time negates the correction.
"""

from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from fetlab.coding.version1.flow import resize_flow
from fetlab.coding.version1.solver import SIGNS, Exposures
from fetlab.coding.version1.warp import warp

GATES = ("always", "doubtful", "occluded", "standing", "starting")
TERMS = ("detail", "smooth detail", "moving mismatch", "still mismatch", "frame change")
WEIGHTS = len(GATES) * len(TERMS)
# Gates and terms for a whole large frame would take more memory than all the rest.
PIXELS_AT_ONCE = 1 << 17


def corrected(plane: Exposures, index: int, weights: np.ndarray | None) -> np.ndarray:
    """A frame's detail in sample units, corrected if there are `weights` and other frames."""
    detail = plane.details[index].copy()
    if weights is not None and plane.links:
        mixing = weights.reshape(len(GATES), len(TERMS))
        evidence = _Evidence(plane, index)
        for start in range(0, detail.size, PIXELS_AT_ONCE):
            pixels = slice(start, start + PIXELS_AT_ONCE)
            for sign, (gates, terms) in zip(SIGNS, evidence.at(pixels), strict=True):
                detail.ravel()[pixels] += sign * np.einsum("gn,gn->n", gates, mixing @ terms)
    return detail / plane.gain


class _Evidence:
    """The planes behind a frame's gates and terms, which are only formed where they are wanted."""

    def __init__(self, plane: Exposures, index: int) -> None:
        detail = plane.details[index]
        sides = {
            half: _differences(plane, index, half)
            for half in (0, 1)
            if 0 <= index - SIGNS[half] < len(plane)
        }
        self._own = detail, cv2.GaussianBlur(detail, (15, 15), 3), _level(detail)
        # Beyond the first and last frames, the video is taken to go on changing, half as fast.
        self._sides = [sides.get(half) or [a / -2 for a in sides[1 - half]] for half in (0, 1)]
        self._levels = [[_level(difference) for difference in side] for side in self._sides]

    def at(self, pixels: slice) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each half's gates and terms at some flat positions, one to a row."""

        def picked(planes: Iterable[np.ndarray]) -> list[np.ndarray]:
            return [plane.ravel()[pixels] for plane in planes]

        detail, smooth, size = picked(self._own)
        misfit, unrest, change = zip(*map(picked, self._levels), strict=True)
        doubtful = _share(misfit[0] + misfit[1], 2 * size)
        occluded, starting = _share(*misfit), _share(*change)
        for half, sign in enumerate(SIGNS):
            standing = _share(misfit[half], unrest[half])
            gates = [
                np.full_like(detail, 0.5),
                doubtful,
                sign * occluded,
                standing,
                sign * starting,
            ]
            terms = [sign * detail, sign * smooth, *picked(self._sides[half])]
            yield np.array(gates), np.array(terms)


def _differences(plane: Exposures, index: int, half: int) -> list[np.ndarray]:
    """How the adjacent half differs along the flow and in place, and how its whole frame does."""
    other = index - SIGNS[half]
    own, adjacent = plane.half(index, half), plane.half(other, 1 - half)
    moved = warp(adjacent, resize_flow(plane.links[index][half].outer, own.shape))
    return [moved - own, adjacent - own, plane.captured(other) - plane.captured(index)]


def _level(difference: np.ndarray) -> np.ndarray:
    """Local magnitude, kept above the rounding noise."""
    return cv2.blur(np.abs(difference), (5, 5)) + 0.5


def _share(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """From -1/2, where `other` dominates, to 1/2."""
    energy = one * one
    return energy / (energy + other * other) - 0.5
