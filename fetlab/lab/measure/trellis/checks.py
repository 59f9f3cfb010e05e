"""The papers' assumptions, checked on one real GOP: the Markov model, the lemmas, convergence."""

from collections import defaultdict
from itertools import permutations
from typing import Any

import numpy as np

from fetlab.coding.encoder import split_gops
from fetlab.coding.gop import Gop
from fetlab.coding.settings import lagrangian_of
from fetlab.coding.synthesis import MR, SR
from fetlab.coding.trellis.costs import total
from fetlab.coding.trellis.graph import Edge, State, Trellis, edges_of
from fetlab.coding.trellis.planner import LADDER, Planner
from fetlab.coding.trellis.refine import shifted
from fetlab.coding.trellis.scheme import GOP_FRAMES
from fetlab.coding.trellis.search import shortest_path
from fetlab.lab.cache import cached
from fetlab.lab.measure.trellis.curves import LAGRANGIANS, METHOD, WINDOW
from fetlab.video.clip import Clip

MAX_ITERATIONS = 15


def first_gop(clip: Clip) -> Gop:
    """A clip's first GOP, with its SR frames."""
    return next(split_gops(clip, clip.info, METHOD, GOP_FRAMES))


@cached
def markov_errors(gop: Gop) -> list[dict[str, Any]]:
    """How far summed two-frame encodes are from one real chain, in percent."""
    planner, trellis = Planner(gop, METHOD, WINDOW), Trellis(len(gop.reference), LADDER)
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
        model, real = total(planner.edges.costs(edges_of(path))), planner.chains.cost(path)
        rows.append(
            {
                "path": name,
                "real bits": real.rate,
                "model's bits, % off": 100 * (model.rate / real.rate - 1),
                "model's distortion, % off": 100 * (model.distortion / real.distortion - 1),
            }
        )
    return rows


@cached
def shortcut_errors(gop: Gop, count: int = 120) -> list[float]:
    """Percent error in the distortion of random MR and LR edges from synthesising once a state."""
    edges = Planner(gop, METHOD, WINDOW).edges
    pool = [edge for edge in Trellis(len(gop.reference), LADDER).edges() if edge[1].span != SR]
    chosen = [pool[at] for at in np.random.default_rng(0).permutation(len(pool))[:count]]
    pairs = zip(edges.costs(chosen), map(edges.exact_distortion, chosen), strict=True)
    return [round(100 * (cost.distortion / exact - 1), 2) for cost, exact in pairs]


@cached
def search_checks(gop: Gop, traced_qp: int = 27) -> dict[str, Any]:
    """Pruning and monotonicity at each λ, both stopping rules at one, and the paths chosen."""
    planner, trellis = Planner(gop, METHOD, WINDOW), Trellis(len(gop.reference), LADDER)
    return {
        "pruning": [_pruning(planner, trellis, lagrangian) for lagrangian in LAGRANGIANS],
        "convergence": _convergence(planner, lagrangian_of(traced_qp)),
        "selections": {f"{value:.0f}": planner.adapt(value) for value in LAGRANGIANS},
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


def _convergence(planner: Planner, lagrangian: float) -> dict[str, Any]:
    """Costs for each luma sample, so that they read as mean squared errors."""
    gop, objective = planner.chains.gop, planner.objective(lagrangian)
    samples = len(gop.reference) * gop.info.width * gop.info.height
    repeat = planner.search(lagrangian, stop="repeat", max_iterations=MAX_ITERATIONS)
    delta = planner.search(lagrangian, stop="delta", max_iterations=MAX_ITERATIONS)
    return {
        "lagrangian": lagrangian,
        "predicted": [step.predicted / samples for step in repeat.iterations],
        "measured": [step.measured / samples for step in repeat.iterations],
        "stops": {
            rule: len(search.iterations) - 1 if search.converged else None
            for rule, search in (("repeat", repeat), ("delta", delta))
        },
        "schemes": {
            scheme: objective(planner.plan(scheme, lagrangian)) / samples
            for scheme in ("hr", "mr", "fix", "adapt")
        },
    }
