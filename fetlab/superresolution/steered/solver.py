"""Half exposures that change as little as possible along the motion.

Each half exposure is *linked* to the one before it and the one after it: pulled back along the
flow, they should look like it. With the exposure constraint built in, that is a least-squares
problem in the detail d, solved here by relaxation. Flow between half exposures is shorter and
less blurred than between captured frames, so the two estimates take turns, from coarse to fine.
Both keep to the regions that move.
"""

from collections.abc import Iterable, Sequence
from threading import Event
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.dense.flow import FlowSettings, dense_flow
from fetlab.motion.dense.patches import find_flow, refine_flow
from fetlab.motion.padded import Padded
from fetlab.motion.regions import Regions, of_frames
from fetlab.motion.sampling import pulled
from fetlab.motion.warp import LINEAR, warp
from fetlab.runtime.parallel import mapped
from fetlab.superresolution.steered import fused
from fetlab.superresolution.steered.terms import SIGNS, TUNING, Link, Pair, Tuning


class Fresh(NamedTuple):
    """When OpenCV's search starts from nothing, with a patch every `stride` pixels.

    It sheds the errors of earlier rounds, but is far slower and skips no cell. So it waits until
    the flow in hand has `lost` such a share of the picture, or such a share is `busy` anyway.
    Planes of over `refined` pixels skip its variational step: enlarging the flow smooths it too.
    """

    stride: int
    lost: float = 0
    busy: float = np.inf
    refined: float = np.inf


class FlowSearch(NamedTuple):
    """A flow search with a patch every `stride` pixels, unless a `fresh` one is due.

    It runs on pictures halved `level` times, and further while they have over so many `pixels`.
    """

    stride: int
    level: int = 0
    pixels: int = 1 << 18
    fresh: Fresh | None = None
    median: int = 0


class Round(NamedTuple):
    """Find the flow again, unless `search` is None, then relax the detail `sweeps` times.

    A round is skipped if its search would be coarser than the flow in hand.
    """

    search: FlowSearch | None
    sweeps: int


# Rounds for each size of picture. The last are at full size, those before at half, and so on.
Schedule = Sequence[Sequence[Round]]


class Flows(NamedTuple):
    """From one half exposure to the adjacent frame's nearer half, and to the other half."""

    outer: np.ndarray
    inner: np.ndarray


