"""The papers' four schemes, with our refinements of the QPs that their procedure chooses."""

import math

from fetlab.coding.bitstream.h264 import MAX_QP
from fetlab.coding.gop import Gop
from fetlab.coding.settings import qp_of
from fetlab.coding.trellis import refine
from fetlab.coding.trellis.costs import Chains, Edges
from fetlab.papers.trellis import planner
from fetlab.papers.trellis.graph import MR, SR, Path, Trellis
from fetlab.papers.trellis.planner import LADDER

LADDER_STEP = 5


def ladder_for(lagrangian: float) -> tuple[int, ...]:
    """`LADDER`, moved by whole steps if λ calls for QPs beyond its ends."""
    qp = round(qp_of(lagrangian))
    steps = math.ceil(max(qp - LADDER[-1], 0) / LADDER_STEP)
    steps -= math.ceil(max(LADDER[0] - qp, 0) / LADDER_STEP)
    moved = (min(max(rung + steps * LADDER_STEP, 0), MAX_QP) for rung in LADDER)
    return tuple(dict.fromkeys(moved))


class Planner(planner.Planner):
    """Plans one GOP of our stream by any of the schemes.

    Each scheme's candidates include the answers of the simpler schemes, and the winner is chosen
    by its really measured cost. So at any λ, `adapt` ≤ `fix` ≤ both `hr` and `mr`.
    """

    chains: Chains
    edges: Edges

    def __init__(self, gop: Gop, method: str, window: int, edges: Edges | None = None) -> None:
        edges = Edges(gop, method, window) if edges is None else edges
        super().__init__(Chains(gop, method, window), edges)

    def qps_for(self, lagrangian: float) -> tuple[int, ...]:
        """The papers' QPs, moved to suit λ."""
        return ladder_for(lagrangian)

    def plan(self, scheme: str, lagrangian: float, qp: int | None = None) -> Path:
        """A scheme's path. `qp` pins the one QP of "hr", "mr" and "fix"."""
        if scheme == "adapt":
            return self.adapt(lagrangian)
        if scheme == "fix":
            return self.fix(lagrangian, qp)
        return self.uniform(SR if scheme == "hr" else MR, lagrangian, qp)

    def uniform(self, span: int, lagrangian: float, qp: int | None = None) -> Path:
        """All SR or all MR frames, at `qp` or at the best QP for λ."""
        trellis = Trellis(self.length, ())
        if qp is not None:
            return trellis.uniform(span, qp)
        # An MR frame's error counts twice, which makes a finer QP worth its bits.
        guess = trellis.uniform(span, round(qp_of(lagrangian * (1.3 if span == SR else 0.8))))
        return refine.descend(guess, refine.all_frames(1), self.objective(lagrangian))

    def fix(self, lagrangian: float, qp: int | None = None) -> Path:
        """Frames chosen by shortest path, at `qp` or at the best single QP, or a simpler path."""
        objective = self.objective(lagrangian)
        hr, mr = (self.uniform(span, lagrangian, qp) for span in (SR, MR))
        if qp is not None:
            return refine.cheapest([self.search(lagrangian, [qp]).best, hr, mr], objective)
        middle = (hr[0].qp + mr[0].qp + 1) // 2
        mixed = refine.levelled(self._frames_near(lagrangian, middle), middle, middle)
        mixed = refine.descend(mixed, refine.all_frames(1), objective)
        return refine.cheapest([mixed, hr, mr], objective)

    def adapt(self, lagrangian: float) -> Path:
        """Frames and QPs chosen together, then refined by real encodes."""
        objective = self.objective(lagrangian)
        sr_qp, mr_qp = (self.uniform(span, lagrangian)[0].qp for span in (SR, MR))
        frames = self._frames_near(lagrangian, (sr_qp + mr_qp + 1) // 2)
        candidates = [
            self.search(lagrangian).best,
            self.fix(lagrangian),
            refine.levelled(frames, max(sr_qp, mr_qp + 3), mr_qp),
        ]
        return refine.polish(
            refine.cheapest(candidates, objective),
            objective,
            quick=lambda path: self.chains.coding_cost(path).lagrangian(lagrangian),
        )

    def _frames_near(self, lagrangian: float, qp: int) -> Path:
        """The one-QP search at the ladder's nearest QP, whose edges every λ shares."""
        rung = min(ladder_for(lagrangian), key=lambda rung: abs(rung - qp))
        return self.search(lagrangian, [rung]).best
