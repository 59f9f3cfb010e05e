import numpy as np
import pytest

from fetlab.motion.midway.pyramid import Pyramid
from fetlab.motion.midway.symmetric import BACKWARD, FORWARD, MIDWAY, Level, find_motion

PLAN = (Level(2, 2, one_way=True),)


@pytest.mark.parametrize("velocity", [(0.4, -0.3), (3, 1), (-18, 7)])
@pytest.mark.parametrize("finest", [0, 1])
def test_finds_a_known_shift(make_clip, velocity, finest):
    pyramids = (Pyramid(frame, 255) for frame in make_clip(2, 160, 96, velocity))
    motion = find_motion(*pyramids, PLAN, finest)
    for phase in (FORWARD, MIDWAY, BACKWARD):
        error = motion[finest, phase].values - np.reshape(velocity, (2, 1, 1))
        assert np.median(np.abs(error)) < 0.1 * 2**finest


@pytest.mark.parametrize("phase", [FORWARD, MIDWAY, BACKWARD])
def test_an_object_is_found_where_it_is_at_each_phase(make_clip, phase):
    background, thing = (make_clip(1, 128, 96, seed=seed).luma[0] for seed in (0, 1))
    frames = np.stack([background, background])
    frames[0, 28:68, 36:76] = frames[1, 28:68, 46:86] = thing[:40, :40]
    field = find_motion(*(Pyramid((frame,), 255) for frame in frames), PLAN)[0, phase]
    x, y = field.centres
    within = (np.abs(x - 56 - 10 * phase) < 15) & (np.abs(y - 48) < 15)
    assert np.percentile(np.abs(field.values[0][within] - 10), 90) < 0.3
    assert np.abs(field.values[:, y < 16]).max() < 0.1