class Exposures:
    """One plane of consecutive frames, as the current estimate of their half exposures.

    Attributes
    ----------
    halves
        Each frame's two, in grey levels out of 255 whatever the bit depth.
    busy
        Where each frame moves. Elsewhere its flow is zero, and its detail is left alone.
    flows
        For each frame, the `Flows` of its first and second half.
    shutter
        The share s of a frame's time that is exposed. A frame's halves lie s/2 apart, and
        1 - s/2 from its neighbours'.
    """

    def __init__(
        self,
        captured: Iterable[Padded],
        busy: Sequence[Regions],
        shutter: float = 1,
        tuning: Tuning = TUNING,
    ) -> None:
        self.busy, self.shutter, self.tuning = busy, shutter, tuning
        self.halves: list[Pair] = [(each, each) for each in captured]
        self.flows: dict[int, tuple[Flows, Flows]] = {}

    @classmethod
    def of(
        cls,
        planes: Sequence[np.ndarray],
        peak: int,
        busy: Sequence[Regions] | None = None,
        shutter: float = 1,
        tuning: Tuning = TUNING,
    ) -> "Exposures":
        """Captured planes, each standing for both of its halves."""
        captured = mapped(lambda plane: Padded.of(plane, 255 / peak), planes)
        return cls(captured, busy or of_frames(planes), shutter, tuning)

    def __len__(self) -> int:
        return len(self.halves)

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

    def columns(self, index: int) -> np.ndarray:
        """Where a frame moves, for the kernels."""
        return self.busy[index].columns(self.halves[index][0].plane.shape)

    def solve(self, schedule: Schedule, guide: "Exposures | None" = None) -> "Exposures":
        """Estimate flow and detail in turn, from the flow of `guide` if given."""
        if len(self) < 2:
            return self
        *coarser, rounds = schedule
        small = None
        if coarser:
            halved = mapped(lambda pair: pair[0].halved(), self.halves)
            # The margin of one cell must be one at half size too.
            small = Exposures(
                halved, [each.grown() for each in self.busy], self.shutter, self.tuning
            )
            guide = small.solve(coarser, guide)
        self.flows = dict(guide.flows) if guide else {}

        def split(index: int) -> None:
            whole = self.halves[index][0]
            step = np.zeros_like(whole.values)
            if small:
                step = Padded.of(_enlarged(small.detail(index), whole.plane.shape)).values
            second = whole._replace(values=whole.values - step)
            self.halves[index] = whole._replace(values=np.add(step, whole.values, out=step)), second

        mapped(split, range(len(self)))
        small = guide = None
        moving = {at: self.columns(at) for at, each in enumerate(self.busy) if each.cells.any()}
        for search, sweeps in rounds:
            if search and self._has_finer_flow(search):
                continue
            if search:
                self._find_flows(search)
            self._relax(moving, sweeps)
        return self

    def guide(self, frames: range) -> "Exposures":
        """Some frames' halves, as fully exposed frames that move half as far in each half."""
        halves = (half for index in frames for half in self.halves[index])
        finer = Exposures(halves, [self.busy[index] for index in frames for _ in SIGNS])
        for index in frames:
            first, second = self.flows[index]
            for back, forth in (first.outer, first.inner), (second.inner, second.outer):
                finer._link(len(finer.flows), back / 2, forth / 2)
        return finer

    def _relax(self, moving: dict[int, np.ndarray], sweeps: int) -> None:
        """Even and odd frames take turns, each after its neighbours: threads change nothing."""
        steps = {
            at: fused.relaxer(self.halves[at], self.links(at), moving[at], self.tuning)
            for at in moving
        }
        turns = [(turn, at) for turn in range(2 * sweeps) for at in steps if at % 2 == turn % 2]
        done = {each: Event() for each in turns}

        def step(key: tuple[int, int]) -> None:
            turn, at = key
            try:
                for before in done.keys() & {
                    (turn - 1, at - 1),
                    (turn - 1, at + 1),
                    (turn - 2, at),
                }:
                    done[before].wait()
                steps[at]()
            finally:
                done[key].set()

        mapped(step, turns)

    def _link(self, index: int, back: np.ndarray, forth: np.ndarray) -> None:
        self.flows[index] = self._with_inner(back, forth), self._with_inner(forth, back)

    def _with_inner(self, outer: np.ndarray, other_outer: np.ndarray) -> Flows:
        """Motion inside a frame: at the mean of the speeds at which a point arrives and leaves."""
        scale = self.shutter / (2 - self.shutter) / 2
        leaving = warp(other_outer, other_outer - outer, scale, LINEAR)
        return Flows(outer, cv2.addWeighted(leaving, scale, outer, -scale, 0))

    def _has_finer_flow(self, search: FlowSearch) -> bool:
        columns = self.halves[0][0].shrunk(search.pixels, search.level).columns
        return bool(self.flows) and columns < self.flows[0][0].outer.shape[1]

    def _find_flows(self, search: FlowSearch) -> None:
        def shrunk(pair: Pair) -> list[Padded]:
            return [half.shrunk(search.pixels, search.level) for half in pair]

        small = mapped(shrunk, self.halves)

        def outer(index: int, half: int) -> np.ndarray:
            pictures = small[index][half], small[index - SIGNS[half]][1 - half]
            busy = self.busy[index]
            if not (known := self.flows.get(index)):
                # At first the halves are the captured frames, which lie a whole frame apart.
                return find_flow(*pictures, search.stride, busy=busy) * np.float32(
                    1 - self.shutter / 2
                )
            flow, fresh = known[half].outer, search.fresh
            if fresh and (
                busy.cells.mean() >= fresh.busy
                or _lost(*pictures, flow, busy, self.tuning) >= fresh.lost
            ):
                refinement = int(self.halves[index][0].plane.size <= fresh.refined)
                settings = FlowSettings(0, stride=fresh.stride, descent=12, refinement=refinement)
                return dense_flow(pictures[0].plane, pictures[1].plane, settings=settings)
            return refine_flow(*pictures, flow, search.stride, search.median, busy)

        def update(index: int) -> None:
            found = {h: outer(index, h) for h in (0, 1) if 0 <= index - SIGNS[h] < len(self)}
            # Motion is taken to continue beyond the first and last frames.
            back, forth = (found[half] if half in found else -found[1 - half] for half in (0, 1))
            self._link(index, back, forth)

        mapped(update, range(len(self)))


def _lost(source: Padded, target: Padded, flow: np.ndarray, busy: Regions, tuning: Tuning) -> float:
    """The share of a picture that a flow fails to explain; all of a tiny one counts."""
    if source.plane.size <= tuning.cheap:
        return 1
    return float(np.mean(cv2.absdiff(pulled(target, flow, busy).plane, source.plane) > tuning.lost))


def _enlarged(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if plane.shape == shape:
        return plane
    doubled = cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC)
    return doubled[: shape[0], : shape[1]]
