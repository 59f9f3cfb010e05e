import numpy as np
import pytest

from fetlab.motion.repeats import mark_repeats


def marks(luma, noise=0):
    noisy = luma + np.random.default_rng(0).normal(0, noise, luma.shape)
    frames = [(plane,) for plane in np.clip(noisy, 0, 255).astype(np.uint8)]
    return [repeat for _, repeat in mark_repeats(frames, 255)]


@pytest.mark.parametrize("noise", [0, 2])
@pytest.mark.parametrize("lengths", [[2] * 6, [3] * 4, [2, 1, 1, 1] * 3, [2, 2], [1]])
def test_copies_and_near_copies_are_found(make_clip, lengths, noise):
    pictures = make_clip(len(lengths), velocity=(4, 0)).luma
    expected = [copy > 0 for length in lengths for copy in range(length)]
    assert marks(np.repeat(pictures, lengths, 0), noise) == expected


@pytest.mark.parametrize("speed", [0, 0.05, 3])
def test_slow_motion_and_noise_are_no_repeats(make_clip, speed):
    assert not any(marks(make_clip(14, velocity=(speed, 0)).luma, noise=2))


def test_a_small_moving_thing_is_a_change(make_clip):
    luma = make_clip(8, 640, 360, velocity=(0, 0)).luma
    for number, plane in enumerate(luma):
        plane[100:106, 10 * number : 10 * number + 6] = 255
    assert not any(marks(luma))
