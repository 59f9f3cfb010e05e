"""What real cameras record: each oddity must be cleaned as well as plain noise is."""

import cv2
import numpy as np
import pytest

import fetlab
from fetlab.lab.measure.metrics import psnr
from fetlab.video.frames import to_samples

NOISE = 5


def filmed(scene, deviation=NOISE):
    return to_samples(np.random.default_rng(0).normal(scene, deviation), 255)


@pytest.fixture(scope="module")
def scene(make_clip):
    return make_clip(8, 128, 96, velocity=(1.5, 0.5)).luma


@pytest.fixture(scope="module")
def plain(scene):
    return fetlab.denoise(filmed(scene))


def test_light_noise_is_removed_too(scene):
    seen = filmed(scene, 1.2)
    assert psnr(fetlab.denoise(seen), scene) > psnr(seen, scene) + 2


def test_repeated_frames_are_cleaned_as_if_shown_once(scene, plain):
    np.testing.assert_array_equal(fetlab.denoise(filmed(scene).repeat(3, 0)), plain.repeat(3, 0))


@pytest.mark.parametrize("grey", [16, 128])
def test_a_privacy_mask_stays_and_costs_the_rest_little(scene, plain, grey):
    seen = filmed(scene)
    seen[:, :, :42] = grey
    result, rest = fetlab.denoise(seen), np.s_[:, :, 50:]
    assert (result[:, :, :42] == grey).all()
    assert psnr(result[rest], scene[rest]) > psnr(plain[rest], scene[rest]) - 0.5


def test_twelve_bits_in_sixteen(scene, plain):
    result = fetlab.denoise(filmed(scene).astype(np.uint16) * 16) / 16
    assert psnr(result, scene) > psnr(plain, scene) - 0.2


def test_a_shaking_camera_still_gives_many_frames(make_clip):
    picture = make_clip(1, 128, 96).luma[0].astype(np.float32)
    shifts = np.random.default_rng(1).uniform(-1.5, 1.5, (17, 2))
    maps = (np.column_stack([np.eye(2), shift]) for shift in shifts)
    shaken = np.array(
        [
            cv2.warpAffine(picture, m, (128, 96), None, cv2.INTER_LANCZOS4, cv2.BORDER_REFLECT)
            for m in maps
        ]
    )
    steady = np.stack([picture] * 17)
    scores = [psnr(fetlab.denoise(filmed(each)), each) for each in (shaken, steady)]
    assert scores[0] > scores[1] - 1


def spots(places):
    rows, columns = np.ogrid[:144, :192]
    return sum(np.exp(-((rows - y) ** 2 + (columns - x) ** 2) / 1.28) for y, x in places)


def sky(light):
    """The light above an even sky before and after, which must lose half of its noise."""
    seen, empty = filmed(40 + light), light.max(axis=0) < 0.01
    before, after = (each - each[:, empty].mean() for each in (seen, fetlab.denoise(seen)))
    assert after[:, empty].std() < NOISE / 2
    return before, after


@pytest.mark.parametrize(("contrast", "kept"), [(1, 0.75), (2, 0.9), (3, 0.9)])
def test_faint_stars_keep_their_light(contrast, kept):
    grid = np.mgrid[16:130:24, 16:180:24].reshape(2, -1).T
    stars = contrast * NOISE * spots(grid + np.random.default_rng(1).uniform(-6, 6, grid.shape))
    before, after = sky(np.stack([stars] * 20))
    assert (after * stars).sum() > kept * (before * stars).sum()


def test_a_meteor_stays_and_in_its_own_frame_only():
    streak = spots((72 + 0.6 * step, 96 + 0.8 * step) for step in range(-50, 50))
    light = np.zeros((12, *streak.shape))
    light[6] = 3 * NOISE * streak / streak.max()
    before, after = ((each * streak).sum(axis=(1, 2)) for each in sky(light))
    assert after[6] > 0.8 * before[6]
    assert np.abs(np.delete(after, 6)).max() < 0.05 * before[6]


def test_frozen_noise_does_not_pulse_at_key_frames(make_clip, ffmpeg):
    still = make_clip(30, 192, 128, velocity=(0, 0))
    fetlab.write_clip(fetlab.Clip(tuple(map(filmed, still.planes)), still.info), "sensor.y4m")
    ffmpeg("-i sensor.y4m -preset veryfast -threads 1 -bf 0 -g 15 -sc_threshold 0 -crf 27 in.mkv")
    before, after = fetlab.read_clip("in.mkv").luma, fetlab.denoise("in.mkv").luma
    jumps = [np.std(each[15] - each[14].astype(float)) for each in (before, after)]
    assert jumps[1] < jumps[0] / 3
    assert psnr(after, still.luma) > psnr(before, still.luma)


def test_a_moving_highlight_gets_no_speckles(make_clip):
    scene = make_clip(8, 128, 96, velocity=(0, 0)).luma // 3
    for at, picture in enumerate(scene):
        cv2.circle(picture, (20 + 12 * at, 48), 9, 255, -1)
    seen = np.where(scene == 255, scene, filmed(scene, 12))
    inside = np.array([cv2.erode(each, np.ones((3, 3))) == 255 for each in scene])
    assert fetlab.denoise(seen)[inside].min() > 235
