"""Input that must be refused, each with one line."""

import select
import socket
from pathlib import Path

import numpy as np
import pytest

from fetlab import FetlabError, read_clip

SOUND = "-f lavfi -i sine=duration=2:sample_rate=44100"


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("a.mp4", None, "does not exist"),
        ("a.mp4", b"", "empty"),
        ("a.mp4", b"not a video", "not a video"),
        ("a.txt", b"not a video\n" * 500, "not a video"),
        ("a.png", b"not a picture", "not a video"),
        ("a.yuv", bytes(96), "--size"),
        ("a_qcif.yuv", bytes(50_000), "incomplete"),
        ("a_8194x16.yuv", bytes(96), "too large"),
        ("a.y4m", b"YUV4MPEG2 W4400 H4400 F1:1\nFRAME\n", "too large"),
        ("a.y4m", b"YUV4MPEG2 W90000 H90000 F1:1\nFRAME\n", "too large"),
        ("a.pgm", b"P5 15000 15000 255 " + bytes(99), "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_no_usable_video(tmp_path, name, content, reason):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(FetlabError, match=reason):
        read_clip(tmp_path / name)


def test_cover_art_is_no_video(film):
    film("a.mp3", f"{SOUND} -map 0 -map 1 -c:v png -disposition:v attached_pic", seconds=0.1)
    with pytest.raises(FetlabError, match="no video stream"):
        read_clip("a.mp3")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", ""),
        ("a.mp4", f"{SOUND} -movflags faststart"),
        ("a.mp4", "-movflags frag_keyframe+empty_moov -g 5"),
        ("a.mkv", SOUND),
        ("a.mkv", "-live 1"),
        ("a.avi", f"{SOUND} -c:v mjpeg -c:a pcm_s16le"),
        ("a.ts", "-c:v libx264"),
        ("a.mpg", ""),
        ("a.flv", SOUND),
        ("a.wmv", ""),
        ("a.nut", ""),
        ("a.ogv", ""),
        ("a.gif", ""),
        ("a.y4m", ""),
        ("a.h264", ""),
    ],
)
def test_a_file_cut_short_is_never_taken_as_whole(film, name, options):
    whole = Path(film(name, options, rate=25, seconds=2)).read_bytes()
    assert len(read_clip(name)) == 50
    for share in (0.3, 0.55, 0.8):
        Path(name).write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(FetlabError, match="incomplete"):
            read_clip(name)


@pytest.mark.parametrize(("name", "options"), [("a.mkv", ""), ("a.mp4", "-movflags faststart")])
def test_the_advice_for_a_cut_file_works(film, name, options):
    whole = read_clip(film(name, options, seconds=4))
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size * 3 // 4])
    with pytest.raises(FetlabError, match="--duration") as refusal:
        read_clip(name)
    part = read_clip(name, duration=str(refusal.value).split("--duration ")[1].split()[0])
    assert len(part) > 5
    np.testing.assert_array_equal(part.luma, whole.luma[: len(part)])


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.mp4", ""), ("a.mkv", ""), ("a.mkv", "-c:v ffv1 -level 3"), ("a.ts", "")],
)
def test_damage_in_the_middle_is_refused(film, name, options):
    data = bytearray(Path(film(name, options, rate=25, seconds=2)).read_bytes())
    data[len(data) // 2 : len(data) // 2 + 700] = np.random.default_rng(0).bytes(700)
    Path(name).write_bytes(data)
    with pytest.raises(FetlabError, match="damaged"):
        read_clip(name)


def test_random_damage_gives_frames_or_a_refusal(film):
    rng = np.random.default_rng(0)
    for name in ("a.mp4", "a.mkv", "a.avi"):
        whole = np.fromfile(film(name, SOUND, seconds=0.5), np.uint8)
        for _ in range(25):
            data = whole.copy()
            data[rng.integers(-900, 900, 6)] = rng.integers(0, 256, 6)
            data.tofile(name)
            try:
                assert len(read_clip(name, duration=2))
            except FetlabError as refusal:
                assert "\n" not in str(refusal)


def test_playlists_are_not_followed(film):
    film("real.ts")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/real.ts"
        for target in (address, "real.ts"):
            Path("a.m3u8").write_text(
                f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{target}\n#EXT-X-ENDLIST\n"
            )
            Path("a.mp4").write_text(f"ffconcat version 1.0\nfile {target}\n")
            for name in ("a.m3u8", "a.mp4", address):
                with pytest.raises(FetlabError):
                    read_clip(name)
        assert select.select([server], [], [], 0)[0] == []


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"start": 1}, "lasts 1 s"),
        ({"start": -1}, "not a start"),
        ({"duration": 0}, "above 0"),
        ({"duration": float("nan")}, "not a duration"),
        ({"rate": "1/0"}, "not a frame rate"),
        ({"rate": 25}, "has its own"),
        ({"size": "64x48"}, "only for raw"),
    ],
)
def test_impossible_requests(film, options, reason):
    with pytest.raises(FetlabError, match=reason):
        read_clip(film("a.y4m"), **options)
