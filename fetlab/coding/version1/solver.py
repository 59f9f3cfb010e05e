"""Half exposures that change as little as possible along the motion.

Each half exposure is *linked* to the one before it and the one after it: pulled back along the
flow, they should look like it. With the exposure constraint built in, that is a least-squares
problem in the detail d, solved here by relaxation. Flow between half exposures is shorter and
less blurred than between captured frames, so the two estimates take turns, from coarse to fine.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.coding.version1.flow import dense_flow, resize_flow
from fetlab.coding.version1.warp import LINEAR, positions, sample, warp
from fetlab.runtime.parallel import ordered_map
from fetlab.video.frames import Frame

# The half exposures of a frame M are M + SIGNS[half] * d.
SIGNS = (1, -1)

# A link whose local mismatch exceeds this many grey levels loses weight.
MISMATCH = 3.0
NEIGHBOURHOOD = (5, 5)
# The pull of d towards zero, which decides the patterns that the motion hides completely.
DAMPING = 0.015
OVER_RELAXATION = 1.55

MAX_FLOW_PIXELS = 2**18
# Pictures are not halved below this many pixels a side.
MIN_SIDE = 24


class Search(NamedTuple):
    """A flow search on pictures halved `level` times; the rest is as for `dense_flow`."""

    level: int
    stride: int
    refinement: int

    def flow(self, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Flow between planes in grey levels, on a grid of its own size."""
        while source.size > MAX_FLOW_PIXELS and (smaller := halved(source)) is not source:
            source, target = smaller, halved(target)
        for _ in range(self.level):
            source, target = halved(source), halved(target)
        return dense_flow(source, target, self.stride, self.refinement)


class Round(NamedTuple):
    """Find the flow again, unless `search` is None, then relax the detail `sweeps` times."""

    search: Search | None
    sweeps: int


class Schedule(NamedTuple):
    """Rounds on pictures of half the size, then rounds at full size."""

    coarse: Sequence[Round]
    fine: Sequence[Round]


class Links(NamedTuple):
    """Flow from one half exposure to the adjacent frame's nearer half, and to its own twin."""

    outer: np.ndarray
    inner: np.ndarray


class Exposures:
    """One plane of consecutive frames, with the current estimate of their half exposures.

    Attributes
    ----------
    details
        Each frame's d, in grey levels out of 255 whatever the bit depth.
    links
        For each frame, the `Links` of its first and second half.
    """

    def __init__(self, planes: Sequence[np.ndarray], peak: int) -> None:
        self.planes = planes
        self.gain = np.float32(255 / peak)
        self.details: list[np.ndarray] = [np.zeros(plane.shape, np.float32) for plane in planes]
        self.links: list[tuple[Links, Links]] = []

    def __len__(self) -> int:
        return len(self.planes)

    def captured(self, index: int) -> np.ndarray:
        """A frame in grey levels."""
        return self.planes[index] * self.gain

    def half(self, index: int, half: int) -> np.ndarray:
        """The first (0) or second (1) half exposure of a frame."""
        return cv2.scaleAdd(self.details[index], SIGNS[half], self.captured(index))

    def adjacent(self, index: int, half: int) -> np.ndarray | None:
        """The half exposure that touches this one across the frame boundary, if any."""
        other = index - SIGNS[half]
        return self.half(other, 1 - half) if 0 <= other < len(self) else None

    def solve(self, schedule: Schedule, guide: "Exposures | None" = None) -> "Exposures":
        """Estimate flow and detail in turn, from the flow of `guide` if given."""
        if len(self) < 2:
            return self
        self.links = guide.links if guide else []
        if schedule.coarse:
            small = Exposures([halved(self.captured(at)) for at in range(len(self))], 255)
            small.links = self.links
            small._alternate(schedule.coarse)
            size = self.planes[0].shape[::-1]
            self.links = small.links
            self.details = [
                cv2.resize(detail, size, interpolation=cv2.INTER_CUBIC) for detail in small.details
            ]
            del small
        self._alternate(schedule.fine)
        return self

    def _alternate(self, rounds: Iterable[Round]) -> None:
        for search, sweeps in rounds:
            if search:
                self._find_links(search)
            # Frames of one parity depend only on the other, so threads cannot change the result.
            for parity in (0, 1) * sweeps:
                self.details[parity::2] = ordered_map(self._relaxed, range(parity, len(self), 2))

    def _find_links(self, search: Search) -> None:
        # At first the halves are the captured frames, which lie two half exposures apart.
        reach = np.float32(1 if self.links else 0.5)

        def links(index: int) -> tuple[Links, Links]:
            outer = {
                half: reach * search.flow(self.half(index, half), adjacent)
                for half in (0, 1)
                if (adjacent := self.adjacent(index, half)) is not None
            }
            # Motion is taken to continue beyond the first and last frames.
            back, forth = (outer[half] if half in outer else -outer[1 - half] for half in (0, 1))
            return Links(back, _inner_flow(back, forth)), Links(forth, _inner_flow(forth, back))

        self.links = list(ordered_map(links, range(len(self))))

    def _relaxed(self, index: int) -> np.ndarray:
        detail, captured = self.details[index], self.captured(index)
        halves = captured + detail, captured - detail
        pull, stiffness = -DAMPING * detail, np.full_like(detail, DAMPING)
        for half, links in enumerate(self.links[index]):
            # A step in d moves the twin the opposite way, so that link closes twice as fast.
            pairs = (halves[1 - half], links.inner, 2), (self.adjacent(index, half), links.outer, 1)
            for other, flow, closing in pairs:
                if other is not None:
                    mismatch, weight = _compare(halves[half], other, flow)
                    cv2.scaleAdd(mismatch * weight, SIGNS[half], pull, dst=pull)
                    cv2.scaleAdd(weight, closing, stiffness, dst=stiffness)
        return cv2.scaleAdd(pull / stiffness, OVER_RELAXATION, detail)


def solve_planes(
    frames: Sequence[Frame], peak: int, luma: Schedule, chroma: Schedule
) -> list[Exposures]:
    """Solve every plane of consecutive frames. Chroma follows luma's flow."""
    first, *rest = (Exposures(planes, peak) for planes in zip(*frames, strict=True))
    return [first.solve(luma), *(plane.solve(chroma, guide=first) for plane in rest)]


def halved(plane: np.ndarray) -> np.ndarray:
    """A plane at half the size, or the plane itself if it is small already."""
    if min(plane.shape) < 2 * MIN_SIDE:
        return plane
    rows, columns = (-(-side // 2) for side in plane.shape)
    return cv2.resize(plane, (columns, rows), interpolation=cv2.INTER_AREA)


def _compare(own: np.ndarray, other: np.ndarray, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How `other` differs from `own` along the flow, and how far to trust that."""
    where = positions(resize_flow(flow, own.shape))
    mismatch = sample(other, where) - own
    rows, columns = own.shape
    inside = cv2.inRange(where, (-0.5, -0.5), (columns - 0.5, rows - 0.5))  # 0 or 255
    energy = cv2.blur(mismatch * mismatch, NEIGHBOURHOOD)
    return mismatch, inside * np.float32(MISMATCH / 255) / np.sqrt(energy + MISMATCH**2)


def _inner_flow(outer: np.ndarray, twin_outer: np.ndarray) -> np.ndarray:
    """Motion inside a frame: the mean of how a point arrives and how it leaves."""
    leaving = warp(twin_outer, twin_outer - outer, 0.5, LINEAR)
    return (leaving - outer) / 2
