from dataclasses import replace

import numpy as np
import pytest

from fetlab.papers.star import plain
from fetlab.papers.star.settings import DEFAULT, LITERAL
from fetlab.papers.star.training import train

WINDOW = slice(16, 32), slice(24, 40)
AT_REST = np.zeros((1, 2))


@pytest.fixture
def frames(make_clip):
    """Five noisy frames of a slow pan, the new ones started by frame averaging."""
    frames = make_clip(5, velocity=(0.7, 0.3)).luma + np.random.default_rng(0).normal(
        size=(5, 48, 64)
    )
    frames[1::2] = (frames[:-2:2] + frames[2::2]) / 2 + np.random.default_rng(1).normal(
        size=(48, 64)
    )
    return frames.astype(np.float32)


def assert_kept_start(training, frames, failure):
    assert training.failure == failure
    assert np.array_equal(training.made, frames[1::2, WINDOW[0], WINDOW[1]])


@pytest.mark.parametrize(("vector", "order"), [((0, 0), 1), ((0.75, -2.25), 3), ((11, 0), 6)])
def test_the_order_follows_equation_11(frames, vector, order):
    assert train(frames, *WINDOW, np.array([(0, 0), vector]), LITERAL).order == order


def test_centring_leaves_only_the_spread_of_the_motion_to_cover(frames):
    assert train(frames, *WINDOW, np.array([(10.5, -7), (11.5, -7)]), DEFAULT).order == 2


def test_the_distortion_is_equation_10(frames):
    training = train(frames, *WINDOW, AT_REST, replace(LITERAL, iterations=1))
    region = frames[:, 15:33, 23:41].astype(float)
    change = np.square(training.made - region[1::2, 1:-1, 1:-1]).sum()
    region[1::2, 1:-1, 1:-1] = training.made
    rebuilt = plain.predict(region[[1, 3, 2]], training.weights[0], 1)
    error = np.square(rebuilt - region[2, 1:-1, 1:-1]).sum()
    assert training.distortions == [pytest.approx(change + error, rel=1e-4)]


def test_training_stops_at_the_threshold_or_the_last_iteration(frames):
    distortions = train(frames, *WINDOW, AT_REST, DEFAULT).distortions
    assert len(distortions) == 4
    early = replace(DEFAULT, threshold=distortions[1] + 1e-3)
    assert train(frames, *WINDOW, AT_REST, early).distortions == distortions[:2]


def test_a_singular_matrix_keeps_the_start():
    flat = np.full((5, 48, 64), 77, np.float32)
    assert_kept_start(train(flat, *WINDOW, AT_REST, LITERAL), flat, "singular")


@pytest.mark.parametrize("growth", [3.0, np.inf])
def test_a_growing_distortion_keeps_the_start(frames, monkeypatch, growth):
    predict, gains = plain.predict, iter([1, 1, 1, growth, growth, growth])
    monkeypatch.setattr(plain, "predict", lambda *args: predict(*args) * next(gains))
    training = train(frames, *WINDOW, AT_REST, replace(DEFAULT, tuned=False))
    assert_kept_start(training, frames, "diverged")


def test_motion_beyond_the_largest_order_keeps_the_start(frames):
    training = train(frames, *WINDOW, np.array([(-7, 0), (7, 0)]), DEFAULT)
    assert_kept_start(training, frames, "out of reach")


def test_damping_shrinks_the_spatial_weights(frames):
    literal, damped = (
        np.abs(train(frames, *WINDOW, AT_REST, settings).weights[0][-4:]).sum()
        for settings in (LITERAL, replace(LITERAL, spatial_damping=100))
    )
    assert damped < literal / 3


def test_each_iteration_learns_from_the_frames_that_the_last_one_made(frames):
    once = train(frames, *WINDOW, AT_REST, replace(LITERAL, iterations=1))
    twice = train(frames, *WINDOW, AT_REST, replace(LITERAL, iterations=2))
    frames[1::2, WINDOW[0], WINDOW[1]] = once.made
    again = train(frames, *WINDOW, AT_REST, replace(LITERAL, iterations=1))
    np.testing.assert_allclose(twice.weights[1], again.weights[0], atol=1e-3)


def test_heavy_damping_leaves_the_mean_of_the_two_frames_along_the_motion(frames):
    settings = replace(DEFAULT, spatial_damping=1e9, temporal_damping=1e9, iterations=1)
    made = train(frames, *WINDOW, np.array([(3.0, -1)]), settings).made
    wanted = (frames[:-2:2, 15:31, 27:43] + frames[2::2, 17:33, 21:37]) / 2
    np.testing.assert_allclose(made, wanted, atol=0.01)
