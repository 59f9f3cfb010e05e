"""Half exposures that change as little as possible along the motion.

Each half exposure is *linked* to the one before it and the one after it: pulled back along the
flow, they should look like it. With the exposure constraint built in, that is a linear problem in
the detail d, solved here by relaxation. Flow between half exposures is shorter and less blurred
than between captured frames, so the two estimates take turns, from coarse to fine.

`auto` streams are decoded with this solver, so its constants belong to the stream format.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.flow import FlowSettings, dense_flow, resize_flow
from fetlab.motion.warp import LINEAR, positions, sample, warp
from fetlab.parallel import ordered_map

# The half exposures of a frame M are M + SIGNS[half] * d.
SIGNS = (1, -1)

# A link whose local mismatch exceeds this many grey levels loses weight.
MISMATCH = 3.0
# The pull of d towards zero, which decides the patterns that motion hides completely.
DAMPING = 0.015
OVER_RELAXATION = 1.55
NEIGHBOURHOOD = (5, 5)

# Bounds on the grid that flow is found on.
MAX_FLOW_PIXELS = 2**18
MIN_FLOW_SIDE = 24


class Round(NamedTuple):
    """Find flow on a grid halved `level` times, then relax the detail `sweeps` times."""

    level: int
    sweeps: int
    stride: int = 4
    refinement: int = 3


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
        self.shape = planes[0].shape
        self.details = [np.zeros(self.shape, np.float32) for _ in planes]
        self.links: list[tuple[Links, ...]] = []

    def __len__(self) -> int:
        return len(self.planes)

    def captured(self, index: int) -> np.ndarray:
        """A frame in grey levels; the end frames stand in for those beyond them."""
        return self.planes[min(max(index, 0), len(self) - 1)] * self.gain

    def half(self, index: int, half: int) -> np.ndarray:
        """The first (0) or second (1) half exposure of a frame."""
        return cv2.scaleAdd(self.details[index], SIGNS[half], self.captured(index))

    def adjacent(self, index: int, half: int) -> np.ndarray | None:
        """The half exposure that touches this one across the frame boundary, if any."""
        other = index - SIGNS[half]
        return self.half(other, 1 - half) if 0 <= other < len(self) else None

    def solve(self, rounds: Iterable[Round]) -> "Exposures":
        """Estimate flow and detail in turn. A lone frame has neither."""
        for number, step in enumerate(rounds):
            # At first the halves are the captured frames, which lie two half exposures apart.
            self._find_links(step, reach=1.0 if number else 0.5)
            self._relax(step.sweeps)
        return self

    def follow(self, guide: "Exposures", sweeps: int) -> "Exposures":
        """Estimate the detail along the flow of another plane, as chroma follows luma."""
        self.links = guide.links
        self._relax(sweeps)
        return self

    def _find_links(self, step: Round, reach: float) -> None:
        size = _flow_size(self.shape, step.level)
        settings = FlowSettings(0, 8, step.stride, 12, step.refinement, 20.0)

        def outer_flow(index: int, half: int) -> np.ndarray | None:
            if (adjacent := self.adjacent(index, half)) is None:
                return None
            source, target = (
                cv2.resize(plane, size, interpolation=cv2.INTER_AREA)
                for plane in (self.half(index, half), adjacent)
            )
            return dense_flow(source, target, 255, settings) * np.float32(reach)

        def links(index: int) -> tuple[Links, ...]:
            back, forth = outer_flow(index, 0), outer_flow(index, 1)
            if back is None:
                back = np.zeros((*size[::-1], 2), np.float32) if forth is None else -forth
            if forth is None:
                forth = -back
            return Links(back, _inner_flow(back, forth)), Links(forth, _inner_flow(forth, back))

        self.links = list(ordered_map(links, range(len(self))))

    def _relax(self, sweeps: int) -> None:
        # Frames of one parity depend only on the other, so threads cannot change the result.
        for sweep in range(2 * sweeps):
            chosen = range(sweep % 2, len(self), 2)
            self.details[sweep % 2 :: 2] = ordered_map(self._relaxed, chosen)

    def _relaxed(self, index: int) -> np.ndarray:
        detail = self.details[index]
        halves = self.half(index, 0), self.half(index, 1)
        pull, stiffness = -DAMPING * detail, np.full_like(detail, DAMPING)
        for half, links in enumerate(self.links[index]):
            # A step in d moves the twin the opposite way, so that link closes twice as fast.
            pairs = [(halves[1 - half], links.inner, 2)]
            if (adjacent := self.adjacent(index, half)) is not None:
                pairs.append((adjacent, links.outer, 1))
            for other, flow, closing in pairs:
                mismatch, weight = _compare(halves[half], other, flow)
                cv2.scaleAdd(mismatch * weight, SIGNS[half], pull, dst=pull)
                cv2.scaleAdd(weight, closing, stiffness, dst=stiffness)
        return cv2.scaleAdd(pull / stiffness, OVER_RELAXATION, detail)


def _compare(own: np.ndarray, other: np.ndarray, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How `other` differs from `own` along the flow, and how far to trust that."""
    where = positions(resize_flow(flow, own.shape))
    mismatch = sample(other, where) - own
    weight = MISMATCH / np.sqrt(cv2.blur(mismatch * mismatch, NEIGHBOURHOOD) + MISMATCH**2)
    rows, columns = own.shape
    weight *= cv2.inRange(where, (-0.5, -0.5), (columns - 0.5, rows - 0.5)) > 0
    return mismatch, weight


def _inner_flow(outer: np.ndarray, twin_outer: np.ndarray) -> np.ndarray:
    """Motion inside a frame: the mean of how a point arrives and how it leaves."""
    leaving = warp(twin_outer, twin_outer - outer, 0.5, LINEAR)
    return (leaving - outer) / 2


def _flow_size(shape: tuple[int, ...], level: int) -> tuple[int, int]:
    rows, columns = shape
    while rows * columns > MAX_FLOW_PIXELS:
        rows, columns = -(-rows // 2), -(-columns // 2)
    for _ in range(level):
        if min(rows, columns) >= 2 * MIN_FLOW_SIDE:
            rows, columns = -(-rows // 2), -(-columns // 2)
    return columns, rows
