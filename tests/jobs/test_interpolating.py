"""Timing: which moment each output frame shows."""

from fractions import Fraction
from itertools import pairwise

import cv2
import numpy as np
import pytest

import fetlab
from fetlab import Clip, FetlabError
from fetlab.methods import INTERPOLATORS
from fetlab.video.frames import StreamInfo

LEVELS = 1200
PRESETS = [{"preset": "best"}, {"preset": "fast"}]


def ramps(positions, rate=30):
    """Frames whose brightness tells a position, which "average" interpolates exactly."""
    luma = LEVELS * np.array(positions)[:, None, None] + 500 * np.arange(16) + np.zeros((16, 1))
    info = StreamInfo(16, 16, Fraction(rate), "grey", 16, full_range=True)
    return Clip((luma.astype(np.uint16),), info)


def positions(source, **options):
    return fetlab.interpolate(source, method="average", **options).luma[:, 0, 0] / LEVELS


def steps(clip):
    """How far the picture moves from each frame to the next, in pixels."""
    luma = clip.luma[:, 8:-8].astype(np.float32)

    def step(a, b):
        shifts = np.arange(-1, 9, 0.1)
        moved = (
            cv2.warpAffine(a, np.float32([[1, 0, x], [0, 1, 0]]), a.shape[::-1]) for x in shifts
        )
        return shifts[np.argmin([np.abs(each - b)[:, 16:-16].mean() for each in moved])]

    return np.array([step(a, b) for a, b in pairwise(luma)])


def picked(clip, numbers):
    return Clip(tuple(plane[list(numbers)] for plane in clip.planes), clip.info)


@pytest.fixture
def uneven(ffmpeg):
    """Write only some of a clip's frames, each at its own time."""

    def write(clip, kept, name="uneven.mkv", options="-c:v ffv1"):
        fetlab.write_clip(clip, "even.mkv", overwrite=True)
        chosen = "+".join(f"eq(n\\,{number})" for number in kept)
        ffmpeg(f"-i even.mkv -vf select={chosen} -fps_mode vfr {options} {name}")
        return name

    return write


@pytest.mark.parametrize("lengths", [[2] * 8, [3] * 6, [2, 3, 3, 2, 2, 2, 3, 2], [4] * 4, [1] * 9])
def test_a_drawn_picture_keeps_the_time_at_which_it_appears(lengths):
    starts = np.cumsum([0, *lengths[:-1]])
    found = positions(ramps(np.repeat(range(len(lengths)), lengths)), repeats="smooth")
    expected = np.interp(np.arange(2 * sum(lengths)) / 2, starts, range(len(lengths)))
    np.testing.assert_allclose(found, expected, atol=0.01)


