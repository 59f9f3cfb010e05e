import subprocess
import sys

import cv2
import numpy as np
import pytest
from scipy import ndimage

import fetlab
from fetlab.denoising.noise import measure
from fetlab.denoising.pipeline import advice
from fetlab.lab.data import datasets
from fetlab.lab.profiles import PROFILES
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
    assert advice(list(clip), 255, denoising=False) is None
    grainy = to_samples(np.random.default_rng(0).normal(clip.luma, 4), 255)
    assert "noisy" in advice(list(zip(grainy)), 255, denoising=False)


def test_black_bars_do_not_hide_the_noise():
    frames = ramp(lambda _: 5)
    barred = [(np.pad(luma, [(0, 0), (200, 200)], constant_values=16),) for (luma,) in frames]
    assert measure(barred, 255).level == pytest.approx(measure(frames, 255).level, rel=0.15)


@pytest.mark.parametrize("grain", [0.7, 1.5])
def test_coarse_grain_counts_in_full(make_clip, grain):
    scene = make_clip(8, 192, 96, velocity=(0, 0)).luma
    noise = ndimage.gaussian_filter(
        np.random.default_rng(0).normal(size=scene.shape), grain, axes=(1, 2)
    )
    found = measure(list(zip(to_samples(scene + 8 * noise / noise.std(), 255))), 255)
    assert found.level == pytest.approx(8, rel=0.15)
    assert found.coarse > 0.45


def test_a_still_overlay_does_not_hide_the_noise(make_clip):
    frames, overlay = ramp(lambda _: 5), make_clip(1, 192, 48).luma[0]
    covered = [(np.vstack([overlay, luma[48:]]),) for (luma,) in frames]
    assert measure(covered, 255).level == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("frames", [1, 8])
def test_drawings_have_no_noise(frames):
    pictures = np.full((frames, 96, 192), 220, np.uint8)
    for at, picture in enumerate(pictures):
        cv2.circle(picture, (30 + 9 * at, 48), 20 + at, 40, 2, cv2.LINE_AA)
        cv2.putText(picture, "fetlab", (90, 20 + 3 * at), cv2.FONT_HERSHEY_PLAIN, 1.5, 0)
    assert measure(list(zip(pictures)), 255).presence == 0


def test_frozen_noise_is_read_at_its_key_frame(make_clip):
    scene = make_clip(38, 96, 64, velocity=(0, 0)).luma
    white = to_samples(np.random.default_rng(0).normal(scene, 3), 255)
    fresh, frozen = (measure(list(zip(each)), 255) for each in (white, white[np.arange(38) // 30]))
    assert (fresh.level, frozen.level) == pytest.approx((3, 3), rel=0.1)
    assert frozen.change < 0.1 < 0.9 < fresh.change
    assert measure(list(zip(scene)), 255).presence == 0


def test_a_codecs_blocks_are_found_where_no_noise_is(make_clip, ffmpeg):
    # Blocks show where the picture is dark and has little contrast, as at night.
    luma = make_clip(8, 192, 128).luma // 8 + 20
    fetlab.write_clip(clip := fetlab.read_clip(luma), "clean.y4m")
    ffmpeg("-i clean.y4m -preset veryfast -crf 35 coded.mkv")
    assert not measure(list(clip), 255).has_artefacts
    found = measure(list(fetlab.read_clip("coded.mkv")), 255)
    assert found.has_artefacts
    assert found.presence == 1


def test_a_strength_above_one_always_acts(make_clip):
    clean = make_clip(4).luma
    np.testing.assert_array_equal(fetlab.denoise(clean), clean)
    assert (fetlab.denoise(clean, strength=3) != clean).mean() > 0.02


def test_fast_motion_all_over_a_clean_picture_is_not_taken_for_noise():
    clip = datasets.sample("bikes", PROFILES["default"]).captured[:16]
    assert not measure(list(clip), 255).is_plain
    assert np.std(fetlab.denoise(clip).luma - clip.luma.astype(float)) < 1.5


def test_a_low_strength_says_how_little_it_removes(make_clip, tmp_path):
    noisy = np.random.default_rng(0).normal(make_clip(4).luma, 2).round().astype(np.uint8)
    fetlab.write_clip(fetlab.read_clip(noisy), tmp_path / "in.y4m")
    words = ["denoise", str(tmp_path / "in.y4m"), str(tmp_path / "out.y4m"), "--strength", "0.1"]
    done = subprocess.run([sys.executable, "-m", "fetlab", *words], capture_output=True, text=True)
    assert "grey levels, of which --strength 0.1 removes only 10%" in done.stdout
