import numpy as np
import pytest

from fetlab.lab.data.datasets import expose
from fetlab.runtime import parallel
from fetlab.superresolution.steered import solver as solver
from fetlab.superresolution.steered.estimator import BEST
from fetlab.superresolution.steered.solver import Exposures, Flows, FlowSearch, Round


def test_relaxation_converges_to_the_tangent_filter():
    """A wave that moves by a phase φ each half exposure has a detail tan(φ/2) times its own."""
    step, frequency = 3, 2 * np.pi / 12
    phases = frequency * (np.arange(240) - step * np.arange(24)[:, None, None] + np.zeros((8, 1)))
    halves = (128 + 50 * np.sin(phases)).astype(np.float32)
    video = Exposures.of(list((halves[::2] + halves[1::2]) / 2), 255)
    forth = np.full((8, 240, 2), (step, 0), np.float32)
    video.flows = dict.fromkeys(range(len(video)), (Flows(-forth, forth), Flows(forth, -forth)))
    video.solve([[Round(None, sweeps=20)]], guide=video)
    expected = 50 * np.sin(frequency * step / 2) * np.cos(phases[12] - frequency * step / 2)
    np.testing.assert_allclose(video.detail(6)[:, 60:180], expected[:, 60:180], atol=0.5)


def test_links_find_the_motion_between_half_exposures(make_clip):
    captured = expose(make_clip(12, 96, 64, velocity=(3.0, -1.0)))
    first, second = Exposures.of(list(captured.luma), 255).solve(BEST.luma).flows[3]
    for flow, sign in ((first.outer, -1), (first.inner, 1), (second.inner, -1), (second.outer, 1)):
        assert np.median(flow, axis=(0, 1)) == pytest.approx([3 * sign, -sign], abs=0.1)


def test_large_frames_are_searched_on_a_bounded_grid(make_clip):
    video = Exposures.of(list(make_clip(2, 256, 192, velocity=(16, 0)).luma), 255)
    flow = video.solve([[Round(FlowSearch(stride=4, pixels=64 * 48), 0)]]).flows[0][1].outer
    assert flow.shape == (48, 64, 2)
    assert np.median(flow[..., 0]) == pytest.approx(2, abs=0.1)


def test_the_thread_count_changes_nothing(clip, monkeypatch):
    results = []
    for threads in (1, 5):
        monkeypatch.setattr(parallel, "thread_count", lambda threads=threads: threads)
        solved = Exposures.of(list(clip.luma), 255).solve(BEST.luma)
        results.append([solved.detail(at) for at in range(len(clip))])
    np.testing.assert_array_equal(*results)


def test_a_round_with_a_coarser_search_is_skipped(make_clip):
    def solved(*later):
        rounds = [Round(FlowSearch(3), 1), *later]
        return Exposures.of(list(make_clip(4, 96, 64).luma), 255).solve([rounds]).detail(1)

    assert np.array_equal(solved(), solved(Round(FlowSearch(3, level=1), 1)))
    assert not np.array_equal(solved(), solved(Round(FlowSearch(3), 1)))
