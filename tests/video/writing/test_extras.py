"""Subtitles, fonts, chapters, tags, timecode and HDR data carry over, or get a notice."""

import struct
from fractions import Fraction
from pathlib import Path

import av
import pytest

import fetlab
from fetlab.video.reading.opening import side_data
from fetlab.video.timecode import Timecode

TITLE = "A=film; #1 \\ é"
LINES = "1\n00:00:00,200 --> 00:00:00,600\nHello\n\n2\n00:00:01,200 --> 00:00:01,800\nAgain\n"
DESCRIPTION = """;FFMETADATA1
title=A\\=film\\; \\#1 \\\\ é
creation_time=2024-05-01T10:00:00Z
location=+48.8500+002.3500/
[CHAPTER]
TIMEBASE=1/10
START=0
END=10
title=One
[CHAPTER]
TIMEBASE=1/10
START=10
END=20
title=Two
"""
LIGHT = (
    "-mastering_display G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50) "
    "-content_light 1000,400"
)


@pytest.fixture
def source(film):
    Path("s.srt").write_text(LINES)
    Path("f.ttf").write_text("a font")
    Path("d.txt").write_text(DESCRIPTION, encoding="utf-8")
    return film(
        "film.mkv",
        "-i s.srt -i d.txt -map 0 -map 1 -map_metadata 2 -c:s ass -metadata:s:s language=fra "
        "-attach f.ttf -metadata:s:t mimetype=font/ttf -timecode 01:00:00:04",
        seconds=2,
    )


def contents(path):
    with av.open(path) as file:
        tags = {key.lower(): text for key, text in file.metadata.items()}
        tags |= file.streams.video[0].metadata
        chapters = [
            (c["metadata"]["title"], *(float(c[end] * c["time_base"]) for end in ("start", "end")))
            for c in file.chapters()
        ]
        assert file.streams.subtitles[0].language == "fra"
        lines = [
            (word, *(round(float(time * p.time_base), 2) for time in (p.pts, p.pts + p.duration)))
            for p in file.demux(file.streams.subtitles[0])
            for word in ("Hello", "Again")
            if word.encode() in bytes(p)
        ]
        return lines, chapters, tags, len(file.streams.attachments)


@pytest.mark.parametrize("target", ["a.mkv", "a.mp4", "a.mov", "a.webm"])
@pytest.mark.parametrize(
    ("options", "lines", "chapters", "timecode"),
    [
        ({}, [(0.2, 0.6), (1.2, 1.8)], [(0, 1), (1, 2)], "01:00:00:08"),
        ({"start": 0.4, "duration": 1}, [(0, 0.2), (0.8, 1)], [(0, 0.6), (0.6, 1)], "01:00:00:16"),
        ({"slow": 3}, [(0.6, 1.8), (3.6, 5.4)], [(0, 3), (3, 6)], "01:00:00:04"),
        ({"slow": 2, "start": 1.1}, [(0.2, 1.4)], [(0, 1.8)], "01:00:01:05"),
    ],
)
def test_all_follows_the_picture(source, caplog, target, options, lines, chapters, timecode):
    fetlab.interpolate(source, target, method="average", **options)
    found_lines, found_chapters, tags, fonts = contents(target)
    assert [line[1:] for line in found_lines] == lines
    assert [chapter[1:] for chapter in found_chapters] == chapters
    assert (found_lines[-1][0], found_chapters[-1][0]) == ("Again", "Two")
    assert tags["title"] == TITLE
    assert Timecode.parse(tags["timecode"], 10) == Timecode.parse(timecode, 10)
    assert tags["creation_time"].startswith("2024-05-01T10:00")
    assert tags["location"].startswith("+48.85")
    assert (
        fonts
        == (target == "a.mkv")
        == ("fonts" not in caplog.text)
        == ("dropped" not in caplog.text)
    )


def test_all_survives_encode_and_decode(source, caplog):
    fetlab.encode(source, "coded.mp4", scheme="mr", tsr="linear")
    assert "fonts" in caplog.text
    caplog.clear()
    fetlab.decode("coded.mp4", "out.mkv", start=1)
    lines, chapters, tags, _ = contents("out.mkv")
    assert (lines, chapters, caplog.text) == ([("Again", 0.2, 0.8)], [("Two", 0, 1)], "")
    assert (tags["title"], tags["timecode"]) == (TITLE, "01:00:01:08")


@pytest.mark.parametrize("target", ["a.avi", "a.gif", "a.y4m", "a/"])
def test_what_a_target_cannot_hold_is_named(source, caplog, target):
    fetlab.superresolve(source, target, method="linear")
    [message] = caplog.messages
    assert all(name in message for name in ("subtitles", "fonts", "chapters", "timecode", "locat"))


