import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from fetlab import FetlabError, read_clip, write_clip
from fetlab.video.colour import to_rgb


def samples(clip):
    return b"".join(plane.tobytes() for frame in clip for plane in frame)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", ""),
        ("a.mp4", "-movflags frag_keyframe+empty_moov -g 4"),
        ("a.mkv", "-live 1"),
        ("a.ts", "-c:v libx264"),
        ("a.mpg", "-bf 2"),
        ("a.avi", "-c:v libx264"),
        ("a.avi", "-c:v mpeg4 -bf 2"),
        ("a.h264", ""),
        ("a.flv", ""),
        ("a.wmv", ""),
        ("a.webm", "-deadline realtime"),
        ("a.y4m", ""),
    ],
)
def test_reads_what_ffmpeg_reads_whole_or_in_part(film, ffmpeg, caplog, name, options):
    clip = read_clip(film(name, f"-g 6 {options}", rate=25))
    assert (len(clip), clip.info.rate, caplog.messages) == (25, 25, [])
    expected = np.frombuffer(ffmpeg(f"-i {name} -fps_mode passthrough -f rawvideo -"), np.uint8)
    np.testing.assert_allclose(np.frombuffer(samples(clip), np.uint8), expected, atol=2)
    assert samples(read_clip(name, start=0.6, duration="0:00.2")) == samples(clip[15:20])
    assert samples(read_clip(name, start=0.8, duration=9)) == samples(clip[20:])


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.y4m"])
@pytest.mark.parametrize("rate", ["24000/1001", "60000/1001", "25/2", "1/2", "2000"])
def test_rates_are_exact(film, caplog, name, rate):
    clip = read_clip(film(name, "-frames:v 6", rate=rate, seconds=20))
    assert (clip.info.rate, len(clip), caplog.messages) == (Fraction(rate), 6, [])


