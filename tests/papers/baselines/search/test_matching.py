import numpy as np
import pytest

from fetlab.papers.baselines.search.matching import match_blocks


@pytest.mark.parametrize("block", [4, 8])
@pytest.mark.parametrize("velocity", [(0, 0), (0.5, -1.5), (-3, 1), (14, 6.5)])
def test_a_pan_is_found_to_a_quarter_pixel(make_clip, block, velocity):
    previous, following = make_clip(2, 128, 96, velocity).luma
    vectors = match_blocks(previous, following, block=block)
    assert vectors.shape == (96 // block, 128 // block, 2)
    inner = vectors[16 // block : -16 // block, 16 // block : -16 // block]
    assert np.all(inner == -np.array(velocity) / 2, axis=2).mean() > 0.95


def test_repeating_texture_does_not_lock_on_to_a_wrong_period():
    x = np.arange(128) - np.array([0, 1])[:, None, None] + np.zeros((96, 1))
    noise = np.random.default_rng(0).normal(0, 2, x.shape)
    previous, following = (128 + 60 * np.sin(2 * np.pi * x / 6) + noise).astype(np.uint8)
    assert (match_blocks(previous, following)[:, 1:-1, 0] == -0.5).mean() > 0.95


def test_two_motions_stay_apart(make_clip):
    left, right = (make_clip(2, 64, 64, (0, speed)).luma for speed in (4, -4))
    vertical = match_blocks(*np.concatenate([left, right], axis=2))[1:-1, :, 1]
    assert np.all(vertical[:, :7] == -2)
    assert np.all(vertical[:, 9:] == 2)
