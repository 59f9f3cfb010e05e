"""Input that must be refused, each with one line."""

import select
import socket
from pathlib import Path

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
        ("a_qcif.yuv", bytes(30_000), "incomplete"),
        ("a_8194x16.yuv", bytes(96), "too large"),
        ("a.y4m", b"YUV4MPEG2 W4400 H4400 F1:1\nFRAME\n", "too large"),
        ("a.y4m", b"YUV4MPEG2 W90000 H90000 F1:1\nFRAME\n", "too large"),
        ("a.y4m", b"YUV4MPEG2 W2 H2 F1e99999999:1\nFRAME\n123456", "not a frame rate"),
        ("a.y4m", b"YUV4MPEG2 W2 H2 F1e99999999\nFRAME\n123456", "not a frame rate"),
        ("a.tif", b"II*\0" + bytes(99), "damaged"),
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
        ({"rate": "1e99999999"}, "not a frame rate"),
        ({"start": "1:1E-99999999"}, "not a start"),
        ({"size": "64x48"}, "only for raw"),
    ],
)
def test_impossible_requests(film, options, reason):
    with pytest.raises(FetlabError, match=reason):
        read_clip(film("a.y4m"), **options)
