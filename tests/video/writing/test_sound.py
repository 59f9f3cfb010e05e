"""A flash and a beep at the same moment must stay so."""

import struct
import subprocess
from pathlib import Path

import av
import numpy as np
import pytest

import fetlab

# Both come on at 1 s.
PICTURE = "-f lavfi -i color=black:s=32x32:r=10:d=2,drawbox=c=white:t=fill:enable=gte(t\\,1)"
BEEP = "-f lavfi -i aevalsrc=gte(t\\,1)*sin(3000*t):d=2:s=48000"


def flash_and_beeps(path):
    """When the picture turns white, and when each track turns loud, in seconds."""
    with av.open(path) as file:
        tracks = len(file.streams.audio)
        flash = next(
            f.time for f in file.decode(video=0) if f.to_ndarray(format="gray").mean() > 99
        )
    beeps = []
    for track in range(tracks):
        with av.open(path) as file:
            mono = av.AudioResampler("flt", "mono")
            for frame in (each for f in file.decode(audio=track) for each in mono.resample(f)):
                if (loud := np.flatnonzero(np.abs(frame.to_ndarray()[0]) > 0.3)).size:
                    beeps.append(frame.time + loud[0] / frame.rate)
                    break
    return flash, beeps


def assert_in_step(source, result, at):
    (flash, beeps), (new_flash, new_beeps) = flash_and_beeps(source), flash_and_beeps(result)
    assert beeps
    assert np.subtract(new_beeps, new_flash) == pytest.approx(np.subtract(beeps, flash), abs=0.004)
    assert new_flash == pytest.approx(at, abs=0.025)


def double(source, target, **options):
    fetlab.superresolve(source, target, method="linear", **options)


@pytest.mark.parametrize("target", ["out.mp4", "out.mkv", "out.avi", "out.webm"])
@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("a.mp4", "-map 0 -map 1 -map 1 -c:a:1 ac3 -ac:a:1 6"),
        ("a.mkv", "-c:a pcm_mulaw -output_ts_offset 7"),
        ("a.ts", "-c:v libx264 -c:a aac"),
    ],
)
def test_every_track_stays_in_step(ffmpeg, source, options, target):
    ffmpeg(f"{PICTURE} {BEEP} {options} {source}")
    double(source, target)
    assert_in_step(source, target, at=1)


@pytest.mark.parametrize(("source", "target"), [("a.mp4", "out.mkv"), ("a.ts", "out.mp4")])
def test_an_excerpt_takes_its_own_sound(ffmpeg, source, target):
    ffmpeg(f"{PICTURE} {BEEP} {source}")
    double(source, target, start=0.7, duration=0.6)
    assert_in_step(source, target, at=0.3)
    with av.open(target) as file:
        assert file.duration / av.time_base == pytest.approx(0.6, abs=0.025)


@pytest.mark.parametrize("target", ["out.mp4", "out.mkv"])
@pytest.mark.parametrize(("picture", "sound"), [(0.5, 0), (0, 0.5)])
def test_either_may_start_late(ffmpeg, picture, sound, target):
    ffmpeg(f"-itsoffset {picture} {PICTURE} -itsoffset {sound} {BEEP} -c:a flac a.mkv")
    double("a.mkv", target)
    assert_in_step("a.mkv", target, at=1 + picture)


def test_sound_is_copied_where_it_can_be_and_else_noted(ffmpeg, caplog):
    ffmpeg(f"{PICTURE} {BEEP} -map 0 -map 1 -map 1 -c:a:0 aac -c:a:1 pcm_s16le a.mov")
    double("a.mov", "out.mp4")
    double("a.mov", "out.y4m")
    assert ffmpeg("-i out.mp4 -map a:0 -f s16le -") == ffmpeg("-i a.mov -map a:0 -f s16le -")
    converted, dropped = caplog.messages
    assert "track 2 (pcm_s16le) is converted" in converted
    assert "sound is dropped" in dropped


@pytest.mark.parametrize("late", [0, 0.5])
def test_sound_survives_encode_and_decode(ffmpeg, late):
    ffmpeg(f"-itsoffset {late} {PICTURE} {BEEP} -map 0 -map 1 -map 1 -c:a flac a.mkv")
    fetlab.encode("a.mkv", "coded.mp4", scheme="mr", tsr="linear")
    fetlab.decode("coded.mp4", "out.mkv")
    fetlab.decode("coded.mp4", "part.mp4", start=0.25)
    assert_in_step("a.mkv", "coded.mp4", at=1 + late)
    assert_in_step("a.mkv", "out.mkv", at=1 + late)
    assert_in_step("a.mkv", "part.mp4", at=0.75)


@pytest.mark.parametrize("target", ["out.mkv", "out.mp4", "out.avi"])
def test_sound_that_an_edit_list_trimmed_stays_trimmed(ffmpeg, target):
    ffmpeg(f"{PICTURE} {BEEP} -g 99 -sc_threshold 0 whole.mp4")
    ffmpeg("-ss 0.7 -i whole.mp4 -c copy a.mp4")
    double("a.mp4", target)
    assert_in_step("a.mp4", target, at=0.3)
    with av.open(target) as file:
        assert file.duration / av.time_base == pytest.approx(1.3, abs=0.025)


