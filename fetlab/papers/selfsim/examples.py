"""Examples from the clip itself: patches of a coarser video, for which the detail is known."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.papers.selfsim import patches
from fetlab.papers.selfsim.patches import Triple
from fetlab.runtime.parallel import ordered_map

# Averaging frame pairs doubles every speed. At half size the speeds are the captured ones again;
# full size adds examples of faster motion and finer texture.
SHRINK_FACTORS = (2, 1)
EXAMPLES_PER_FRAME = 800
# A long window is sampled at no more than this many instants.
MAX_INSTANTS = 36


class Examples(NamedTuple):
    """One row for each example."""

    descriptors: np.ndarray
    patches: np.ndarray
    details: np.ndarray


class _Source(NamedTuple):
    """A run of exposures, each given as the planes it averages, and the middle one's detail."""

    exposures: tuple[Sequence[np.ndarray], ...]
    shrink: int
    detail: np.ndarray | None = None


def collect(
    lumas: Sequence[np.ndarray], peak: int, known: Mapping[int, np.ndarray], *, one_sided: bool
) -> Examples | None:
    """Examples from a window's luma planes, or None if it is too short to give any.

    `one_sided` examples lack the frame before, as at the start of a shot; those from the end of
    a shot are the same thing with time reversed.
    """
    sources = _one_sided_sources(lumas) if one_sided else _sources(lumas, known)
    if not sources:
        return None
    found = ordered_map(lambda source: _draw(source, 255 / peak), sources)
    return Examples(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _sources(lumas: Sequence[np.ndarray], known: Mapping[int, np.ndarray]) -> list[_Source]:
    forwards, backwards = (
        [
            _Source((run[at - 2 : at], run[at : at + 2], run[at + 2 : at + 4]), shrink)
            for at in _spread(range(2, len(run) - 3), MAX_INSTANTS)
            for shrink in SHRINK_FACTORS
        ]
        for run in (lumas, lumas[::-1])
    )
    received = [
        _Source(([lumas[at - 1]], [lumas[at]], [lumas[at + 1]]), 1, detail)
        for at, detail in known.items()
        if 0 < at < len(lumas) - 1
    ]
    # A few examples are reversed in time, so that a short window does not overfit to one motion.
    return forwards + backwards[::3] + received


def _one_sided_sources(lumas: Sequence[np.ndarray]) -> list[_Source]:
    return [
        _Source((run[at : at + 2], run[at : at + 2], run[at + 2 : at + 4]), shrink)
        for run in (lumas, lumas[::-1])
        for at in _spread(range(len(lumas) - 3), 3)
        for shrink in SHRINK_FACTORS
    ]


def _spread(indices: range, most: int) -> range:
    return indices[:: max(1, -(-len(indices) // most))]


def _draw(source: _Source, gain: float) -> Examples:
    height, width = source.exposures[1][0].shape
    size = (-(-width // source.shrink), -(-height // source.shrink))

    def shrunk(plane: np.ndarray) -> np.ndarray:
        return cv2.resize(plane.astype(np.float32), size, interpolation=cv2.INTER_AREA) * gain

    before, current, after = ([shrunk(plane) for plane in planes] for planes in source.exposures)
    triple = (_mean(before), _mean(current), _mean(after))
    detail = (current[0] - current[1]) / 2 if source.detail is None else shrunk(source.detail)
    rows, columns = _moving_pixels(triple)
    descriptors = patches.describe(triple)[rows // patches.BLOCK, columns // patches.BLOCK]
    return Examples(descriptors, patches.sample(triple, rows, columns), detail[rows, columns])


def _mean(planes: list[np.ndarray]) -> np.ndarray:
    return planes[0] if len(planes) == 1 else (planes[0] + planes[1]) / 2


def _moving_pixels(triple: Triple) -> tuple[np.ndarray, np.ndarray]:
    """Pixels drawn in proportion to their change, since static ones carry no information."""
    change = cv2.blur(cv2.absdiff(triple[0], triple[2]), (5, 5)) + 0.5
    running = np.cumsum(change, dtype=np.float64)
    count = min(EXAMPLES_PER_FRAME, change.size)
    chosen = np.searchsorted(running, (np.arange(count) + 0.5) / count * running[-1])
    return np.divmod(chosen, change.shape[1])
