"""The papers' four schemes: which frames of a GOP to code, and at which QPs."""

import math
from collections.abc import Sequence
from typing import Literal

from fetlab.coding.bitstream.h264 import MAX_QP
from fetlab.coding.gop import Gop
from fetlab.coding.settings import qp_of
from fetlab.coding.synthesis import MR, SR
from fetlab.coding.trellis import refine
from fetlab.coding.trellis.costs import Chains, Edges
from fetlab.coding.trellis.graph import Path, Trellis
from fetlab.coding.trellis.search import EdgeCosts, Search, iterative_shortest_path

# The trellis's QPs. Rates and distortions measured on it serve every λ.
LADDER = (22, 27, 32, 37, 42)
LADDER_STEP = 5
# The second paper's δ, as a share of the all-SR path's cost.
RELATIVE_DELTA = 0.005
# The encoder's cap. The papers have none; `published` has one only as a guard.
MAX_ITERATIONS, GUARD_ITERATIONS = 3, 500


def ladder_for(lagrangian: float) -> tuple[int, ...]:
    """`LADDER`, moved by whole steps if λ calls for QPs beyond its ends."""
    qp = round(qp_of(lagrangian))
    steps = math.ceil(max(qp - LADDER[-1], 0) / LADDER_STEP)
    steps -= math.ceil(max(LADDER[0] - qp, 0) / LADDER_STEP)
    moved = (min(max(rung + steps * LADDER_STEP, 0), MAX_QP) for rung in LADDER)
    return tuple(dict.fromkeys(moved))


class Planner:
    """Plans one GOP for any number of λs, keeping every measurement.

    Each scheme's candidates include the answers of the simpler schemes, and the winner is chosen
    by its really measured cost. So at any λ, `adapt` ≤ `fix` ≤ both `hr` and `mr`.
    """

    def __init__(self, gop: Gop, method: str, window: int, edges: Edges | None = None) -> None:
        self.chains = Chains(gop, method, window)
        self.edges = Edges(gop, method, window) if edges is None else edges
        self.length = len(gop.reference)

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

    def published(self, lagrangian: float, qp: int | None = None) -> Search:
        """The second paper's procedure until it stops, or with `qp` the first's. See `.last`."""
        if qp is None:
            return self.search(lagrangian, max_iterations=GUARD_ITERATIONS)
        return self.search(lagrangian, [qp], stop="repeat", max_iterations=GUARD_ITERATIONS)

    def _frames_near(self, lagrangian: float, qp: int) -> Path:
        """The one-QP search at the ladder's nearest QP, whose edges every λ shares."""
        rung = min(ladder_for(lagrangian), key=lambda rung: abs(rung - qp))
        return self.search(lagrangian, [rung]).best

    def search(
        self,
        lagrangian: float,
        qps: Sequence[int] | None = None,
        *,
        stop: Literal["repeat", "delta"] = "delta",
        max_iterations: int = MAX_ITERATIONS,
        prune: bool = True,
    ) -> Search:
        """The Iterative SP Procedure on this GOP, cut off after `max_iterations`."""
        trellis = Trellis(self.length, tuple(qps or ladder_for(lagrangian)))
        all_sr = trellis.uniform(SR, trellis.qps[len(trellis.qps) // 2])
        return iterative_shortest_path(
            trellis,
            self.edge_costs(lagrangian),
            lambda path: [cost.lagrangian(lagrangian) for cost in self.chains.frame_costs(path)],
            stop=stop,
            delta=RELATIVE_DELTA * self.objective(lagrangian)(all_sr),
            max_iterations=max_iterations,
            prune=prune,
        )

    def edge_costs(self, lagrangian: float) -> EdgeCosts:
        """The Markov model's θ for edges."""
        return lambda edges: [cost.lagrangian(lagrangian) for cost in self.edges.costs(edges)]

    def objective(self, lagrangian: float) -> refine.Objective:
        """Θ(p) of equation 4, really measured."""
        return lambda path: self.chains.cost(path).lagrangian(lagrangian)