@pytest.mark.parametrize("skipped", [0, 1, 3])
@pytest.mark.parametrize(
    ("film", "video", "frames"), [(24, 30, 18), (25, 30, 30), (24, 60, 40), (25, 60, 70)]
)
def test_a_pulldown_is_spaced_evenly(film, video, frames, skipped):
    shown = [number * film // video for number in range(skipped, frames)]
    found = np.diff(positions(ramps(shown, video), repeats="smooth"))
    np.testing.assert_allclose(found[:-8], film / video / 2, atol=0.01)


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("pause", [5, 7, 20])
def test_a_pause_stays_still(step, pause):
    lengths = [*[step] * 4, pause, *[step] * 4]
    found = positions(ramps(np.repeat(range(9), lengths)), repeats="smooth")
    assert np.sum(found == 4) >= 2 * (pause - step) + 1
    assert np.diff(found).max() <= 1 / step / 2 + 0.01


def test_repeats_are_kept_by_default_with_a_notice(caplog):
    np.testing.assert_allclose(positions(ramps([0, 1, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 4]))[1], 0.5)
    assert not caplog.messages
    shown = np.repeat(range(12), 2)
    np.testing.assert_array_equal(positions(ramps(shown))[::2], shown)
    [message] = caplog.messages
    assert "--repeats smooth" in message


@pytest.mark.parametrize("options", PRESETS)
def test_compressed_twos_and_telecine_become_even_motion(make_clip, ffmpeg, options):
    film = make_clip(12, 128, 64, velocity=(5, 0), rate=Fraction(24))
    fetlab.write_clip(film, "film.y4m")
    ffmpeg("-i film.y4m -frames:v 10 -vf fps=48 -crf 24 twos.mp4")
    ffmpeg("-i film.y4m -vf telecine,setfield=tff -c:v mpeg2video -q:v 2 -flags +ilme+ildct a.mpg")
    for name, step in ("twos.mp4", 1.25), ("a.mpg", 2):
        found = steps(fetlab.interpolate(name, repeats="smooth", **options))
        np.testing.assert_allclose(found[:-4], step, atol=0.35)


@pytest.mark.parametrize(
    "kept",
    [
        [0, 2, 4, 8, 10, 12, 18, 20, 22, 24],
        [*range(0, 12, 2), *range(12, 25, 3)],
        [0, 3, 7, 9, 12, 14, 18, 21, 24],
    ],
)
def test_frames_are_taken_at_their_true_times(uneven, caplog, kept):
    found = positions(uneven(ramps(range(25), 60), kept), fps=60)
    np.testing.assert_allclose(found, range(25), atol=0.05)
    np.testing.assert_array_equal(found[kept], kept)
    assert not caplog.messages


@pytest.mark.parametrize("options", [*PRESETS, {"method": "mci"}])
def test_dropped_frames_are_made_again(make_clip, uneven, options):
    clip = make_clip(12, 128, 64, velocity=(3, 0), rate=Fraction(30))
    name = uneven(clip, [0, 1, 2, 4, 5, 6, 9, 10, 11], "a.mp4", "-crf 10")
    result = fetlab.interpolate(name, fps=60, **options)
    assert len(result) == 24
    np.testing.assert_allclose(steps(result)[:-1], 1.5, atol=0.35)


def test_a_long_gap_is_held(uneven):
    name = uneven(ramps(range(40)), [0, 1, 2, 3, 36, 37, 38, 39])
    expected = [0, 0.5, 1, 1.5, 2, 2.5, *[3] * 66, 36, 36.5, 37, 37.5, 38, 38.5, 39, 39]
    np.testing.assert_allclose(positions(name), expected)
    np.testing.assert_allclose(positions(name, start=0.5, duration=0.2), expected[30:42])


@pytest.mark.parametrize("name", ["a.y4m", "a.mkv", "a/"])
@pytest.mark.parametrize("fps", [40, 48])
def test_parts_join_to_the_whole(tmp_path, name, fps):
    fetlab.write_clip(ramps(range(20), 20), source := f"{tmp_path}/{name}")
    options = {"fps": fps, "rate": 20 if name == "a/" else None}
    parts = positions(source, duration=0.35, **options), positions(source, start=0.35, **options)
    np.testing.assert_array_equal(np.concatenate(parts), positions(source, **options))


@pytest.mark.parametrize(
    ("options", "rate", "count"),
    [
        ({"slow": 4}, 30, 24),
        ({"slow": "2.5"}, 30, 15),
        ({"slow": 2, "factor": 2}, 60, 24),
        ({"slow": 4, "fps": 15}, 15, 12),
    ],
)
def test_slow_motion(options, rate, count):
    result = fetlab.interpolate(ramps(range(6)), method="average", **options)
    assert result.info.rate == rate
    expected = np.minimum(np.arange(count) * 6 / count, 5)
    np.testing.assert_allclose(result.luma[:, 0, 0] / LEVELS, expected, atol=0.01)


@pytest.mark.parametrize(
    "options",
    [{"slow": 0}, {"slow": 0.5}, {"slow": "nan"}, {"slow": 2, "fps": 5}, {"repeats": "drop"}],
)
def test_impossible_timing_is_refused(clip, options):
    with pytest.raises(FetlabError):
        fetlab.interpolate(clip[:], rate=30, **options)


def test_a_loop_runs_on_to_its_own_first_frame():
    np.testing.assert_allclose(positions(ramps([0, 1, 2]), loop=True), [0, 0.5, 1, 1.5, 2, 1])
    part = positions(ramps(range(9), 10), loop=True, start=0.2, duration=0.2)
    np.testing.assert_allclose(part, [2, 2.5, 3, 2.5])
    on_twos = positions(ramps([0, 0, 1, 1, 2, 2, 1, 1]), loop=True, repeats="smooth")
    np.testing.assert_allclose(on_twos[-4:], [1, 0.75, 0.5, 0.25])


@pytest.mark.parametrize("options", [*PRESETS, *({"method": m} for m in list(INTERPOLATORS)[1:-1])])
def test_every_method_smooths_slows_and_loops(make_clip, options):
    clip = picked(make_clip(3, 96, 48, velocity=(4, 0)), [1, 1, 2, 2, 1, 1, 0, 0])
    result = fetlab.interpolate(clip, repeats="smooth", slow=2, loop=True, **options)
    assert (len(result), result.info.rate) == (16, clip.info.rate)
    around = steps(picked(result, [12, 14, 0]))
    np.testing.assert_allclose(around, 2, atol=0.7)
