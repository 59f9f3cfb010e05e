"""Codecs, quality, pictures and transparency."""

import os
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest

import fetlab
from fetlab import FetlabError, read_clip, write_clip
from fetlab.video.colour import to_rgb
from fetlab.video.formats import FORMATS

PAIRS = [(each.name, codec.name) for each in FORMATS for codec in each.codecs]


def rgb(clip):
    return np.array([to_rgb(frame, clip.info) for frame in clip], int)


@pytest.mark.parametrize(("extension", "codec"), PAIRS)
def test_every_codec_in_every_format_that_holds_it(make_clip, tmp_path, extension, codec):
    clip = make_clip(4, rate=Fraction(24000, 1001))
    write_clip(clip, path := tmp_path / f"a{extension}", codec=codec)
    with av.open(path) as file:
        assert file.streams.video[0].codec_context.codec.canonical_name == codec
    back = read_clip(path)
    assert back.info.rate == clip.info.rate
    assert np.abs(rgb(back) - rgb(clip)).mean() < 4


@pytest.mark.parametrize("codec", ["h264", "hevc", "av1", "vp9", "prores"])
@pytest.mark.parametrize(
    "layout",
    [
        {"width": 3, "height": 1},
        {"chroma": "grey", "bit_depth": 16, "full_range": True},
        {"chroma": "444", "bit_depth": 12},
        {"chroma": "422"},
    ],
)
def test_every_codec_takes_any_layout(make_clip, tmp_path, codec, layout):
    clip = make_clip(2, **layout)
    write_clip(clip, tmp_path / "a.mkv", codec=codec)
    back = rgb(read_clip(tmp_path / "a.mkv"))[:, : clip.info.height, : clip.info.width]
    assert np.abs(back - rgb(clip)).mean() < 6


@pytest.mark.parametrize("codec", ["h264", "hevc", "av1", "vp9"])
def test_a_higher_crf_is_smaller(clip, tmp_path, codec):
    write_clip(clip, tmp_path / "fine.mp4", codec=codec)
    write_clip(clip, tmp_path / "coarse.mp4", codec=codec, crf=45)
    assert (tmp_path / "coarse.mp4").stat().st_size < 0.8 * (tmp_path / "fine.mp4").stat().st_size


@pytest.mark.parametrize(
    ("target", "options", "reason"),
    [
        ("a.webm", {"codec": "h264"}, "cannot hold h264"),
        ("a.mp4", {"codec": "prores"}, r"these can: \.mkv, \.mov"),
        ("a.gif", {"codec": "vp9"}, "cannot hold"),
        ("a/", {"codec": "ffv1"}, "cannot hold"),
        ("-", {"crf": 20}, "no CRF"),
        ("a.mkv", {"crf": 20}, "no CRF"),
        ("a.mp4", {"crf": 52}, "0 to 51"),
        ("a.mp4", {"codec": "mpeg2"}, "no codec named"),
        ("a.mov", {"codec": "prores", "compatible": True}, "cannot hold"),
        (None, {"crf": 20}, "need a target"),
    ],
)
def test_impossible_output_is_refused_before_the_input_is_read(ffmpeg, target, options, reason):
    with pytest.raises(FetlabError, match=reason):
        fetlab.interpolate("missing.mp4", target, **options)


@pytest.mark.parametrize("layout", [{"bit_depth": 10}, {"chroma": "422"}, {"chroma": "444"}])
def test_compatible_output_is_8_bit_420(make_clip, ffmpeg, caplog, layout):
    clip, quick = (
        make_clip(2, full_range=True, **layout),
        {"scheme": "mr", "tsr": "linear", "qp": 5},
    )
    write_clip(clip, "a.mp4")
    fetlab.encode(clip, "b.mp4", **quick)
    assert ["--compatible" in message for message in caplog.messages] == [True, True]
    caplog.clear()
    fetlab.encode(clip, "c.mp4", compatible=True, **quick)
    for name in ("d.mp4", "e.mkv"):
        write_clip(clip, name, compatible=True)
    for name in ("c.mp4", "d.mp4", "e.mkv"):
        with av.open(name) as file:
            assert file.streams.video[0].codec_context.format.name == "yuv420p"
        assert np.abs(rgb(read_clip(name))[0] - rgb(clip)[0]).mean() < 5
    assert not caplog.messages


