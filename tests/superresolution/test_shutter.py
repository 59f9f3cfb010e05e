from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache

import cv2
import numpy as np
import pytest

import fetlab
from fetlab.lab.measure.metrics import psnr
from fetlab.runtime.errors import FetlabError
from fetlab.superresolution import shutter

STEPS = 8


@cache
def instants(frames=8, backdrop=110):
    """Two sharp balls that cross a shaded wall, `STEPS` times a frame."""
    wall = np.tile(np.linspace(backdrop - 20, backdrop + 20, 160).astype(np.uint8), (96, 1))
    pictures = np.stack([wall] * frames * STEPS)
    for picture, time in zip(pictures, np.arange(len(pictures)) / STEPS, strict=True):
        for x, y, shade in (25 + 9 * time, 25, 235), (135 - 7 * time, 68 + time / 2, 20):
            cv2.circle(picture, (int(16 * x), int(16 * y)), 16 * 15, shade, -1, cv2.LINE_AA, 4)
    return pictures


def film(degrees, factor=1, noise=0, **scene):
    interval = STEPS // factor
    exposure = min(degrees * STEPS // 360, interval)
    groups = instants(**scene).reshape(-1, interval, 96, 160)
    light = groups[:, (interval - exposure) // 2 :][:, :exposure].mean(axis=1)
    light += np.random.default_rng(0).normal(0, noise, light.shape)
    return np.rint(light).clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize(
    ("degrees", "factor", "preset"),
    [(270, 2, "best"), (180, 2, "best"), (90, 2, "best"), (180, 4, "fast"), (90, 8, "fast")],
)
def test_knowing_the_shutter_beats_assuming_360(degrees, factor, preset):
    truth, inner = film(degrees, factor), slice(factor, -factor)
    told, assumed = (
        fetlab.superresolve(film(degrees), factor=factor, preset=preset, shutter=angle)
        for angle in (degrees, None)
    )
    assert psnr(told[inner], truth[inner]) > psnr(assumed[inner], truth[inner]) + 1.5


def test_times_and_degrees_agree_and_360_is_the_default(clip):
    def run(value):
        return fetlab.superresolve(clip, shutter=value, preset="fast").luma

    np.testing.assert_array_equal(run("1/20"), run(180))
    np.testing.assert_array_equal(run(Fraction(1, 10)), run(None))
    np.testing.assert_array_equal(run("360"), run(None))


@pytest.mark.parametrize(
    ("frames", "size", "facts"),
    [(1, (16, 16), {}), (2, (33, 25), {"bit_depth": 10, "chroma": "422"}), (3, (1, 1), {})],
)
def test_any_shape_and_length_goes_through(make_clip, frames, size, facts):
    clip = make_clip(frames, *size, velocity=(0.2, 0), **facts)
    for angle in (1, 200, "auto"):
        result = fetlab.superresolve(clip, shutter=angle, factor=4)
        for parts, whole in zip(result.planes, clip.planes, strict=True):
            assert psnr(parts, whole.repeat(4, axis=0), clip.info.peak) > 35


@pytest.mark.parametrize("value", [0, -90, 361, "1/5", "0/50", "1/0", "wide", float("nan"), ""])
def test_impossible_shutters_are_refused(clip, value):
    with pytest.raises(FetlabError, match="--shutter"):
        fetlab.superresolve(clip, shutter=value)


def test_the_papers_methods_refuse_a_shutter(clip):
    with pytest.raises(FetlabError, match="--shutter needs the method steered"):
        fetlab.superresolve(clip, method="selfsim", shutter=180)


@pytest.mark.parametrize("noise", [0, 6])
@pytest.mark.parametrize("degrees", [360, 270, 180, 90])
def test_the_angle_is_read_from_the_pictures(degrees, noise):
    frames = list(zip(film(degrees, noise=noise)))
    assert shutter.measured(frames, 255) == pytest.approx(degrees, abs=30 if degrees < 360 else 0)
    if degrees != 270:
        assert (shutter.clearly_short(frames, 255) is None) == (degrees == 360)


@pytest.mark.parametrize(("degrees", "is_instant"), [(360, False), (45, True)])
def test_motion_too_slow_for_the_shrunk_picture_is_read_at_full_size(degrees, is_instant):
    y, x = np.mgrid[:96, :96]
    within = degrees / 360 * ((np.arange(STEPS) + 0.5) / STEPS - 0.5)

    def disc(time):
        return 70 + 110 * np.clip(13 - np.hypot((x - 4 * time) % 96 - 48, y - 48) / 2, 0, 1)

    tiles = [np.mean([disc(t + d) for d in within], axis=0) for t in range(6)]
    reading = shutter.read([(np.tile(tile.astype(np.uint8), (8, 14)),) for tile in tiles], 255)
    assert reading.degrees == max(degrees, 90) and reading.is_instant == is_instant


def test_a_few_edges_that_look_sharper_do_not_shorten_an_open_shutter():
    assert shutter.Reading(0.75, 100, usual=1.0).degrees == 360
    assert shutter.Reading(0.75, 100, usual=0.85).degrees == 270


@pytest.mark.parametrize("noise", [0, 12])
def test_slow_motion_and_noise_tell_nothing_and_change_nothing(make_clip, noise, caplog):
    luma = make_clip(8, 96, 64).luma
    luma = (luma + np.random.default_rng(0).normal(0, noise, luma.shape)).clip(0, 255)
    auto, default = (
        fetlab.superresolve(luma.astype(np.uint8), shutter=value, preset="fast")
        for value in ("auto", None)
    )
    np.testing.assert_array_equal(auto, default)
    assert sum("shutter" in message for message in caplog.messages) == 1
    assert "taking 360 degrees" in caplog.text


def test_auto_follows_a_cut_wherever_the_segments_run(caplog):
    video = np.concatenate([film(360), 255 - film(90, backdrop=60)[:, ::-1]])
    here = fetlab.superresolve(video, shutter="auto", preset="fast")
    assert [message for message in caplog.messages if "shutter" in message] == [
        "the shutter reads about 360 degrees",
        "from 0.3 s, the shutter reads at most 90 degrees",
    ]
    np.testing.assert_array_equal(here[:16].reshape(8, 2, 96, 160).mean(axis=1), video[:8])
    with ThreadPoolExecutor(2) as pool:
        away = fetlab.superresolve(video, shutter="auto", preset="fast", executor=pool)
    np.testing.assert_array_equal(here, away)


@pytest.mark.parametrize(("degrees", "notices"), [(360, 0), (180, 1)])
def test_a_short_shutter_gets_one_notice_from_each_verb(degrees, notices, caplog):
    fetlab.superresolve(film(degrees), preset="fast", window=8)
    assert caplog.text.count("--shutter allows for that") == notices
    fetlab.encode(film(degrees), None, qp=40, preset="fast")
    assert caplog.text.count("--shutter allows for that") == 2 * notices
