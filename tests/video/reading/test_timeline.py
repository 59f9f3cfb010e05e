"""Which rate a file's frames get, and which places."""

import struct
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import fetlab
from fetlab import read_clip
from fetlab.video.reading.timeline import fit_grid

MILLISECOND = Fraction(1, 1000)


def in_bursts(count, seed, spacing=4, sizes=(3, 7)):
    """When the frames of a 15 fps camera arrive, in ms, if each burst waits for its last frame."""
    ends = np.cumsum([0, *np.random.default_rng(seed).integers(*sizes, count)])
    leaves = ends[np.searchsorted(ends, np.arange(count))]
    return np.rint(leaves * 1000 / 15).astype(int) - spacing * (leaves - np.arange(count))


def fitted(stamps, stated, true_times=True):
    stamps = np.sort(stamps)
    return fit_grid(stamps, stamps[-1] + 66, MILLISECOND, list(map(Fraction, stated)), true_times)


@pytest.mark.parametrize("stated", [[15], [25], [1000, "2281/150"]])
@pytest.mark.parametrize(
    ("spacing", "sizes"), [(0, (3, 7)), (1, (1, 4)), (4, (3, 7)), (10, (9, 20))]
)
def test_bursts_are_not_the_cameras_rate(stated, spacing, sizes):
    for seed in range(5):
        grid = fitted(in_bursts(150, seed, spacing, sizes), stated)
        assert (grid.rate, list(grid.slots), grid.even) == (15, list(range(150)), True)


@pytest.mark.parametrize(("held", "lost"), [(10, 90), (90, 0)])
def test_one_stall_drops_no_frame_and_a_real_gap_stays(held, lost):
    stamps = np.rint(np.arange(300) * 1000 / 15).astype(int)
    stamps[110 - held : 110] = stamps[110] - np.arange(held, 0, -1)
    kept = np.r_[:200, 200 + lost : 300]
    grid = fitted(stamps[kept], [15])
    assert (grid.rate, list(grid.slots)) == (15, list(kept))


@pytest.mark.parametrize("delay", [60, 130, 300])
def test_frames_that_are_late_by_chance_all_get_a_slot(delay):
    stamps = np.arange(150) * 1000 // 15 + np.random.default_rng(0).integers(delay, size=150)
    grid = fitted(stamps, [15], true_times=False)
    assert (grid.rate, list(grid.slots)) == (15, list(range(150)))


@pytest.mark.parametrize("steps", [(1, 1, 1, 9), (1, 4), (2, 1, 3)])
def test_frames_that_a_camera_left_out_are_no_bursts(steps):
    numbers = np.cumsum([0, *steps * 10])
    grid = fitted(numbers * 40, [25, Fraction(25 * len(steps), sum(steps))])
    assert (grid.rate, list(grid.slots), grid.even) == (25, list(numbers), False)


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.ts", "a.flv"])
def test_a_recording_in_bursts_gives_every_frame(film, ffmpeg, caplog, name):
    steady = read_clip(film("steady.mkv", "-bf 0 -g 15", rate=15, seconds=3))
    times = "+".join(rf"eq(N\,{n})*{stamp}" for n, stamp in enumerate(in_bursts(45, 0)))
    ffmpeg(f"-i steady.mkv -c copy -bsf:v setts=ts={times} {name}")
    doubled = fetlab.interpolate(name, method="average")
    assert (doubled.info.rate, "uneven" in caplog.text) == (30, False)
    np.testing.assert_array_equal(doubled.luma[::2], steady.luma)
    np.testing.assert_array_equal(read_clip(name, start=1.2, duration=1).luma, steady.luma[18:33])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", "-g 5"),
        ("a.y4m", ""),
        ("a.h264", ""),
        ("a.mkv", r"-vf setpts=N*N/10/TB -fps_mode vfr"),
    ],
)
def test_a_rate_may_be_set_for_any_file(film, caplog, name, options):
    frames = read_clip(film("frames.mkv", "-c:v ffv1", seconds=2)).luma
    clip = read_clip(film(name, f"{options} -qp 0", seconds=2), rate=4)
    assert (clip.info.rate, caplog.messages) == (4, [])
    np.testing.assert_array_equal(clip.luma, frames)
    np.testing.assert_array_equal(read_clip(name, rate=4, start=3, duration=1).luma, frames[12:16])


@pytest.mark.parametrize("name", ["a.ser", "a.mjpeg", "a.y4m", "a.hevc"])
def test_a_rate_that_is_only_guessed_gets_a_notice(film, caplog, name):
    if name == "a.ser":
        header = struct.pack("<14s7i136x", b"LUCAM-RECORDER", 0, 0, 0, 8, 8, 8, 10)
        Path(name).write_bytes(header + bytes(640))
    else:
        film(name, "-x265-params vui-timing-info=0:log-level=none" * (name == "a.hevc"))
        Path(name).write_bytes(Path(name).read_bytes().replace(b" F10:1 ", b" F0:0 "))
    told = read_clip(name, rate=8)
    assert (len(told), told.info.rate, caplog.messages) == (10, 8, [])
    read_clip(name)
    assert caplog.messages == ["the frames are taken as 25 fps; --rate sets another"]