@pytest.mark.parametrize(("slow", "start"), [(1.5, 0), (4, 0), (2, 0.5), (10, 0.5)])
def test_slowed_sound_stays_in_step_at_its_own_pitch(ffmpeg, slow, start):
    ffmpeg(f"{PICTURE} {BEEP} -c:a flac a.mkv")
    fetlab.interpolate("a.mkv", "out.mkv", method="average", slow=slow, start=start)
    samples = np.frombuffer(ffmpeg("-i out.mkv -f f32le -"), np.float32)
    assert len(samples) / 48000 == pytest.approx(slow * (2 - start), abs=0.01 * slow)
    assert flash_and_beeps("out.mkv")[1] == [pytest.approx(slow * (1 - start), abs=0.033 * slow)]
    pitch = np.abs(np.fft.rfft(samples)).argmax() * 48000 / len(samples)
    assert pitch == pytest.approx(3000 / (2 * np.pi), rel=0.01)


@pytest.mark.parametrize(("rate", "start", "at"), [(5, 0, 2), (5, 1, 1), (25, 0, 0.4)])
def test_sound_follows_another_rate(ffmpeg, rate, start, at):
    ffmpeg(f"{PICTURE} {BEEP} -c:a flac a.mkv")
    double("a.mkv", "out.mkv", rate=rate, start=start)
    flash, (beep,) = flash_and_beeps("out.mkv")
    assert (flash, beep) == pytest.approx((at, at), abs=0.05)


def test_sound_stays_in_step_with_frames_that_came_in_bursts(ffmpeg):
    ffmpeg(f"{PICTURE} {BEEP} -bf 0 -c:a flac steady.mkv")
    ffmpeg(r"-i steady.mkv -c copy -bsf:v setts=ts=floor(N/4)*400+297+mod(N\,4) a.mkv")
    double("a.mkv", "out.mkv")
    assert_in_step("steady.mkv", "out.mkv", at=1)


def test_sound_that_shows_the_stated_rate_to_be_wrong_is_left_alone(ffmpeg):
    ffmpeg(f"{PICTURE} right.mkv")
    ffmpeg(f"-itsscale 0.4 -i right.mkv {BEEP} -c:v copy -c:a flac a.mkv")
    double("a.mkv", "out.mkv", rate=10)
    assert flash_and_beeps("out.mkv") == (1, [pytest.approx(1, abs=0.004)])


def test_sound_stays_in_step_with_a_stream_that_was_cut_or_joined(ffmpeg):
    ffmpeg(f"{PICTURE} {BEEP} a.mp4")
    fetlab.encode("a.mp4", "coded.mp4", scheme="mr", tsr="linear")
    ffmpeg("-ss 0.35 -i coded.mp4 -c copy cut.mp4")
    ffmpeg("-i coded.mp4 -t 0.8 -c copy dark.mp4")
    Path("list.txt").write_text("file dark.mp4\nfile coded.mp4\n")
    ffmpeg("-f concat -i list.txt -c copy joined.mp4")
    for name, at in ("cut.mp4", 0.65), ("joined.mp4", 1.82):
        fetlab.decode(name, "out.mkv", overwrite=True)
        flash, (beep,) = flash_and_beeps("out.mkv")
        assert (flash, beep) == pytest.approx((at, flash), abs=0.03)


def test_the_recipe_for_a_recorders_minute_files(ffmpeg):
    ffmpeg(f"{PICTURE} {BEEP} -c:v libx264 -bf 0 -g 2 -c:a aac whole.ts")
    Path("card").mkdir()
    ffmpeg("-i whole.ts -c copy -f segment -segment_time 0.4 -reset_timestamps 1 card/%02d.mp4")
    usage = (Path(__file__).parents[3] / "docs/usage.md").read_text(encoding="utf-8")
    recipe = usage.split("## A recorder's minute files")[1].split("```")[1].splitlines()[1:]
    subprocess.run(recipe[0], shell=True, check=True)
    ffmpeg(recipe[1].removeprefix("ffmpeg "))
    _, _, source, target, *_ = recipe[2].split()
    for rate in (None, 10):
        double(source, target, rate=rate, overwrite=True)
        flash, (beep,) = flash_and_beeps(target)
        assert beep == pytest.approx(flash, abs=0.05)  # half a frame
    assert (flash, len(fetlab.read_clip(target))) == (1, 40)


def with_edits(data, edits):
    """An MP4 whose tracks play these (start, length) parts, in seconds; its index is at its end."""
    (scale,) = struct.unpack_from(">I", data, data.rindex(b"mvhd") + 16)

    def rebuilt(boxes):
        result = b""
        while boxes:
            size, kind = struct.unpack_from(">I4s", boxes)
            body, boxes = boxes[8:size], boxes[size:]
            if kind == b"edts":
                (ticks,) = struct.unpack_from(">I", boxes, boxes.index(b"mdhd") + 16)
                (first,) = struct.unpack_from(">I", body, 20)
                parts = [(round(scale * n), first + round(ticks * at), 1 << 16) for at, n in edits]
                body = struct.pack(">I4sII", 16 + 12 * len(parts), b"elst", 0, len(parts))
                body += b"".join(struct.pack(">III", *part) for part in parts)
            elif kind in (b"moov", b"trak"):
                body = rebuilt(body)
            result += struct.pack(">I4s", len(body) + 8, kind) + body
        return result

    return rebuilt(data)


@pytest.mark.parametrize("target", ["out.mkv", "out.mp4"])
def test_what_an_edit_list_cut_from_the_middle_stays_out(ffmpeg, target):
    ffmpeg(f"{PICTURE} {BEEP} -g 99 -sc_threshold 0 whole.mp4")
    Path("a.mp4").write_bytes(with_edits(Path("whole.mp4").read_bytes(), [(0, 0.3), (0.8, 1.2)]))
    double("a.mp4", target)
    flash, (beep,) = flash_and_beeps(target)
    assert (flash, beep) == pytest.approx((0.5, 0.5), abs=0.025)
    with av.open(target) as file:
        assert file.duration / av.time_base == pytest.approx(1.5, abs=0.03)
