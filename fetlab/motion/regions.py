"""Where a picture changes by more than its noise. Every verb spends its time there alone.

Kernels skip the other cells. Steps that need whole rectangles get `boxes`, which are cut out of the
frames, worked on, and pasted into a cheap result. That result still follows any slow change.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import combinations, pairwise
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.boxes import CELL as CELL
from fetlab.motion.boxes import Box, covering, means
from fetlab.motion.changes import SENSITIVE, USUAL, Limits, beyond_noise, changed_cells, median
from fetlab.runtime.parallel import mapped
from fetlab.video.frames import Frame

# Beyond this share of busy cells, no box would pay, so the colours are not looked at.
MOSTLY = 0.7
# More parts than this are not worth keeping apart.
MAX_BOXES = 24


class Regions(NamedTuple):
    """The busy `cells`, as ones among zeros, of a luma plane of some `shape`."""

    cells: np.ndarray
    shape: tuple[int, ...]

    @classmethod
    def everywhere(cls, shape: tuple[int, ...]) -> "Regions":
        """All of a picture."""
        return cls(np.ones(covering(shape), np.uint8), shape)

    @classmethod
    def between(cls, first: Frame, second: Frame, limits: Limits = USUAL) -> "Regions":
        """Where two frames differ by more than their noise."""
        changed = partial(changed_cells, limits=limits)
        luma = changed(first[0], second[0])
        colours = map(changed, first[1:], second[1:]) if luma.mean() < MOSTLY else ()
        return cls._of([luma, *colours], first[0].shape)

    @classmethod
    def against_noise(cls, frame: Frame, clean: Frame) -> "Regions":
        """The same for a fixed camera's frame and a clean one, and for far fainter shapes."""
        differences = [means(a - b, 2) for a, b in zip(frame, clean, strict=True)]
        changes = [means(differences[0] ** 2, CELL // 2)]
        changes += [means(each, CELL // 2) ** 2 for each in differences]
        marked = (beyond_noise(each, median(each), SENSITIVE) for each in changes)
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

    def cheaper_boxes(self, overhead: float, surcharge: float = 1) -> list[Box] | None:
        """The `boxes`, or None if the whole picture takes less time than they do.

        A pixel in a box takes `surcharge` times as long as one of the whole picture.
        """
        boxes, whole = self.boxes(overhead), self.shape[0] * self.shape[1]
        return boxes if sum(surcharge * box.size + overhead for box in boxes) < whole else None


def of_frames(planes: Sequence[np.ndarray], limits: Limits = USUAL) -> list[Regions]:
    """Where each of consecutive planes differs from the one before it or the one after."""
    pairs = list(pairwise(planes)) or [(plane, plane) for plane in planes]
    gaps = mapped(lambda pair: Regions.between(pair[:1], pair[1:], limits), pairs)
    return [Regions.union(gaps[max(at - 1, 0) : at + 1]) for at in range(len(planes))]
