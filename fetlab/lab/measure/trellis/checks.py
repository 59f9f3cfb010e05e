"""The papers' assumptions, checked on one real GOP: the Markov model, the lemmas, convergence."""

from collections import defaultdict
from itertools import permutations
from typing import Any

import numpy as np

from fetlab.coding.gop import Gop
from fetlab.coding.settings import lagrangian_of
from fetlab.coding.trellis.costs import Chains, Edges
from fetlab.coding.trellis.planner import Planner
from fetlab.coding.trellis.refine import shifted
from fetlab.lab.cache import cached
from fetlab.lab.measure.trellis.curves import WHOLE_GOP, gops_of
from fetlab.lab.measure.trellis.plans import LAGRANGIANS, METHOD, WINDOW, planned, with_window
from fetlab.papers.trellis.costs import total
from fetlab.papers.trellis.graph import MR, SR, Edge, Path, State, Trellis, edges_of
from fetlab.papers.trellis.planner import LADDER
from fetlab.papers.trellis.search import SearchResult, shortest_path
from fetlab.video.clip import Clip

# How far the second paper's procedure is followed, past its stop, to see where it would go.
MAX_ITERATIONS = 15


def first_gop(clip: Clip) -> Gop:
    """A clip's first GOP, with its SR frames."""
    return next(gops_of(clip))


@cached
def markov_errors(gop: Gop) -> list[dict[str, Any]]:
    """How far the summed edge costs are from one real chain, in percent."""
    chains, edges = Chains(gop, METHOD, WINDOW), Edges(gop, METHOD, WINDOW)
    cold, trellis = Edges(gop, METHOD, WINDOW, warm=False), Trellis(len(gop.reference), LADDER)
    captured = trellis.uniform(MR, 32)
    paths = {
        "all SR at QP 32": trellis.uniform(SR, 32),
        "all MR at QP 32": captured,
        "MR, QP 27 and 37 in turn": shifted(
            captured, [(-5, 5)[s.start // 2 % 2] for s in captured]
        ),
        "MR, QP 22 then 37 throughout": shifted(
            captured, [5 if s.start else -10 for s in captured]
        ),
    }
    rows = []
    for name, path in paths.items():
        model, unwarmed = (total(one.costs(edges_of(path))) for one in (edges, cold))
        real = chains.cost(path)
        rows.append(
            {
                "path": name,
                "real bits": real.rate,
                "model's bits, % off": 100 * (model.rate / real.rate - 1),
                "model's distortion, % off": 100 * (model.distortion / real.distortion - 1),
                "bits without the warm-up, % off": 100 * (unwarmed.rate / real.rate - 1),
            }
        )
    return rows


@cached
def shortcut_errors(gop: Gop, count: int = 120) -> list[float]:
    """Percent error in the distortion of random MR and LR edges from synthesising once a state."""
    edges = Edges(gop, METHOD, WINDOW)
    pool = [edge for edge in Trellis(len(gop.reference), LADDER).edges() if edge[1].span != SR]
    chosen = [pool[at] for at in np.random.default_rng(0).permutation(len(pool))[:count]]
    pairs = zip(edges.costs(chosen), map(edges.exact_distortion, chosen), strict=True)
    return [round(100 * (cost.distortion / exact - 1), 2) for cost, exact in pairs]


@cached
def search_checks(gop: Gop, traced_qp: int = 27) -> dict[str, Any]:
    """Pruning and monotonicity at each λ, both papers' iterations at one, and the paths chosen."""
    planner, trellis = planned(gop).planner, Trellis(len(gop.reference), LADDER)
    on_ladder = [lagrangian_of(qp) for qp in reversed(LADDER)]
    return {
        "pruning": [_pruning(planner, trellis, lagrangian) for lagrangian in on_ladder],
        "convergence": _convergence(planner, traced_qp),
        "selections": {f"{value:.0f}": planner.adapt(value) for value in LAGRANGIANS},
        "published": {f"{value:.0f}": planner.published(value).last for value in LAGRANGIANS},
    }


def _pruning(planner: Planner, trellis: Trellis, lagrangian: float) -> dict[str, float]:
    costs = planner.edge_costs(lagrangian)
    full, pruned = (shortest_path(trellis, costs, prune=prune) for prune in (False, True))
    edges = trellis.edges()
    in_time, in_qp = violations(dict(zip(edges, costs(edges), strict=True)))
    return {
        "λ": round(lagrangian),
        "Lemma 1 violated, %": in_time,
        "Lemma 2 violated, %": in_qp,
        "edges": full.edges,
        "edges saved, %": 100 * (1 - pruned.edges / full.edges),
        "cost lost, %": 100 * (pruned.cost / full.cost - 1),
    }


def violations(costs: dict[Edge, float]) -> tuple[float, float]:
    """Percent of comparisons that a finer predictor loses: finer in time, and finer in QP."""
    predictors = defaultdict[State, list[State]](list)
    for x, y in costs:
        if x:
            predictors[y].append(x)
    in_time, in_qp = [], []
    for y, candidates in predictors.items():
        for fine, coarse in permutations(candidates, 2):
            if fine.qp == coarse.qp and fine.span < coarse.span:
                in_time.append(costs[fine, y] > costs[coarse, y])
            elif fine.span == coarse.span and fine.qp < coarse.qp:
                in_qp.append(costs[fine, y] > costs[coarse, y])
    return 100 * float(np.mean(in_time)), 100 * float(np.mean(in_qp))


def _convergence(planner: Planner, qp: int) -> dict[str, Any]:
    """The second paper's course and, under "first paper", that on one QP with its decoder."""
    lagrangian, whole = lagrangian_of(qp), with_window(planner, WHOLE_GOP)
    searches = {"repeat": whole.published(lagrangian, qp), "delta": planner.published(lagrangian)}
    length = max(MAX_ITERATIONS, len(searches["delta"].iterations) - 1)
    onwards = planner.search(lagrangian, stop="repeat", max_iterations=length)
    schemes = {scheme: planner.plan(scheme, lagrangian) for scheme in ("hr", "mr", "fix", "adapt")}
    at_one_qp = {scheme: whole.plan(scheme, lagrangian, qp) for scheme in ("hr", "mr")}
    return {
        "lagrangian": lagrangian,
        "stops": {
            rule: len(search.iterations) - 1 if search.converged else None
            for rule, search in searches.items()
        },
        **_course(planner, lagrangian, onwards, schemes),
        "first paper": _course(whole, lagrangian, searches["repeat"], at_one_qp),
    }


def _course(
    planner: Planner, lagrangian: float, search: SearchResult, schemes: dict[str, Path]
) -> dict[str, Any]:
    """Costs for each luma sample, so that they read as mean squared errors."""
    gop, objective = planner.chains.gop, planner.objective(lagrangian)
    samples = len(gop.reference) * gop.info.width * gop.info.height
    return {
        "predicted": [step.predicted / samples for step in search.iterations],
        "measured": [step.measured / samples for step in search.iterations],
        "schemes": {scheme: objective(path) / samples for scheme, path in schemes.items()},
    }
