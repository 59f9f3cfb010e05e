import cv2
import numpy as np
import pytest

from fetlab.denoising.noise import is_noisy, measure, strength
from fetlab.video.frames import to_samples


def ramp(deviation, peak=255):
    """Eight still frames, dark on the left, with noise that `deviation` gives for each level."""
    levels = np.linspace(30, 210, 192) + np.zeros((8, 96, 1))
    noisy = np.random.default_rng(0).normal(levels, deviation(levels))
    return list(zip(to_samples(noisy * peak / 255, peak)))


@pytest.mark.parametrize("peak", [255, 1023])
def test_noise_is_measured_against_brightness(peak):
    noise = measure(ramp(lambda level: 9 - level / 30, peak), peak)
    found = noise.at(np.array([[44, 166]], np.float32))[0]
    np.testing.assert_allclose(found, [9 - 44 / 30, 9 - 166 / 30], rtol=0.25)


def test_moving_texture_is_no_noise_but_grain_on_it_is(make_clip):
    clip = make_clip(8, 128, 96, velocity=(2.3, 0.7))
    assert not is_noisy(list(clip), 255)
    grainy = to_samples(np.random.default_rng(0).normal(clip.luma, 4), 255)
    assert is_noisy(list(zip(grainy)), 255)


def test_black_bars_do_not_hide_the_noise():
    frames = ramp(lambda _: 5)
    barred = [(np.pad(luma, [(0, 0), (200, 200)], constant_values=16),) for (luma,) in frames]
    assert measure(barred, 255).level == pytest.approx(measure(frames, 255).level, rel=0.15)


def test_a_codecs_blocks_call_for_cleaning_and_clean_texture_does_not(make_clip):
    clip = make_clip(8, 192, 128, velocity=(0, 0), chroma="grey")
    faint = [(luma // 8 + 40,) for (luma,) in clip]
    jpeg = [cv2.imencode(".jpg", luma, [cv2.IMWRITE_JPEG_QUALITY, 30])[1] for (luma,) in faint]
    blocky = [(cv2.imdecode(data, cv2.IMREAD_GRAYSCALE),) for data in jpeg]
    assert [strength(measure(each, 255), each, 255) for each in (faint, blocky)] == [0, 1]
