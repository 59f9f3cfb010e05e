import pickle

import pytest

from fetlab.coding.encoder import split_gops
from fetlab.coding.settings import lagrangian_of
from fetlab.coding.trellis.costs import Edges
from fetlab.coding.trellis.planner import Planner, ladder_for
from fetlab.papers.trellis.graph import State, edges_of
from fetlab.papers.trellis.planner import LADDER


@pytest.fixture(scope="module")
def planner(gop):
    return Planner(gop, "selfsim", 30)


@pytest.mark.parametrize("qp", [24, 38])
def test_each_scheme_is_at_least_as_good_as_the_simpler_ones(planner, qp):
    lagrangian = lagrangian_of(qp)
    paths = {scheme: planner.plan(scheme, lagrangian) for scheme in ("adapt", "fix", "hr", "mr")}
    cost = {scheme: planner.objective(lagrangian)(path) for scheme, path in paths.items()}
    assert cost["adapt"] <= cost["fix"] <= min(cost["hr"], cost["mr"])
    assert len({state.qp for state in paths["fix"]}) == 1
    assert {state.span for state in paths["hr"]} == {1}
    assert {state.span for state in paths["mr"]} == {2}


def test_a_further_lambda_reuses_the_measurements(gop):
    planner = Planner(gop, "linear", 30)
    planner.search(100, [27, 32], prune=False)
    measured = len(planner.edges)
    planner.search(400, [27, 32], prune=False)
    assert len(planner.edges) == measured > 0


def test_the_markov_model_is_exact_for_the_first_two_frames(planner):
    path = (State(0, 1, 27), State(1, 1, 32), *(State(at, 2, 32) for at in range(2, 16, 2)))
    model, real = planner.edges.costs(edges_of(path)), planner.chains.frame_costs(path)
    assert model[1] == real[1]
    assert model[0].distortion == real[0].distortion


def test_planned_costs_are_those_of_the_packets(planner):
    path = planner.plan("adapt", 200)
    coded = planner.chains.coded(path)
    assert (coded.bits, coded.error) == planner.chains.cost(path)


def test_the_ladder_follows_lambda_beyond_its_ends():
    assert ladder_for(lagrangian_of(22)) == ladder_for(lagrangian_of(42)) == LADDER
    assert ladder_for(lagrangian_of(15)) == (12, 17, 22, 27, 32)
    assert ladder_for(1e30) == (32, 37, 42, 47, 51)
    assert ladder_for(1e-30) == (0, 2, 7, 12, 17)


def test_a_still_scene_gets_a_fine_i_frame(make_clip):
    clip = make_clip(8, 48, 32, velocity=(0, 0))
    planner = Planner(next(split_gops(clip, clip.info, "linear", 30)), "linear", 30)
    lagrangian = lagrangian_of(37)
    path, objective = planner.adapt(lagrangian), planner.objective(lagrangian)
    assert path[0].qp < 32
    assert objective(path) < objective(planner.search(lagrangian).best)


def test_an_edge_is_measured_as_a_p_frame_after_a_p_frame(planner, gop):
    path = (State(0, 1, 27), State(1, 1, 27), State(2, 1, 37), State(3, 1, 37))
    path += tuple(State(at, 2, 32) for at in range(4, 16, 2))
    third, real = edges_of(path)[2:3], planner.chains.frame_costs(path)[2]
    assert planner.edges.costs(third) == [real]
    assert Edges(gop, "selfsim", 30, warm=False).costs(third) != [real]


def test_the_first_papers_procedure_runs_until_a_path_repeats(planner):
    search = planner.published(lagrangian_of(22), qp=22)
    assert search.converged
    assert search.last == search.iterations[-2].path
    assert {state.qp for state in search.last} == {22}


def test_measurements_survive_pickling(gop):
    planner = Planner(gop, "selfsim", 30)
    path = planner.search(100, [27]).last
    copy = pickle.loads(pickle.dumps(planner))
    assert len(copy.edges) == len(planner.edges)
    assert copy.search(100, [27]).last == path


def test_an_edge_costs_its_distortion_and_lambda_times_its_rate(planner):
    edges = edges_of((State(0, 1, 27), State(1, 1, 32), State(2, 2, 32)))
    for lagrangian in (3, 300):
        wanted = [error + lagrangian * bits for bits, error in planner.edges.costs(edges)]
        assert planner.edge_costs(lagrangian)(edges) == pytest.approx(wanted)


def test_the_procedure_measures_its_paths_at_the_same_lambda(planner):
    for step in planner.search(300, [27]).iterations:
        bits, error = planner.chains.cost(step.path)
        assert step.measured == pytest.approx(error + 300 * bits)


def test_a_long_frames_edge_counts_the_error_of_all_its_output_frames(planner, gop):
    edge = State(1, 1, 32), State(2, 2, 32)
    assert planner.edges.costs([edge])[0].distortion == pytest.approx(
        planner.edges.exact_distortion(edge)
    )
    # With a predictor of another QP, only the coding error's part is measured anew.
    fine = State(1, 1, 22), State(2, 2, 42)
    assert planner.edges.costs([fine])[0].distortion == pytest.approx(
        planner.edges.exact_distortion(fine), rel=0.15
    )
