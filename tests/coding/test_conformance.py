"""What other programs make of our streams."""

import os
import re
import subprocess
import sys
from fractions import Fraction

import av
import imageio_ffmpeg
import numpy as np
import pytest

import fetlab
from fetlab.coding.encoder import jobs, run
from fetlab.coding.settings import EncoderSettings
from fetlab.coding.trellis import scheme as trellis
from fetlab.video.clip import Clip
from fetlab.video.frames import StreamInfo
from fetlab.video.writing.levels import reference_frames, relabelled
from fetlab.video.writing.mp4 import write_packets


def write(clip, path, **settings):
    gops = list(map(run, jobs(clip, clip.info, EncoderSettings(**settings))))
    write_packets((packet for gop in gops for packet in gop.packets), clip.info, path)
    return sum(gop.bits for gop in gops)


def field(path, name):
    """Every value of a syntax element, as a separate ffmpeg reads it."""
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-i", path, "-c", "copy"]
    command += ["-bsf:v", "trace_headers", "-f", "null", "-"]
    trace = subprocess.run(command, capture_output=True, check=True).stderr.decode()
    return [int(value) for value in re.findall(rf" {name} .*= (\d+)", trace)]


@pytest.mark.parametrize("chroma", ["420", "grey"])
@pytest.mark.parametrize("name", ["copy.ts", "copy.h264", "copy.mkv"])
def test_a_copied_stream_decodes(make_clip, ffmpeg, tmp_path, name, chroma):
    clip = make_clip(33, 32, 32, chroma=chroma)
    write(clip, tmp_path / "a.mp4", scheme="mr", tsr="linear")
    ffmpeg(f"-i a.mp4 -c copy {name}")
    copied, original = fetlab.decode(name), fetlab.decode("a.mp4")
    assert (copied.info.rate, copied.info.chroma) == (20, chroma)
    np.testing.assert_array_equal(copied.luma, original.luma)
    assert len(copied) == 66


def test_touching_idr_pictures_differ_in_number(make_clip, tmp_path, monkeypatch):
    monkeypatch.setattr(trellis, "GOP_FRAMES", 1)
    clip = make_clip(4)
    write(clip, tmp_path / "a.mp4", scheme="mr", tsr="linear")
    assert field(tmp_path / "a.mp4", "idr_pic_id") == [15, 16, 15, 16]
    assert len(fetlab.decode(tmp_path / "a.mp4", strict=True)) == 8


@pytest.mark.parametrize(("scheme", "qp", "level"), [("mr", 45, 10), ("hr", 45, 11), ("mr", 0, 20)])
def test_the_level_suits_the_frames_and_bits_coded(make_clip, tmp_path, scheme, qp, level):
    clip = make_clip(4, 176, 144, rate=Fraction(15))  # all that level 1 allows
    write(clip, tmp_path / "a.mp4", scheme=scheme, qp=qp, tsr="linear")
    assert set(field(tmp_path / "a.mp4", "level_idc")) == {level}


@pytest.mark.parametrize(
    ("size", "references", "captured", "doubled"),
    [((1280, 720), 5, 31, 32), ((1920, 1080), 4, 40, 42), ((3840, 2160), 5, 51, 52)],
)
def test_common_sizes_get_their_usual_levels(size, references, captured, doubled):
    info, unit = StreamInfo(*size), b"\0\0\0\1\x67\x64\0" + bytes([captured])
    assert reference_frames(info) == references
    assert relabelled(unit, [(9000, 2)] * 9, info)[-1] == captured
    assert relabelled(unit, [(9000, 2), (9000, 1), (9000, 1)], info)[-1] == doubled


@pytest.mark.parametrize("codec", ["h264", "av1"])
def test_plain_ffmpeg_plays_auto_in_time_and_its_rate_is_its_packets(
    make_clip, ffmpeg, tmp_path, capfd, codec
):
    moving = make_clip(6, velocity=(6, 2))
    clip = Clip.from_frames([*moving[:1]] * 12 + [*make_clip(6, seed=1)], moving.info)
    policy = os.sched_getscheduler(0) if sys.platform == "linux" else None
    report = fetlab.encode(clip, "a.mp4", codec=codec, progress=False)
    assert policy is None or os.sched_getscheduler(0) == policy
    listing = ffmpeg("-i a.mp4 -fps_mode passthrough -enc_time_base 1/20 -f framecrc -")
    rows = [line.split(b",") for line in listing.splitlines() if not line.startswith(b"#")]
    assert [int(row[2]) for row in rows] == [frame["start"] for frame in report["frames"]]
    assert int(rows[-1][2]) + int(rows[-1][3]) == 36
    with av.open("a.mp4") as file:
        assert 8 * sum(packet.size for packet in file.demux()) == report["bits"]
    ffmpeg("-i a.mp4 -c copy copy.mkv")
    np.testing.assert_array_equal(fetlab.decode("copy.mkv").luma, fetlab.decode("a.mp4").luma)
    assert capfd.readouterr().err == ""
