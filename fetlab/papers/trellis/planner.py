"""The papers' procedure on one GOP: choose its frames and QPs for a Lagrange multiplier λ."""

from collections.abc import Callable, Sequence
from typing import Literal

from fetlab.papers.trellis.costs import Chains, Edges
from fetlab.papers.trellis.graph import SR, Path, Trellis
from fetlab.papers.trellis.search import EdgeCosts, SearchResult, iterative_shortest_path

# The trellis's QPs. Rates and distortions measured on it serve every λ.
LADDER = (22, 27, 32, 37, 42)
# The second paper's δ, as a share of the all-SR path's cost.
RELATIVE_DELTA = 0.005
# The encoder's cap. The papers have none; `published` has one only as a guard.
MAX_ITERATIONS, GUARD_ITERATIONS = 3, 500


class Planner:
    """Plans one GOP for any number of λs. It keeps every rate and distortion that it measures."""

    def __init__(self, chains: Chains, edges: Edges) -> None:
        self.chains, self.edges = chains, edges
        self.length = len(chains.gop.reference)

    def published(self, lagrangian: float, qp: int | None = None) -> SearchResult:
        """The second paper's procedure until it stops, or with `qp` the first's. See `.last`."""
        if qp is None:
            return self.search(lagrangian, max_iterations=GUARD_ITERATIONS)
        return self.search(lagrangian, [qp], stop="repeat", max_iterations=GUARD_ITERATIONS)

    def search(
        self,
        lagrangian: float,
        qps: Sequence[int] | None = None,
        *,
        stop: Literal["repeat", "delta"] = "delta",
        max_iterations: int = MAX_ITERATIONS,
        prune: bool = True,
    ) -> SearchResult:
        """The Iterative SP Procedure on this GOP, cut off after `max_iterations`."""
        trellis = Trellis(self.length, tuple(qps or self.qps_for(lagrangian)))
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

    def qps_for(self, lagrangian: float) -> tuple[int, ...]:
        """The QPs that the trellis offers."""
        return LADDER

    def edge_costs(self, lagrangian: float) -> EdgeCosts:
        """The Markov model's θ for edges."""
        return lambda edges: [cost.lagrangian(lagrangian) for cost in self.edges.costs(edges)]

    def objective(self, lagrangian: float) -> Callable[[Path], float]:
        """Θ(p) of equation 4, really measured."""
        return lambda path: self.chains.cost(path).lagrangian(lagrangian)
