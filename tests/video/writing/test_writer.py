import errno
import os
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import psutil
import pytest

from fetlab import FetlabError, read_clip, write_clip
from fetlab.video.colour import to_rgb
from fetlab.video.formats import Encoding
from fetlab.video.writing.writer import write_frames

FACTS = {"rate": Fraction(48000, 1001), "pixel_shape": Fraction(32, 27), "full_range": True}
TAGS = {"matrix": 9, "primaries": 9, "transfer": 18}


@pytest.mark.parametrize("name", ["a.mkv", "a.y4m"])
@pytest.mark.parametrize(
    "layout",
    [
        FACTS,
        {"width": 97, "height": 65},
        {"width": 403, "height": 301, "frames": 2},
        {"width": 1, "height": 1},
        {"width": 2, "height": 5},
        {"chroma": "422", "bit_depth": 10},
        {"chroma": "444", "bit_depth": 12},
        {"chroma": "grey", "bit_depth": 16, "full_range": True},
        {"chroma": "grey"},
    ],
)
def test_lossless_formats_lose_nothing(make_clip, tmp_path, caplog, name, layout):
    clip = make_clip(**layout)
    write_clip(clip, tmp_path / name)
    back = read_clip(tmp_path / name)
    assert (back.info, caplog.messages) == (clip.info, [])
    np.testing.assert_equal(back.planes, clip.planes)


@pytest.mark.parametrize("name", ["a.mp4", "a.mov", "a.mkv"])
def test_facts_and_tags_carry_over(make_clip, tmp_path, name):
    clip = make_clip(bit_depth=10, **FACTS, **TAGS)
    write_clip(clip, tmp_path / name)
    back = read_clip(tmp_path / name)
    assert back.info == clip.info
    assert np.abs(back.luma - clip.luma.astype(int)).mean() < 12


@pytest.mark.parametrize(
    "turn", ["-display_rotation 90", "-display_hflip", "-display_rotation 90 -display_vflip"]
)
@pytest.mark.parametrize("name", ["out.mp4", "out.mkv", "out.y4m"])
def test_a_player_shows_the_same_way_up(film, ffmpeg, turn, name):
    ffmpeg(f"{turn} -i {film('a.mp4', '-pix_fmt yuv422p -frames:v 2')} -c copy turned.mp4")
    write_clip(read_clip("turned.mp4"), name)
    expected, found = (
        np.frombuffer(ffmpeg(f"-i {each} -pix_fmt gray -f rawvideo -"), np.uint8).astype(int)
        for each in ("turned.mp4", name)
    )
    assert np.abs(found - expected).mean() < 1.5


@pytest.mark.parametrize("stored", ["rgb24", "gbrp10le"])
def test_rgb_stays_exact_in_mkv(film, ffmpeg, stored):
    write_clip(read_clip(film("a.nut", f"-c:v rawvideo -pix_fmt {stored}")), "out.mkv")
    shown = f"-pix_fmt {stored} -f rawvideo -"
    assert ffmpeg(f"-i out.mkv {shown}") == ffmpeg(f"-i a.nut {shown}")


@pytest.mark.parametrize("name", ["out.mp4", "out.y4m"])
def test_rgb_keeps_its_colours_as_yuv(film, caplog, name):
    clip = read_clip(film("a.mov", "-vf gblur=4 -c:v png"))
    write_clip(clip, name)
    before, after = (to_rgb(next(iter(c)), c.info).astype(int) for c in (clip, read_clip(name)))
    assert np.abs(after - before).mean() < 3
    assert "RGB is converted" in caplog.text


def test_mp4_says_what_it_had_to_change(make_clip, tmp_path, caplog):
    clip = make_clip(width=33, height=17, bit_depth=16)
    write_clip(clip, tmp_path / "a.mp4")
    assert read_clip(tmp_path / "a.mp4").info == replace(
        clip.info, width=34, height=18, bit_depth=10
    )
    assert len(caplog.messages) == 3


def test_an_existing_file_is_replaced_only_on_request(clip, tmp_path):
    path = tmp_path / "a.y4m"
    path.write_text("precious")
    with pytest.raises(FetlabError, match="--overwrite"):
        write_clip(clip, path)
    assert path.read_text() == "precious"
    write_clip(clip, path, overwrite=True)
    assert len(read_clip(path)) == len(clip)


def children():
    return set(psutil.Process().children())


@pytest.mark.parametrize("name", ["a.y4m", "a.mp4"])
def test_an_interruption_leaves_things_as_they_were(clip, tmp_path, name):
    def frames():
        yield from clip
        raise KeyboardInterrupt

    path, before = tmp_path / name, children()
    path.write_text("precious")
    with pytest.raises(KeyboardInterrupt):
        write_frames(frames(), clip.info, path, overwrite=True)
    assert (list(tmp_path.iterdir()), path.read_text(), children()) == ([path], "precious", before)


@pytest.mark.parametrize("stop", [psutil.Process.kill, psutil.Process.terminate])
def test_a_dying_ffmpeg_leaves_no_file(clip, tmp_path, stop):
    before = children()

    def frames():
        for _ in range(5):
            yield from clip
        stop(*(children() - before))
        yield from clip

    with pytest.raises(FetlabError, match=r"cannot write .*ffmpeg"):
        write_frames(frames(), clip.info, tmp_path / "a.mkv")
    assert (list(tmp_path.iterdir()), children()) == ([], before)


def test_a_dead_ffmpeg_is_named_on_windows_too(clip, tmp_path, monkeypatch):
    before = children()

    def feed(*_):
        (children() - before).pop().kill()
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("fetlab.video.writing.ffmpeg_process.feed", feed)
    with pytest.raises(FetlabError, match=r"cannot write .*ffmpeg"):
        write_clip(clip, tmp_path / "a.mkv")


@pytest.mark.parametrize("name", ["a.y4m", "a.mkv", "a/"])
def test_output_is_on_the_disk_before_it_has_its_name(clip, tmp_path, monkeypatch, name):
    target, flushed = tmp_path / name, {}
    monkeypatch.setattr(
        os, "fsync", lambda f: flushed.update({os.fstat(f).st_ino: target.exists()})
    )
    write_clip(clip, f"{tmp_path}/{name}")
    assert {flushed[path.stat().st_ino] for path in (target, *target.glob("*"))} == {False}


def test_a_file_that_appears_meanwhile_is_kept(clip, tmp_path):
    path = Path(tmp_path, "a.y4m")

    def frames():
        yield from clip
        path.write_text("precious")

    with pytest.raises(FetlabError, match="exists"):
        write_frames(frames(), clip.info, path)
    assert path.read_text() == "precious"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has this fault")
def test_writing_av1_takes_no_real_time_priority(tmp_path, make_clip):
    clip, policies = make_clip(frames=2, width=256, height=192), []

    def frames():
        yield from list(clip) * 40
        for child in psutil.Process().children():
            policies.extend(os.sched_getscheduler(thread.id) for thread in child.threads())

    encoding = Encoding.choose("a.mp4", "av1")
    write_frames(frames(), clip.info, tmp_path / "a.mp4", encoding=encoding)
    assert set(policies) == {os.sched_getscheduler(0)}