@pytest.mark.parametrize(("stored", "bits"), [("rgb24", 8), ("gray", 8), ("gray16be", 16)])
def test_png_frames_pass_through_exactly(film, stored, bits):
    Path("in").mkdir()
    film("in/%d.png", f"-pix_fmt {stored}", seconds=0.3)
    fetlab.interpolate("in", "out/", method="average", rate=10)
    made = [cv2.imread(path, cv2.IMREAD_UNCHANGED) for path in sorted(Path("out").iterdir())]
    assert (len(made), made[0].itemsize) == (6, bits // 8)
    np.testing.assert_array_equal(made[2], cv2.imread("in/2.png", cv2.IMREAD_UNCHANGED))


def test_deep_video_gets_16_bit_frames(make_clip, tmp_path):
    write_clip(clip := make_clip(1, bit_depth=10), f"{tmp_path}/a/")
    picture = cv2.imread(tmp_path / "a/000000.png", cv2.IMREAD_UNCHANGED)
    assert len(np.unique(picture)) > 256
    np.testing.assert_allclose(picture[..., ::-1] / 257, rgb(clip)[0], atol=0.51)


def test_overwriting_a_folder_replaces_only_its_frames(clip, tmp_path):
    write_clip(clip, tmp_path)
    (tmp_path / "notes.txt").write_text("precious")
    with pytest.raises(FetlabError, match="--overwrite"):
        write_clip(clip[:2], tmp_path)
    write_clip(clip[:2], tmp_path, overwrite=True)
    assert sorted(os.listdir(tmp_path)) == ["000000.png", "000001.png", "notes.txt"]  # noqa: PTH208


@pytest.mark.parametrize(("rate", "count"), [(20, 12), (48, 12), (60, 10)])
def test_a_gif_keeps_its_duration(make_clip, tmp_path, caplog, rate, count):
    write_clip(clip := make_clip(12, rate=Fraction(rate)), tmp_path / "a.gif")
    with av.open(tmp_path / "a.gif") as file:
        assert file.duration / av.time_base == pytest.approx(12 / rate, abs=0.011)
        pictures = [frame.to_ndarray(format="rgb24") for frame in file.decode(video=0)]
    assert (len(pictures), "left out" in caplog.text) == (count, count < 12)
    assert np.abs(pictures[2] - rgb(clip)[2]).mean() < 5


@pytest.fixture
def discs(ffmpeg):
    """A red disc on transparent green, after a first frame that is opaque."""
    Path("discs").mkdir()
    for number in range(4):
        opacity = cv2.circle(np.zeros((48, 64), np.uint8), (20 + 4 * number, 24), 12, 255, -1)
        opacity |= np.uint8(255 * (number == 0))
        cv2.imwrite(f"discs/{number}.png", np.dstack([0 * opacity, ~opacity, opacity, opacity]))
    return "discs"


def rgba(ffmpeg, name, number):
    name = {"a/": "-i a/%06d.png", "a.webm": "-c:v libvpx-vp9 -i a.webm"}.get(name, f"-i {name}")
    data = ffmpeg(f"{name} -fps_mode passthrough -pix_fmt rgba -f rawvideo -")
    return np.frombuffer(data, np.uint8).reshape(-1, 48, 64, 4)[number].astype(int)


@pytest.mark.parametrize(
    ("target", "codec"),
    [("a/", None), ("a.mkv", None), ("a.mov", "prores"), ("a.webm", None), ("a.gif", None)],
)
def test_transparency_is_kept_where_it_can_be(discs, ffmpeg, target, codec):
    fetlab.interpolate(discs, target, preset="fast", codec=codec, rate=10)
    fetlab.superresolve(target, "again.mkv", method="linear")
    for picture in rgba(ffmpeg, target, 5), rgba(ffmpeg, "again.mkv", 10):
        assert picture[:, 50:, 3].max() < 10
        assert np.abs(picture[20:28, 26:34] - [255, 0, 0, 255]).max() < 20
    midway = rgba(ffmpeg, target, 5)
    assert np.nonzero(midway[..., 3] > 127)[1].mean() == pytest.approx(30, abs=0.5)
    if target in ("a/", "a.mkv"):
        assert midway[midway[..., 3] > 200, 1].mean() < 10
        np.testing.assert_array_equal(rgba(ffmpeg, target, 2), rgba(ffmpeg, "discs/1.png", 0))


@pytest.mark.parametrize("stored", ["yuva420p", "yuva444p10le", "yuva444p12le", "gbrap16le", "ya8"])
def test_any_layout_of_alpha_is_kept_exactly(discs, ffmpeg, stored):
    ffmpeg(f"-i discs/%d.png -vf format=gbrap16le,gblur=2 -pix_fmt {stored} -c:v ffv1 in.mkv")
    fetlab.interpolate("in.mkv", "out.mkv", method="average")
    assert np.abs(rgba(ffmpeg, "out.mkv", 2) - rgba(ffmpeg, "in.mkv", 1))[..., 3].max() <= 1


def test_transparency_is_otherwise_laid_over_black(discs, ffmpeg, caplog):
    fetlab.interpolate(discs, "a.mp4", method="average", rate=10)
    picture = rgba(ffmpeg, "a.mp4", 4)
    assert (picture[:, 50:, :3].max() < 8, picture[24, 28, 0] > 240) == (True, True)
    assert "laid over black" in caplog.text


@pytest.mark.parametrize("half", ["half", "float"])
@pytest.mark.parametrize("brightest", [1, 4])
def test_clipping_float_images_gets_a_notice(ffmpeg, caplog, half, brightest):
    np.repeat(np.float32([0.5, brightest]), 3 * 16 * 16).tofile("a.raw")
    ffmpeg(f"-f rawvideo -pix_fmt gbrpf32le -s 16x16 -i a.raw -format {half} %d.exr")
    read_clip(".", rate=10)
    assert ("clipped" in caplog.text) == (brightest > 1)


@pytest.mark.skipif(os.name != "posix", reason="needs file modes")
@pytest.mark.parametrize("name", ["a.y4m", "a.mp4"])
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_overwriting_keeps_the_permissions(clip, tmp_path, name, mode):
    (path := tmp_path / name).touch()
    path.chmod(mode)
    write_clip(clip, path, overwrite=True)
    assert (path.stat().st_mode & 0o777, len(read_clip(path))) == (mode, len(clip))
