"""Where a picture changes by more than its noise. Every verb spends its time there alone.

Kernels skip the other cells. Steps that need whole rectangles get `boxes`, which are cut out of the
frames, worked on, and pasted into a cheap result. That result still follows any slow change.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.runtime.parallel import mapped
from fetlab.video.frames import Frame

CELL = 8
# A cell changes if its mean squared difference at half size exceeds so many squared grey levels,
# plus so many times the noise's.
UNSEEN, TIMES_NOISE = 2.0, 4.0
# A cleaned picture is nearer the truth than that.
UNSEEN_IF_CLEAN = 0.3
# A codec renews still blocks at random. So a region counts only if its peak stands out from the
# still cells by so many times their spread.
TIMES_SPREAD = 20
# This share of the cells, those with most texture, tell whether the usual change is noise: they
# change by less than so much of their texture, and a shift explains less than so much of that.
WITNESSES, MAX_CHANGE, MAX_SHIFT = 0.1, 0.5, 0.27
# Noise in flat parts may be so many times theirs.
UNEVEN = 3
# Beyond this share of busy cells, no box would pay, so the colours are not looked at.
MOSTLY = 0.7
# More parts than this are not worth keeping apart.
MAX_BOXES = 24


class Box(NamedTuple):
    """A rectangle in the pixels of a luma plane of some `shape`."""

    top: int
    left: int
    bottom: int
    right: int
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        """Its pixels."""
        return (self.bottom - self.top) * (self.right - self.left)

    def of(self, plane: np.ndarray) -> np.ndarray:
        """A view of its part of a plane, which may be smaller than luma."""
        down, across = round(self.shape[0] / len(plane)), round(self.shape[1] / plane.shape[1])
        rows = slice(self.top // down, -(-self.bottom // down))
        return plane[rows, self.left // across : -(-self.right // across)]

    def cut(self, frame: Frame) -> Frame:
        """Its part of a frame."""
        return tuple(np.ascontiguousarray(self.of(plane)) for plane in frame)

    def around(self, other: "Box") -> "Box":
        """The smallest box that holds both."""
        top, left = map(min, self[:2], other[:2])
        bottom, right = map(max, self[2:4], other[2:4])
        return Box(top, left, bottom, right, self.shape)

    def meets(self, other: "Box") -> bool:
        """Whether they share a pixel."""
        rows = min(self.bottom, other.bottom) - max(self.top, other.top)
        return rows > 0 and min(self.right, other.right) > max(self.left, other.left)


class Regions(NamedTuple):
    """The busy `cells`, as ones among zeros, of a luma plane of some `shape`."""

    cells: np.ndarray
    shape: tuple[int, ...]

    @classmethod
    def everywhere(cls, shape: tuple[int, ...]) -> "Regions":
        """All of a picture."""
        return cls(np.ones(covering(shape), np.uint8), shape)

    @classmethod
    def between(cls, first: Frame, second: Frame) -> "Regions":
        """Where two frames differ by more than their noise."""
        luma = _changed(first[0], second[0])
        colours = map(_changed, first[1:], second[1:]) if luma.mean() < MOSTLY else ()
        return cls._of([luma, *colours], first[0].shape)

    @classmethod
    def against_noise(cls, frame: Frame, clean: Frame) -> "Regions":
        """The same for a fixed camera's frame and a clean one, and for far fainter shapes."""
        differences = [means(a - b, 2) for a, b in zip(frame, clean, strict=True)]
        changes = [means(differences[0] ** 2, CELL // 2)]
        changes += [means(each, CELL // 2) ** 2 for each in differences]
        marked = (_beyond(each, _median(each), UNSEEN_IF_CLEAN) for each in changes)
        return cls._of(marked, frame[0].shape)

    @classmethod
    def _of(cls, marked: Iterable[np.ndarray], shape: tuple[int, ...]) -> "Regions":
        """The cells that are marked in any plane, and a margin of one."""
        size = covering(shape)[::-1]
        cells = np.max(
            [cv2.resize(each, size, interpolation=cv2.INTER_NEAREST) for each in marked], 0
        )
        return cls(cells, shape).grown()

    @classmethod
    def union(cls, some: Sequence["Regions"]) -> "Regions":
        """Where any is busy."""
        return cls(np.max([each.cells for each in some], axis=0), some[0].shape)

    def grown(self, margin: int = 1) -> "Regions":
        """With so many more cells all around."""
        return self._replace(cells=cv2.dilate(self.cells, np.ones((2 * margin + 1,) * 2, np.uint8)))

    def within(self, box: Box) -> "Regions":
        """The same for a box's part of the picture."""
        rows, columns = covering(box[2:4])
        cells = self.cells[box.top // CELL : rows, box.left // CELL : columns]
        return Regions(np.ascontiguousarray(cells), (box.bottom - box.top, box.right - box.left))

    def on(self, shape: tuple[int, ...]) -> np.ndarray:
        """The busy cells of the same picture at a smaller size."""
        if (grid := covering(shape)) == self.cells.shape:
            return self.cells
        shares = cv2.resize(self.cells * 255, grid[::-1], interpolation=cv2.INTER_AREA)
        return np.minimum(shares, 1)

    def columns(self, shape: tuple[int, ...]) -> np.ndarray:
        """For kernels: where each row of cells begins in this array, then each busy cell's x."""
        rows, columns = np.nonzero(cells := self.on(shape))
        starts = len(cells) + 1 + np.searchsorted(rows, np.arange(len(cells) + 1))
        return np.concatenate([starts, CELL * columns], dtype=np.int64)

    def boxes(self, overhead: float) -> list[Box]:
        """Rectangles that hold all busy cells, and do not meet.

        Each costs as much as its own pixels and `overhead` more, so near ones are joined.
        """
        outlines, _ = cv2.findContours(self.cells, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        rows, columns = self.shape
        found = []
        for outline in outlines if len(outlines) <= MAX_BOXES else [np.vstack(outlines)]:
            x, y, width, height = (CELL * each for each in cv2.boundingRect(outline))
            found.append(Box(y, x, min(y + height, rows), min(x + width, columns), self.shape))

        def waste(pair: tuple[Box, Box]) -> float:
            a, b = pair
            return -np.inf if a.meets(b) else a.around(b).size - a.size - b.size

        while len(found) > 1 and waste(pair := min(combinations(found, 2), key=waste)) < overhead:
            found = [box for box in found if box not in pair] + [Box.around(*pair)]
        return found


def of_frames(planes: Sequence[np.ndarray]) -> list[Regions]:
    """Where each of consecutive planes differs from the one before it or the one after."""
    pairs = list(pairwise(planes)) or [(plane, plane) for plane in planes]
    gaps = mapped(lambda pair: Regions.between(pair[:1], pair[1:]), pairs)
    return [Regions.union(gaps[max(at - 1, 0) : at + 1]) for at in range(len(planes))]


def pasted(frame: Frame, pieces: Iterable[tuple[Box, Frame]], feather: bool = False) -> Frame:
    """A frame with other pictures in some boxes. To `feather` fades them in at the edges."""
    result = tuple(plane.copy() for plane in frame)
    for box, piece in pieces:
        for plane, values in zip(result, piece, strict=True):
            if feather:
                share = cv2.resize(_ramp(box), values.shape[::-1])
                new, old = (each.astype(np.float32) for each in (values, box.of(plane)))
                values = cv2.blendLinear(new, old, share, 1 - share)
            box.of(plane)[:] = np.rint(values) if feather else values
    return result


def means(plane: np.ndarray, side: int) -> np.ndarray:
    """The float32 mean of each square that covers a plane."""
    if any(extra := [-length % side for length in plane.shape]):
        plane = cv2.copyMakeBorder(plane, 0, extra[0], 0, extra[1], cv2.BORDER_REPLICATE)
    size = plane.shape[1] // side, len(plane) // side
    return cv2.resize(plane.astype(np.float32, copy=False), size, interpolation=cv2.INTER_AREA)


def covering(shape: tuple[int, ...], step: int = CELL) -> tuple[int, int]:
    """How many rows and columns of cells cover a picture."""
    return -(-shape[0] // step), -(-shape[1] // step)


def _changed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    a, b = (means(plane, 2) for plane in (first, second))
    # Deep video often fills a small part of its range, so a grey level goes by the brightest pixel.
    gain = 1 / max(cv2.minMaxLoc(a)[1] / 255, 1)
    total, difference = (cv2.addWeighted(a, gain, b, sign * gain, 0) for sign in (1, -1))
    change = means(difference * difference, CELL // 2)
    return _beyond(change, _noise(total, difference, change))


def _beyond(change: np.ndarray, noise: float, unseen: float = UNSEEN) -> np.ndarray:
    """A one for each cell around which the mean squared `change` is more than the `noise`."""
    change = cv2.GaussianBlur(change, (3, 3), 0)
    changed = (change > unseen + TIMES_NOISE * noise).view(np.uint8)
    mean, spread = np.ravel(cv2.meanStdDev(change, mask=1 - changed))
    count, labels = cv2.connectedComponents(changed)
    stands_out = np.zeros(count, np.uint8)
    stands_out[labels[change > unseen + mean + TIMES_SPREAD * spread]] = 1
    return stands_out[labels] & changed


def _noise(total: np.ndarray, difference: np.ndarray, change: np.ndarray) -> float:
    """The usual change of a cell, or zero if that is motion: under a moving camera all is busy."""
    if not (usual := _median(change)):
        return 0
    slopes = [cv2.Sobel(total, -1, *way, scale=1 / 16) for way in ((1, 0), (0, 1))]
    textures = np.array([means(each * each, CELL // 2).ravel() for each in slopes]) + 1e-6
    texture = textures.sum(axis=0)
    witnesses = np.argsort(texture, kind="stable")[int((1 - WITNESSES) * change.size) :]
    pulls = np.array([means(each * difference, CELL // 2).take(witnesses) for each in slopes])
    shift, own = (pulls**2 / textures[:, witnesses]).sum(axis=0), change.take(witnesses) + 1e-6
    is_fixed = _median(own / texture[witnesses]) < MAX_CHANGE and _median(shift / own) < MAX_SHIFT
    return min(usual, UNEVEN * _median(own)) if is_fixed else 0


def _median(values: np.ndarray) -> float:
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2])


def _ramp(box: Box) -> np.ndarray:
    """From 0 at a box's edges to 1 a cell further in. The picture's own edges need none."""
    sides = []
    for start, stop, length in zip(box[:2], box[2:4], box.shape, strict=True):
        places = np.arange(start, stop, dtype=np.float32) + 0.5
        inside = places - (start or -CELL), (stop + CELL * (stop == length)) - places
        sides.append(np.minimum(np.minimum(*inside) / CELL, 1))
    return np.outer(*sides)
