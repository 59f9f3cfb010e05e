import copy

import cv2
import numpy as np
import pytest

from fetlab.motion.padded import Padded
from fetlab.motion.regions import Regions
from fetlab.superresolution.steered import fused, plain
from fetlab.superresolution.steered.solver import Exposures, FlowSearch, Round
from fetlab.superresolution.steered.terms import SIGNS, TUNING

pytestmark = pytest.mark.usefixtures("exact_remap")

SOME_WEIGHTS = np.random.default_rng(0).normal(0, 0.2, (5, 5)).astype(np.float32)


def plain_relax(halves, links):
    """One step of a frame's half exposures towards their links, in place."""
    detail = (halves[0].plane - halves[1].plane) / 2
    pull, stiffness = -TUNING.damping * detail, np.full_like(detail, TUNING.damping)
    for link in links:
        moved, inside = plain.pulled(link)
        mismatch = moved - halves[link.half].plane
        weight = inside * TUNING.mismatch / np.sqrt(plain.box(mismatch**2) + TUNING.mismatch**2)
        pull += SIGNS[link.half] * weight * mismatch
        stiffness += link.closing * weight
    for half, sign in zip(halves, SIGNS, strict=True):
        half.values[:] = Padded.of(
            half.plane + sign * TUNING.over_relaxation * pull / stiffness
        ).values


def plain_corrected(halves, outer, others, weights):
    """A frame's detail plus the weighted terms, given its one or two outer links."""
    detail = (halves[0].plane - halves[1].plane) / 2
    change = plain.features(halves, outer, others, np.arange(detail.size)) @ weights.ravel()
    return detail + change.reshape(detail.shape)


def fused_relax(halves, links):
    fused.relaxer(halves, links, all_columns(halves[0]))()


def fused_corrected(halves, outer, others, weights):
    detail = Padded.of(np.zeros_like(halves[0].plane))
    fused.correct(halves, outer, others, weights, all_columns(detail), detail)
    return detail.plane


def all_columns(picture):
    return Regions.everywhere(picture.plane.shape).columns(picture.plane.shape)


@pytest.fixture(scope="module", params=[(101, 51), (5, 4)])
def video(make_clip, request):
    luma = make_clip(4, *request.param).luma
    noisy = luma + np.random.default_rng(0).normal(0, 3, luma.shape)
    return Exposures.of(list(noisy), 255, [Regions.everywhere(luma.shape[1:])] * 4).solve(
        [[Round(FlowSearch(3), sweeps=1)]]
    )


@pytest.mark.parametrize("index", [0, 1, 3])
def test_a_sweep_matches_the_plain_one(video, index):
    results = [copy.deepcopy(video) for _ in range(2)]
    for relax, result in zip((plain_relax, fused_relax), results, strict=True):
        relax(result.halves[index], result.links(index))
    assert np.abs(results[0].detail(index) - video.detail(index)).max() > 0.2
    for slow, fast in zip(*(result.halves[index] for result in results), strict=True):
        # OpenCV 4 samples at whole 32nds of a pixel.
        np.testing.assert_allclose(fast.values, slow.values, atol=0.2)
        assert np.abs(fast.values - slow.values).mean() < 0.03


@pytest.mark.parametrize("index", [0, 1, 3])
def test_the_correction_matches_the_plain_one(video, index):
    slow, fast = (
        each(*video.around(index), SOME_WEIGHTS) for each in (plain_corrected, fused_corrected)
    )
    assert np.abs(slow - video.detail(index)).max() > 0.3
    np.testing.assert_allclose(fast, slow, atol=0.1)


@pytest.mark.parametrize("index", [0, 1])
def test_reversing_time_negates_the_detail(video, index):
    backwards, last = copy.copy(video), len(video) - 1
    backwards.halves = [pair[::-1] for pair in video.halves[::-1]]
    backwards.flows = {last - at: flows[::-1] for at, flows in video.flows.items()}
    np.testing.assert_allclose(
        fused_corrected(*backwards.around(last - index), SOME_WEIGHTS),
        -fused_corrected(*video.around(index), SOME_WEIGHTS),
        atol=1e-3,
    )


@pytest.mark.parametrize("rows", [-9, 9, -200])
def test_a_sweep_reads_its_own_frame_as_it_was_however_far_the_motion(video, rows):
    flow = np.full((3, 3, 2), (0, 3 * rows / video.halves[0][0].rows), np.float32)
    results = [copy.deepcopy(video) for _ in range(2)]
    for aliased, result in enumerate(results):
        links = [link._replace(flow=flow) for link in result.links(1)]
        fused_relax(result.halves[1], links if aliased else copy.deepcopy(links))
    np.testing.assert_array_equal(*(result.detail(1) for result in results))


def test_unlearned_weights_take_a_shortcut_to_the_same_correction(video):
    weights = SOME_WEIGHTS * (np.arange(5) < fused.FIRST_GATES)[:, None]
    slow, fast = (each(*video.around(1), weights) for each in (plain_corrected, fused_corrected))
    np.testing.assert_allclose(fast, slow, atol=0.1)


def test_the_kernels_leave_still_cells_alone_and_treat_busy_ones_as_ever(make_clip):
    luma = make_clip(3, 96, 64).luma
    video = Exposures.of(list(luma), 255).solve([[Round(FlowSearch(3), sweeps=1)]])
    busy = Regions(np.zeros((8, 12), np.uint8), (64, 96))
    busy.cells[2:5, 1:4] = busy.cells[4:7, 7:11] = 1
    inside = busy.cells.repeat(8, 0).repeat(8, 1)
    core = cv2.erode(inside, np.ones((5, 5))) > 0

    detail = Padded.of(np.full(busy.shape, 99, np.float32))
    fused.correct(*video.around(1), SOME_WEIGHTS, busy.columns(busy.shape), detail)
    expected = fused_corrected(*video.around(1), SOME_WEIGHTS)
    np.testing.assert_array_equal(detail.plane[core], expected[core])
    assert (detail.plane[inside == 0] == 99).all()

    whole, part = copy.deepcopy(video), copy.deepcopy(video)
    fused_relax(whole.halves[1], whole.links(1))
    fused.relaxer(part.halves[1], part.links(1), busy.columns(busy.shape))()
    np.testing.assert_array_equal(part.detail(1)[core], whole.detail(1)[core])
    np.testing.assert_array_equal(part.detail(1)[inside == 0], video.detail(1)[inside == 0])
