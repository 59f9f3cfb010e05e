"""Shortest paths in the trellis (section 5), for any cost function."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from fetlab.papers.trellis.graph import Edge, Path, State, Trellis, edges_of

# Costs are asked for a plane at a time, so that they can be measured lazily and side by side.
EdgeCosts = Callable[[Sequence[Edge]], Sequence[float]]
# θ(p_l, p) of equation 5 for every frame of a path.
PathCosts = Callable[[Path], Sequence[float]]


class Shortest(NamedTuple):
    """A shortest path, its cost, and how many edges the search looked at."""

    path: Path
    cost: float
    edges: int


def shortest_path(trellis: Trellis, costs: EdgeCosts, *, prune: bool = True) -> Shortest:
    """Dynamic programming, plane by plane, for fixed edge costs.

    With `prune`, Lemmas 1 and 2 drop a state before its outgoing edges are costed. That is exact
    only if a finer predictor, in time or in QP, never makes an edge dearer.
    """
    psi: dict[State | None, float] = {None: 0.0}
    predictor: dict[State, State | None] = {}
    planes: defaultdict[int, list[State]] = defaultdict(list)
    looked_at = 0
    for start in range(trellis.length):
        plane = planes[start]
        kept = [y for y in plane if not (prune and any(_rules_out(x, y, psi) for x in plane))]
        following = trellis.starting_at(start)
        edges = [(x, y) for x in (kept if start else [None]) for y in following]
        looked_at += len(edges)
        for (x, y), cost in zip(edges, costs(edges), strict=True):
            if y not in psi or psi[x] + cost < psi[y]:
                psi[y], predictor[y] = psi[x] + cost, x
        for state in following:
            planes[state.end].append(state)

    path = [min(planes[trellis.length], key=psi.__getitem__)]
    while previous := predictor[path[-1]]:
        path.append(previous)
    return Shortest(tuple(reversed(path)), psi[path[0]], looked_at)


def _rules_out(x: State, y: State, psi: dict[State | None, float]) -> bool:
    """Both lemmas at once: x is no coarser than y in time or QP, and has a lower cost from s."""
    return psi[x] < psi[y] and x.span <= y.span and x.qp <= y.qp


class Iteration(NamedTuple):
    """A path, the sum of its edge costs, and its measured cost."""

    path: Path
    predicted: float
    measured: float


@dataclass(frozen=True)
class SearchResult:
    """All iterations of the procedure; `converged` is False if the cap ended it."""

    iterations: tuple[Iteration, ...]
    converged: bool

    @property
    def last(self) -> Path:
        """The papers' result."""
        return self.iterations[-1].path

    @property
    def best(self) -> Path:
        """The path with the lowest real cost, which need not be the last."""
        return min(self.iterations, key=lambda iteration: iteration.measured).path


def iterative_shortest_path(
    trellis: Trellis,
    initial: EdgeCosts,
    measure: PathCosts,
    *,
    stop: Literal["repeat", "delta"] = "delta",
    delta: float = 0.0,
    max_iterations: int = 10,
    prune: bool = True,
) -> SearchResult:
    """The papers' Iterative SP Procedure, for costs that depend on the whole path.

    Parameters
    ----------
    initial
        Step 2: each edge's cost if all other frames were SR frames.
    measure
        Each frame's real cost on a given path.
    stop, delta
        "repeat" is the first paper's rule: the same path twice running. "delta" is the second's:
        two successive paths whose real costs differ by no more than `delta`.
    """
    if stop not in ("repeat", "delta"):
        raise ValueError(f"stop must be 'repeat' or 'delta', not {stop!r}")
    raised: dict[Edge, float] = {}

    def costs(edges: Sequence[Edge]) -> list[float]:
        return [raised.get(edge, cost) for edge, cost in zip(edges, initial(edges), strict=True)]

    # Step 1. The papers leave the QP of the all-SR path open; we take the middle one.
    previous = trellis.uniform(1, sorted(trellis.qps)[len(trellis.qps) // 2])
    iterations = [Iteration(previous, sum(costs(edges_of(previous))), sum(measure(previous)))]
    for _ in range(max_iterations):
        path, predicted, _ = shortest_path(trellis, costs, prune=prune)
        edges, real = edges_of(path), measure(path)
        raised.update(zip(edges, map(max, real, costs(edges)), strict=True))
        last = iterations[-1]
        iterations.append(Iteration(path, predicted, sum(real)))
        if path == last.path if stop == "repeat" else abs(sum(real) - last.measured) <= delta:
            return SearchResult(tuple(iterations), converged=True)
    return SearchResult(tuple(iterations), converged=False)
