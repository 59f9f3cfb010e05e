"""What thermal, laboratory and fixed cameras record must come out as well as ordinary video."""

import cv2
import numpy as np
import pytest

import fetlab
from fetlab.lab.measure.metrics import psnr
from fetlab.motion.cuts import split_shots
from fetlab.video.frames import to_samples


@pytest.fixture(scope="module")
def truth(make_clip):
    return make_clip(16, 96, 64, velocity=(1.5, 0.5)).luma.astype(float)


@pytest.mark.parametrize("verb", ["superresolve", "interpolate", "denoise"])
def test_a_narrow_band_with_a_stuck_pixel_is_treated_like_the_full_range(truth, verb):
    noisy = np.random.default_rng(0).normal(truth, 5)
    seen = {"superresolve": (truth[::2] + truth[1::2]) / 2, "interpolate": truth[::2]}.get(
        verb, noisy
    )
    scores = []
    for black, gain in (0, 257), (7000, 2.4):
        samples = to_samples(black + gain * seen, 65535)
        samples[:, 3, 3] = 65535
        result = getattr(fetlab, verb)(samples, preset="fast")
        scores.append(psnr(((result - float(black)) / gain)[:-1, 12:], truth[:-1, 12:]))
    assert scores[1] > scores[0] - 0.7
    assert result[:, 3, 3].min() > 60000
    if verb == "superresolve":
        np.testing.assert_array_equal(result[::2] / 2 + result[1::2] / 2, samples)
    elif verb == "interpolate":
        np.testing.assert_array_equal(result[::2], samples)


def test_a_cut_is_found_in_a_narrow_band(make_clip):
    video = 7000 + 2 * np.vstack([make_clip(5, seed=seed).luma for seed in (0, 1)]).astype(
        np.uint16
    )
    assert [len(list(shot)) for shot in split_shots(zip(video), 65535)] == [5, 5]


@pytest.mark.parametrize(
    ("scale", "offset", "outlier"), [(1e-4, 0, 0), (1e-3, -5e-4, 0), (1, 300, 0), (1, 0, 1e6)]
)
def test_floats_come_back_in_their_own_units(truth, scale, offset, outlier):
    video = (truth[:4] / 255 * scale + offset).astype(np.float32)
    video[1, 0, 0] += outlier
    result = fetlab.interpolate(video, method="average")[::2]
    assert np.abs(result - video)[:, 1:].max() < 1e-3 * np.ptp(video[:, 1:])


def test_flicker_does_not_mislead_interpolate(truth):
    light = 0.8 + 0.08 * np.sin(2 * np.pi * np.arange(8) / 5)[:, None, None]
    steady, flickering = (
        fetlab.interpolate(to_samples(truth[::2] * each, 255))[1:-1:2] for each in (0.8, light)
    )
    wanted = truth[1:-1:2]
    # A new frame may have any brightness between those of its neighbours.
    scores = [
        psnr(each * wanted.mean((1, 2), keepdims=True) / each.mean((1, 2), keepdims=True), wanted)
        for each in (steady, flickering)
    ]
    assert scores[1] > scores[0] - 1


def test_rolling_bands_of_light_are_not_taken_for_motion(truth):
    turns = np.arange(64)[:, None] / 64 - np.arange(16)[:, None, None] / 20
    scene = (30 + 0.6 * truth[0]) * (1 + 0.15 * np.sin(2 * np.pi * turns))
    ours, plain = (
        fetlab.interpolate(to_samples(scene[::2], 255), method=m) for m in ("aligned", "average")
    )
    assert psnr(ours[:-1], scene[:-1]) > psnr(plain[:-1], scene[:-1]) - 0.5


def test_a_clock_does_not_make_faint_motion_look_like_repeats(truth):
    video = np.stack([to_samples(truth[0] * 0.6, 255)] * 12)
    for number, frame in enumerate(video):
        frame += cv2.circle(np.zeros_like(frame), (12 + 6 * number, 44), 6, 16, -1)
        frame[:14, :30] = 200 * (number // 4 % 2)
    result = fetlab.superresolve(video, preset="fast")[:, 24:]
    assert not any(map(np.array_equal, result[::2], result[1::2]))


def test_new_frames_of_a_still_scene_keep_their_grain(make_clip):
    scene = make_clip(1, 256, 160).luma[0]
    seen = to_samples(np.random.default_rng(0).normal([scene] * 5, 5), 255)
    grain = fetlab.interpolate(seen) - scene.astype(float)
    assert grain[1:-1:2].std() > 0.6 * grain[::2].std()


def test_every_frame_under_rolling_bands_of_light_is_denoised(make_clip):
    turns = np.arange(216)[:, None] / 108 - np.arange(13)[:, None, None] / 10
    scene = (0.5 * make_clip(1, 384, 216).luma + 50) * (1 + 0.15 * np.sin(2 * np.pi * turns))
    noisy = np.random.default_rng(0).normal(scene, 5).round().astype(np.uint8)
    assert (fetlab.denoise(noisy) - scene).std(axis=(1, 2)).max() < 2.5
