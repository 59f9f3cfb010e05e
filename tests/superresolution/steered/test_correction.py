import numpy as np
import pytest

from fetlab.superresolution.steered.correction import WEIGHTS, corrected, features
from fetlab.superresolution.steered.estimator import LUMA
from fetlab.superresolution.steered.solver import Exposures

SOME_WEIGHTS = np.random.default_rng(0).normal(0, 0.2, WEIGHTS).astype(np.float32)


@pytest.fixture
def video(clip):
    return Exposures(list(clip.luma), 255).solve(LUMA)


@pytest.mark.parametrize("index", [0, 3, 7])
def test_what_is_applied_is_what_is_fitted(video, index):
    pixels = np.arange(0, video.details[index].size, 7)
    change = corrected(video, index, SOME_WEIGHTS) - video.details[index]
    assert np.abs(change).max() > 0.5
    expected = features(video, index, pixels) @ SOME_WEIGHTS
    np.testing.assert_allclose(change.flat[pixels], expected, atol=1e-3)


@pytest.mark.parametrize("index", [0, 3])
def test_reversing_time_negates_the_detail(video, index):
    backwards = Exposures(video.planes[::-1], 255)
    backwards.details = [-detail for detail in video.details[::-1]]
    backwards.links = [links[::-1] for links in video.links[::-1]]
    np.testing.assert_allclose(
        corrected(backwards, len(video) - 1 - index, SOME_WEIGHTS),
        -corrected(video, index, SOME_WEIGHTS),
        atol=1e-3,
    )