def test_uneven_timing_keeps_every_frame_at_its_time(film, caplog):
    even = read_clip(film("even.mkv", "-c:v ffv1", rate=30))
    select = "-vf select=lt(n\\,10)+not(mod(n\\,3))+eq(n\\,29) -fps_mode vfr -qp 0"
    clip = read_clip(film("uneven.mp4", select, rate=30))
    shown = [n if n < 10 or n == 29 else n // 3 * 3 for n in range(30)]
    assert clip.info.rate == 30
    np.testing.assert_array_equal(clip.luma, even.luma[shown])
    assert "uneven timing" in caplog.text


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
def test_an_excerpt_of_reordered_frames_is_evenly_timed(name, film, caplog):
    film(name, "-c:v libx264 -x264-params bframes=3:b-adapt=0", seconds=5)
    whole = read_clip(name)
    for count in range(1, 5):
        assert samples(read_clip(name, duration=count / 10)) == samples(whole[:count])
    assert not caplog.text


@pytest.mark.parametrize("codec", ["libx264", "libx265 -x265-params log-level=none"])
def test_joined_recordings_are_read_in_order(film, codec):
    part = Path(film("a.ts", f"-c:v {codec}")).read_bytes()
    Path("joined.ts").write_bytes(2 * part)
    assert samples(read_clip("joined.ts", strict=True)) == 2 * samples(read_clip("a.ts"))


def test_segments_whose_clock_runs_on_are_not_damaged(film, ffmpeg):
    whole = read_clip(film("a.ts", "-c:v libx264 -g 3 -bf 0"))
    ffmpeg("-i a.ts -c copy -f segment -segment_time 0.3 %d.ts")
    Path("b.ts").write_bytes(b"".join(map(Path.read_bytes, sorted(Path().glob("[0-9].ts")))))
    assert samples(read_clip("b.ts", strict=True)) == samples(whole)


def test_interlaced_video_loses_its_combing(film, caplog):
    stripes = "-vf geq=lum=if(mod(floor(N/2)+N\\,2)\\,200\\,50):cb=128:cr=128,interlace=lowpass=0"
    clip = read_clip(film("a.mp4", f"{stripes} -flags +ildct+ilme", rate=20))
    assert (len(clip), clip.info.rate) == (10, 10)
    assert np.abs(np.diff(clip.luma[1:-1].astype(int), axis=1)).mean() < 5
    assert "deinterlaced" in caplog.text


@pytest.mark.parametrize(
    ("stored", "layout"),
    [
        ("nv12", "yuv420p"),
        ("yuyv422", "yuv422p"),
        ("yuv411p", "yuv422p"),
        ("yuva420p", "yuv420p"),
        ("yuv444p12be", "yuv444p12le"),
        ("gray16be", "gray16le"),
        ("monob", "gray"),
        ("pal8", "yuv444p10le"),
        ("bgra", "yuv444p10le"),
        ("gbrp10le", "yuv444p12le"),
    ],
)
def test_every_pixel_format_shows_the_same_picture(film, ffmpeg, stored, layout):
    clip = read_clip(film("a.nut", f"-vf gblur=3 -frames:v 1 -c:v rawvideo -pix_fmt {stored}"))
    expected = np.frombuffer(ffmpeg("-i a.nut -pix_fmt rgb24 -f rawvideo -"), np.uint8)
    assert clip.info.pixel_format == layout
    assert np.abs(to_rgb(next(iter(clip)), clip.info).ravel() - expected.astype(int)).mean() < 5


def test_folders_are_read_in_natural_order(film, caplog):
    Path("100%d").mkdir()
    expected = read_clip(film("a.mov", "-pix_fmt rgb24 -c:v png", rate=12))
    film("100%%d/shot%d.png", "-pix_fmt rgb24", rate=12)
    for stray in ("._shot1.png", "notes.txt"):
        Path("100%d", stray).write_text("no image")
    clip = read_clip("100%d", rate="29.97")
    assert (samples(clip), clip.info.rate) == (samples(expected), Fraction(30000, 1001))
    assert caplog.messages == ["passed over, as not among the images: ._shot1.png, notes.txt"]


def test_a_broken_image_is_held_over_and_an_unlike_one_refused(film, caplog):
    with pytest.raises(FetlabError, match="holds no images"):
        read_clip(".")
    film("%d.jpg", "-frames:v 2")
    Path("2.jpg").write_bytes(Path("2.jpg").read_bytes()[:-600])
    with pytest.raises(FetlabError, match=r"2\.jpg .*incomplete"):
        read_clip(".", strict=True)
    np.testing.assert_array_equal(*read_clip(".", rate=10).luma)
    assert "damaged at 0.10 s" in caplog.text
    film("2.jpg", "-frames:v 1", size="32x32")
    with pytest.raises(FetlabError, match=r"2\.jpg is 32x32"):
        read_clip(".")


@pytest.mark.parametrize(
    ("name", "options", "facts"),
    [
        ("a_qcif.yuv", {}, {"rate": 30}),
        ("a.yuv", {"size": "176x144", "rate": "25/2"}, {"rate": Fraction(25, 2)}),
        ("a_cif.yuv", {"size": (176, 144)}, {"rate": 30}),
        ("A_176x144_50.YUV", {}, {"rate": 50}),
        ("a_176x144_420.yuv", {}, {"rate": 30}),
        ("a_176x144_24fps_10bit_444.yuv", {}, {"rate": 24, "bit_depth": 10, "chroma": "444"}),
        ("a_qcif_yuv422p.yuv", {}, {"rate": 30, "chroma": "422"}),
    ],
)
def test_raw_files(make_clip, tmp_path, name, options, facts):
    clip = make_clip(3, 176, 144, **facts)
    (tmp_path / name).write_bytes(samples(clip))
    found = read_clip(tmp_path / name, **options)
    assert (found.info, samples(found)) == (clip.info, samples(clip))


@pytest.mark.parametrize(
    "name", ["-night 12:30 100%d é.mkv", "pipe:0.mkv", "concat:a|b.mkv", "[a]*?.mkv", "\udcff.mkv"]
)
def test_a_name_is_only_a_name(ffmpeg, clip, name):
    try:
        Path(name).touch()
        Path(name).unlink()
    except (OSError, UnicodeError):
        pytest.skip("this system has no such names")
    write_clip(clip, name)
    assert [path.name for path in Path().iterdir()] == [name]
    assert samples(read_clip(name)) == samples(clip)


def test_an_image_name_is_no_pattern(film):
    film("%d.png")
    shutil.copy("5.png", "%d.png")
    assert samples(read_clip("%d.png")) == samples(read_clip("5.png"))
