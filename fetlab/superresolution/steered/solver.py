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

from fetlab.motion.dense.flow import FlowSettings, dense_flow
from fetlab.motion.dense.patches import find_flow, refine_flow
from fetlab.motion.padded import Padded
from fetlab.motion.warp import LINEAR, warp
from fetlab.runtime.parallel import ordered_map
from fetlab.superresolution.steered import fused
from fetlab.superresolution.steered.terms import SIGNS, Link, Pair


class Search(NamedTuple):
    """A flow search with a patch every `stride` pixels.

    It runs on pictures halved `level` times, and further while they have over so many `pixels`.
    A `fresh` one is OpenCV's, from nothing: slower, but it sheds the errors of earlier rounds.
    """

    stride: int
    level: int = 0
    pixels: int = 1 << 18
    fresh: bool = False


class Round(NamedTuple):
    """Find the flow again, unless `search` is None, then relax the detail `sweeps` times.

    A round is skipped if its search would be coarser than the flow in hand.
    """

    search: Search | None
    sweeps: int


# Rounds for each size of picture. The last are at full size, those before at half, and so on.
Schedule = Sequence[Sequence[Round]]


class Flows(NamedTuple):
    """From one half exposure to the adjacent frame's nearer half, and to its own twin."""

    outer: np.ndarray
    inner: np.ndarray


class Exposures:
    """One plane of consecutive frames, as the current estimate of their half exposures.

    Attributes
    ----------
    halves
        Each frame's two, in grey levels out of 255 whatever the bit depth.
    flows
        For each frame, the `Flows` of its first and second half.
    shutter
        The share s of a frame's time that is exposed. A frame's halves lie s/2 apart, and
        1 - s/2 from its neighbours'.
    """

    def __init__(self, captured: Iterable[Padded], shutter: float = 1) -> None:
        self.shutter = shutter
        self.halves: list[Pair] = [(each, each) for each in captured]
        self.flows: dict[int, tuple[Flows, Flows]] = {}

    @classmethod
    def of(cls, planes: Sequence[np.ndarray], peak: int, shutter: float = 1) -> "Exposures":
        """Captured planes, each standing for both of its halves."""
        return cls(ordered_map(lambda plane: Padded.of(plane, 255 / peak), planes), shutter)

    def __len__(self) -> int:
        return len(self.halves)

    def whole(self, index: int) -> np.ndarray:
        """A frame's M, in grey levels."""
        first, second = self.halves[index]
        return cv2.addWeighted(first.plane, 0.5, second.plane, 0.5, 0)

    def detail(self, index: int) -> np.ndarray:
        """A frame's d, in grey levels."""
        first, second = self.halves[index]
        return cv2.addWeighted(first.plane, 0.5, second.plane, -0.5, 0)

    def around(self, index: int) -> tuple[Pair, list[Link], list[Pair]]:
        """A frame's halves, their links across its boundaries, and the frames there."""
        sides = [(half, index - sign) for half, sign in enumerate(SIGNS)]
        others = {half: self.halves[at] for half, at in sides if 0 <= at < len(self)}
        links = [Link(h, pair[1 - h], self.flows[index][h].outer, 1) for h, pair in others.items()]
        return self.halves[index], links, list(others.values())

    def links(self, index: int) -> list[Link]:
        """All of a frame's links."""
        halves, outer, _ = self.around(index)
        return [*(Link(h, halves[1 - h], self.flows[index][h].inner, 2) for h in (0, 1)), *outer]

    def solve(self, schedule: Schedule, guide: "Exposures | None" = None) -> "Exposures":
        """Estimate flow and detail in turn, from the flow of `guide` if given."""
        if len(self) < 2:
            return self
        *coarser, rounds = schedule
        small = None
        if coarser:
            small = Exposures(ordered_map(lambda pair: pair[0].halved(), self.halves), self.shutter)
            guide = small.solve(coarser, guide)
        self.flows = dict(guide.flows) if guide else {}

        def split(index: int) -> None:
            whole = self.halves[index][0]
            step = np.zeros_like(whole.values)
            if small:
                step = Padded.of(_enlarged(small.detail(index), whole.plane.shape)).values
            second = whole._replace(values=whole.values - step)
            self.halves[index] = whole._replace(values=np.add(step, whole.values, out=step)), second

        list(ordered_map(split, range(len(self))))
        small = guide = None
        for search, sweeps in rounds:
            if search and self._has_finer_flow(search):
                continue
            if search:
                self._find_flows(search)
            # Frames of one parity depend only on the other, so threads cannot change the result.
            for parity in (0, 1) * sweeps:
                list(ordered_map(self._relax, range(parity, len(self), 2)))
        return self

    def guide(self, frames: range) -> "Exposures":
        """Some frames' halves, as fully exposed frames that move half as far in each half."""
        finer = Exposures(half for index in frames for half in self.halves[index])
        for index in frames:
            first, second = self.flows[index]
            for back, forth in (first.outer, first.inner), (second.inner, second.outer):
                finer._link(len(finer.flows), back / 2, forth / 2)
        return finer

    def _link(self, index: int, back: np.ndarray, forth: np.ndarray) -> None:
        self.flows[index] = self._with_inner(back, forth), self._with_inner(forth, back)

    def _with_inner(self, outer: np.ndarray, twin_outer: np.ndarray) -> Flows:
        """Motion inside a frame: at the mean of the speeds at which a point arrives and leaves."""
        scale = self.shutter / (2 - self.shutter) / 2
        leaving = warp(twin_outer, twin_outer - outer, scale, LINEAR)
        return Flows(outer, cv2.addWeighted(leaving, scale, outer, -scale, 0))

    def _has_finer_flow(self, search: Search) -> bool:
        columns = self.halves[0][0].shrunk(search.pixels, search.level).columns
        return bool(self.flows) and columns < self.flows[0][0].outer.shape[1]

    def _relax(self, index: int) -> None:
        fused.relax(self.halves[index], self.links(index))

    def _find_flows(self, search: Search) -> None:
        def shrunk(pair: Pair) -> list[Padded]:
            return [half.shrunk(search.pixels, search.level) for half in pair]

        small = list(ordered_map(shrunk, self.halves))

        def outer(index: int, half: int) -> np.ndarray:
            pictures = small[index][half], small[index - SIGNS[half]][1 - half]
            if search.fresh:
                settings = FlowSettings(0, stride=search.stride, descent=12, refinement=1)
                return dense_flow(pictures[0].plane, pictures[1].plane, settings=settings)
            if known := self.flows.get(index):
                return refine_flow(*pictures, known[half].outer, search.stride)
            # At first the halves are the captured frames, which lie a whole frame apart.
            return find_flow(*pictures, search.stride) * np.float32(1 - self.shutter / 2)

        def update(index: int) -> None:
            found = {h: outer(index, h) for h in (0, 1) if 0 <= index - SIGNS[h] < len(self)}
            # Motion is taken to continue beyond the first and last frames.
            back, forth = (found[half] if half in found else -found[1 - half] for half in (0, 1))
            self._link(index, back, forth)

        list(ordered_map(update, range(len(self))))


def _enlarged(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if plane.shape == shape:
        return plane
    doubled = cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC)
    return doubled[: shape[0], : shape[1]]
