import numpy as np
import pytest

from fetlab.motion.symmetric import Level, grid, inside, rescale, symmetric_flow

PLAN = (Level((6, 3), 2),)


@pytest.mark.parametrize("velocity", [(0.4, -0.3), (3, 1), (-18, 7)])
@pytest.mark.parametrize("finest", [0, 1])
def test_finds_a_known_shift(make_clip, velocity, finest):
    first, second = make_clip(2, 160, 96, velocity).luma.astype(np.float32)
    field = rescale(symmetric_flow(first, second, PLAN, finest)[0], first.shape)
    assert np.median(np.abs(field - np.reshape(velocity, (2, 1, 1)))) < 0.1


def test_an_object_is_found_where_it_is_midway(make_clip):
    background, thing = (make_clip(1, 128, 96, seed=seed).luma[0] for seed in (0, 1))
    frames = np.stack([background, background]).astype(np.float32)
    frames[0, 28:68, 36:76] = frames[1, 28:68, 46:86] = thing[:40, :40]
    field = symmetric_flow(*frames, PLAN)[0]
    assert np.percentile(np.abs(field[0, 34:62, 47:75] - 10), 90) < 0.3
    assert np.abs(field[:, :16]).max() < 0.1


def test_inside_fades_within_a_pixel_of_the_edge():
    where = grid(1, 4) + np.float32([1.5, 0])[:, None, None]
    np.testing.assert_allclose(inside((1, 4), where), [[1, 1, 0.5, 0]], atol=1e-6)
