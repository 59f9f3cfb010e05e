"""Dense motion between two frames, through the instant midway and from each end.

The midway field lives on the picture that is to be made, so it has no holes: pixel x of that
picture lies at x - v/2 in the first frame and at x + v/2 in the second. But it can step over a thin
object, since background then matches background. The one-way fields cannot, and each field offers
its vectors to the others.

All are found from coarse to fine. On each level a patch first tries its neighbours' vectors, which
sharpens the edges of objects, and then takes Lucas-Kanade steps, which find fractions of a pixel.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.boxes import covering
from fetlab.motion.midway import matching
from fetlab.motion.midway.field import Field, cell
from fetlab.motion.midway.matching import Pair
from fetlab.motion.midway.pyramid import Pyramid, inner
from fetlab.runtime.compiled import kernel

FORWARD, MIDWAY, BACKWARD = 0.0, 0.5, 1.0
# The motion from one frame to the next, by level of the pyramid and by phase.
Motion = dict[tuple[int, float], Field]

# Where a patch borrows from, in rows and columns along the sweep.
OFFSETS = np.array([(0, -1), (-1, 0), (0, 2), (2, 0), (3, 3), (3, -3), (-3, 3), (0, 6), (6, 0)])
# How strongly patches one pixel apart are tied, and the pairs of steps that spread that.
TIE, ROUNDS = 0.6, 3


@dataclass(frozen=True)
class Level:
    """The work on one level of the pyramid.

    Attributes
    ----------
    sweeps, steps
        How many rounds of borrowing, and how many Lucas-Kanade steps after them.
    stride
        Pixels of this level between patches.
    one_way
        Whether to find the one-way fields too. Only the finest levels may go without.
    neighbours
        How many of `OFFSETS` a patch borrows from.
    careful
        Judge midway vectors by mismatch over texture, which keeps thin objects.
    """

    sweeps: int
    steps: int
    stride: int = 4
    one_way: bool = False
    neighbours: int = len(OFFSETS)
    careful: bool = False


class Search(NamedTuple):
    """Patches on one level of two pyramids, at one phase between them."""

    first: Pyramid
    second: Pyramid
    depth: int
    stride: int
    phase: float
    careful: bool = False

    def pair(self) -> Pair:
        """What the kernels take."""
        stacks = self.first.levels[self.depth], self.second.levels[self.depth]
        return Pair(
            *stacks, self.stride, np.float32(self.phase), self.careful, np.empty(8, np.float32)
        )

    def costs(self, motion: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
        """Each chosen patch's mismatch along some motion in pixels of the full picture."""
        costs = (
            np.ones(motion.shape[1:], np.float32) if chosen is None else chosen.astype(np.float32)
        )
        matching.measure(self.pair(), np.multiply(motion, 0.5**self.depth, order="C"), costs)
        return costs

    def refined(self, motion: np.ndarray, level: Level, candidates: Sequence[np.ndarray]) -> Field:
        """Better motion than the given, and than each candidate."""
        pair, scale = self.pair(), np.float32(1 << self.depth)
        vectors = motion / scale
        if level.sweeps:
            costs, others = (
                self.costs(motion),
                np.stack([*candidates, np.zeros_like(motion)]) / scale,
            )
            for turn in range(level.sweeps):
                offsets, step = OFFSETS[: level.neighbours], -1 if turn % 2 else 1
                matching.borrow(pair, vectors, costs, offsets, others[:0] if turn else others, step)
            vectors = Field(vectors, 1).median(3).values
        _, rows, columns = vectors.shape
        system = np.zeros((matching.PLANES, rows + 2, columns + -columns % 8), np.float32)
        system[matching.RIGHT, 1:-1, : columns - 1] = TIE / self.stride
        system[matching.DOWN, 1:-2, :columns] = TIE / self.stride
        for _ in range(level.steps):
            matching.linearise(pair, vectors, system)
            matching.relax(system, ROUNDS)
            # The equations hold only near where they were made.
            vectors += np.clip(system[:2, 1:-1, :columns] - vectors, -1, 1)
        return Field(vectors * scale, self.stride << self.depth)


def find_motion(first: Pyramid, second: Pyramid, plan: Sequence[Level], finest: int = 0) -> Motion:
    """The motion from `first` to `second`.

    `plan` is the work on level `finest` and those above it; its last entry serves all the rest.
    """
    found: Motion = {}
    for depth in reversed(range(finest, len(first.levels))):
        level = plan[min(depth - finest, len(plan) - 1)]
        shape = covering(inner(first.levels[depth]).shape[1:], level.stride)
        ends: list[tuple[Field, np.ndarray, float]] = []
        for phase in (FORWARD, BACKWARD, MIDWAY) if level.one_way else (MIDWAY,):
            search = Search(
                first, second, depth, level.stride, phase, level.careful and phase == MIDWAY
            )
            guess = _finer(found.get((depth + 1, phase)), shape, level.stride << depth)
            candidates = [_carried(field, costs, phase - start) for field, costs, start in ends]
            found[depth, phase] = field = search.refined(guess, level, candidates)
            if phase != MIDWAY:
                ends.append((field, search.costs(field.values), phase))
    return found


def backdrop(motion: Motion) -> Field:
    """The motion of the large parts of the picture."""
    return motion[2, MIDWAY].median(5).median(5)


def _finer(field: Field | None, shape: tuple[int, int], step: int) -> np.ndarray:
    if field is None:
        return np.zeros((2, *shape), np.float32)
    zoom, nearest = field.step / step, cv2.INTER_NEAREST
    parts = [cv2.resize(part, None, None, zoom, zoom, nearest) for part in field.values]
    return np.stack([part[: shape[0], : shape[1]] for part in parts])


def _carried(field: Field, costs: np.ndarray, share: float) -> np.ndarray:
    """Each vector moved a share of the way along itself. Where several arrive, the best stays."""
    carried = field.values.copy()
    _carry(field, costs, np.float32(share), np.full_like(costs, np.inf), carried)
    return carried


@kernel(allocates=False)
def _carry(
    field: Field, costs: np.ndarray, share: np.float32, lowest: np.ndarray, out: np.ndarray
) -> None:
    values, step = field
    for i in range(costs.shape[0]):
        for j in range(costs.shape[1]):
            x, y = np.float32((j + 0.5) * step - 0.5), np.float32((i + 0.5) * step - 0.5)
            vx, vy = values[0, i, j], values[1, i, j]
            row, column = cell(values.shape, step, x + share * vx, y + share * vy)
            if costs[i, j] <= lowest[row, column]:
                lowest[row, column], out[0, row, column], out[1, row, column] = costs[i, j], vx, vy
