import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fetlab.papers.trellis.graph import State, Trellis, edges_of
from fetlab.papers.trellis.search import iterative_shortest_path, shortest_path

trellises = st.builds(
    Trellis, st.sampled_from([2, 4, 6]), st.sampled_from([(30,), (24, 30), (36, 24, 30)])
)
seeds = st.integers(0, 2**32)
seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)


def lookup(table):
    return lambda edges: [table[edge] for edge in edges]


def path_cost(table, path):
    return sum(table[edge] for edge in edges_of(path))


def brute_force(trellis, table):
    return min(path_cost(table, path) for path in trellis.paths())


def arbitrary_costs(trellis, seed):
    rng = random.Random(seed)
    return {edge: rng.randrange(20) for edge in trellis.edges()}


def monotone_costs(trellis, seed):
    """An edge costs the most of any edge from a predictor that is no coarser."""
    raw = arbitrary_costs(trellis, seed)
    return {
        (x, y): max(
            cost
            for (other, target), cost in raw.items()
            if target == y and (x is None or (other.span <= x.span and other.qp <= x.qp))
        )
        for x, y in raw
    }


@seeded
@given(trellises, seeds)
def test_without_pruning_any_costs_give_the_brute_force_optimum(trellis, seed):
    table = arbitrary_costs(trellis, seed)
    found = shortest_path(trellis, lookup(table), prune=False)
    assert found.cost == path_cost(table, found.path) == brute_force(trellis, table)
    assert found.edges == len(table)


@seeded
@given(trellises, seeds)
def test_with_pruning_monotone_costs_give_the_brute_force_optimum(trellis, seed):
    table = monotone_costs(trellis, seed)
    found = shortest_path(trellis, lookup(table), prune=True)
    assert found.cost == path_cost(table, found.path) == brute_force(trellis, table)


@pytest.mark.parametrize(
    ("qps", "coarse"), [((30,), State(0, 2, 30)), ((24, 30), State(0, 1, 30))], ids=["1", "2"]
)
def test_each_lemma_skips_edges_and_fails_without_monotonicity(qps, coarse):
    trellis = Trellis(4, qps)
    table = {(x, y): 10 * (y.span > 1) + 5 for x, y in trellis.edges()}
    table[None, coarse] = 11
    table.update({(x, y): -50 for x, y in table if x == coarse})
    asked = []

    def costs(edges):
        asked.extend(edges)
        return lookup(table)(edges)

    assert shortest_path(trellis, costs).cost > brute_force(trellis, table)
    assert all(x != coarse for x, _ in asked)


def dependent_costs(table):
    """An MR or LR frame gets dearer with each other such frame on the path."""

    def measure(path):
        others = sum(state.span > 1 for state in path) - 1
        return [table[x, y] + (4 * others if y.span > 1 else 0) for x, y in edges_of(path)]

    return measure


@seeded
@given(trellises, seeds)
def test_the_repeat_rule_converges_on_an_upper_bound(trellis, seed):
    table = arbitrary_costs(trellis, seed)
    measure = dependent_costs(table)
    search = iterative_shortest_path(
        trellis, lookup(table), measure, stop="repeat", max_iterations=500, prune=False
    )
    *_, before, last = search.iterations
    assert search.converged
    assert last.path == before.path
    assert last.predicted >= last.measured >= min(sum(measure(p)) for p in trellis.paths())
    assert sum(measure(search.best)) == min(step.measured for step in search.iterations)
    promises = [step.predicted for step in search.iterations[1:]]
    assert promises == sorted(promises)


def test_the_delta_rule_and_the_cap():
    trellis = Trellis(8, (30,))
    table = {(x, y): 9 if y.span == 1 else 2 for x, y in trellis.edges()}
    arguments = trellis, lookup(table), dependent_costs(table)
    loose = iterative_shortest_path(*arguments, stop="delta", delta=1000)
    assert (len(loose.iterations), loose.converged) == (2, True)
    capped = iterative_shortest_path(*arguments, stop="delta", delta=0, max_iterations=1)
    assert (len(capped.iterations), capped.converged) == (2, False)
    assert [state.span for state in capped.best] == [4, 4]
