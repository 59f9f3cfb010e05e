import numpy as np
import pytest

from fetlab.motion.dense.patches import find_flow, refine_flow
from fetlab.motion.padded import Padded


@pytest.mark.parametrize("velocity", [(0, 0), (0.3, -0.2), (9, 4)])
@pytest.mark.parametrize("stride", [2, 6])
def test_a_shift_is_found_through_a_change_of_brightness(make_clip, velocity, stride):
    first, second = make_clip(2, 125, 93, velocity=velocity).luma.astype(np.float32)
    flow = find_flow(Padded.of(first), Padded.of(second + 5), stride)
    assert np.abs(flow[16:-16, 16:-16] - velocity).mean() < 0.08


def test_a_guess_leads_to_motion_that_is_out_of_reach_without_it(make_clip):
    pictures = [Padded.of(plane) for plane in make_clip(2, 128, 96, velocity=(24, 0)).luma]
    guesses = (np.full((4, 4, 2), (x * 4 / 128, 0), np.float32) for x in (23, -10))
    good, bad = (np.median(refine_flow(*pictures, guess, 8)[..., 0]) for guess in guesses)
    assert good == pytest.approx(24, abs=0.1)
    assert bad < 20


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (9, 7)])
def test_tiny_planes_get_a_finite_flow(shape):
    planes = np.random.default_rng(0).integers(0, 256, (2, *shape), np.uint8)
    flow = find_flow(*map(Padded.of, planes), 4, median=5)
    assert flow.shape == (*shape, 2)
    assert np.isfinite(flow).all()