def test_hdr_data_carries_over(film, ffmpeg, caplog):
    def light(path):
        with av.open(path) as file:
            facts = side_data(next(file.decode(video=0)))
        terms = memoryview(facts["MASTERING_DISPLAY_METADATA"]).cast("i")[:20]
        display = [a / b for a, b in zip(terms[::2], terms[1::2], strict=True)]
        return [*display, *memoryview(facts["CONTENT_LIGHT_LEVEL"]).cast("I")]

    ffmpeg(f"{LIGHT} -i {film('a.y4m', seconds=0.3)} -pix_fmt yuv420p10le hdr.mp4")
    fetlab.encode("hdr.mp4", "coded.mp4", scheme="mr", tsr="linear")
    results = [fetlab.decode("coded.mp4", "decoded.mkv")]
    for name, codec in ("a.mp4", "hevc"), ("b.mp4", "av1"), ("a.mov", "prores"), ("a.webm", None):
        results.append(fetlab.interpolate("hdr.mp4", name, method="average", codec=codec))
    for result in results:
        assert light(result) == pytest.approx(light("hdr.mp4"), abs=1e-4)
    assert "HDR" not in caplog.text
    fetlab.interpolate("hdr.mp4", "b.y4m", method="average")
    assert "HDR mastering data" in caplog.text


@pytest.mark.parametrize(
    ("label", "frames", "expected"),
    [
        ("00:00:59;29", 1, "00:01:00;04"),
        ("00:09:59;29", 1, "00:10:00;00"),
        ("01:00:00;00", 17982, "01:10:00;00"),
        ("23:59:59:29", 2, "00:00:00:02"),
    ],
)
def test_timecode_counts_as_smpte_does(label, frames, expected):
    rate = Fraction(30000, 1001)
    assert Timecode.parse(label, rate).later(frames / rate).label(2 * rate) == expected


def blu_ray_subtitles(*times):
    """A PGS stream that shows a white square and clears it again, in turn."""
    data = b""
    for number, time in enumerate(times):
        shown = number % 2 == 0
        scene = struct.pack(">HHBHBBBB", 64, 48, 16, number, 128 * shown, 0, 0, shown)
        parts = {0x16: scene + bytes(8) * shown, 0x17: struct.pack(">BB4H", 1, 0, 0, 0, 8, 8)}
        if shown:
            rows = (b"\1" * 8 + b"\0\0") * 8
            parts[0x14] = bytes([0, 0, 1, 235, 128, 128, 255])
            parts[0x15] = struct.pack(">HBBxHHH", 0, 0, 192, len(rows) + 4, 8, 8) + rows
        for kind, body in (parts | {0x80: b""}).items():
            data += struct.pack(">2sIIBH", b"PG", round(90000 * time), 0, kind, len(body)) + body
    return data


@pytest.mark.parametrize(
    ("options", "times"),
    [({}, [0.2, 0.6, 1.2, 1.8]), ({"start": 1, "slow": 2}, [0.4, 1.6])],
)
def test_picture_subtitles_follow_the_picture(film, caplog, options, times):
    Path("s.sup").write_bytes(blu_ray_subtitles(0.2, 0.6, 1.2, 1.8))
    source = film("film.mkv", "-copyts -i s.sup -map 0 -map 1 -c:s copy", seconds=2)
    fetlab.interpolate(source, "a.mkv", method="average", **options)
    with av.open("a.mkv") as file:
        found = [float(p.pts * p.time_base) for p in file.demux(subtitles=0) if p.size]
    assert found == pytest.approx(times, abs=0.01)
    fetlab.interpolate(source, "a.mp4", method="average", **options)
    assert "cannot hold them: subtitles" in caplog.text


@pytest.mark.parametrize("target", ["out.mkv", "out.mp4"])
def test_text_may_end_in_a_backslash(film, target):
    Path("d.txt").write_text(DESCRIPTION, encoding="utf-8")
    text = "D:\\footage\\"
    named = f"-metadata title={text} -metadata comment=next -metadata:c:0 title={text}"
    film("a.mkv", f"-i d.txt -map_chapters 1 {named}", seconds=2)
    fetlab.interpolate("a.mkv", target, method="average")
    with av.open(target) as file:
        tags = {key.lower(): value for key, value in file.metadata.items()}
        assert (tags["title"], tags["comment"]) == (text, "next")
        assert [chapter["metadata"]["title"] for chapter in file.chapters()] == [text, "Two"]
