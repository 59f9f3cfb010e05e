"""A damaged recording is read as a player would, with a notice; `strict` refuses it."""

import re
from pathlib import Path

import av
import numpy as np
import pytest

import fetlab
from fetlab import FetlabError, read_clip

SOUND = "-f lavfi -i sine=duration=2:sample_rate=44100"
GRAIN = "-vf noise=alls=30:allf=t"
H264 = f"{GRAIN} -c:v libx264 -g 10 -sc_threshold 0 -bf 0"
H265 = f"{GRAIN} -c:v libx265 -crf 15 -g 10 -bf 0 -x265-params open-gop=0:scenecut=0:log-level=none"
TS_PACKET = 188


def harmed(clip, whole):
    return {n for n, luma in enumerate(clip.luma) if not np.array_equal(luma, whole.luma[n])}


def places(name):
    """Where each frame's data begins."""
    with av.open(name) as file:
        return [packet.pos for packet in file.demux(video=0) if packet.size]


def named_times(caplog):
    (message,) = caplog.messages
    return [float(time) for time in re.findall(r"\d+\.\d+", message)]


@pytest.mark.parametrize(
    ("name", "options"),
    [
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
        ("a.ogv", GRAIN),
        ("a.gif", ""),
        ("a.y4m", ""),
        ("a.y4m", "-pix_fmt yuv411p"),
        ("a_64x48_25fps.yuv", ""),
        ("a.h264", ""),
    ],
)
def test_a_file_cut_short_keeps_its_whole_frames_and_says_so(film, caplog, name, options):
    whole = read_clip(film(name, options, rate=25, seconds=2), strict=True)
    data = Path(name).read_bytes()
    assert (len(whole), caplog.messages) == (50, [])
    for share in (0.31, 0.55, 0.81):
        Path(name).write_bytes(data[: int(share * len(data))])
        with pytest.raises(FetlabError, match="incomplete"):
            read_clip(name, strict=True)
    part = read_clip(name)
    assert re.search("cut short|damaged", caplog.text)
    # The last frame may be a part of one, and B-frames before it may be missing.
    assert 20 < len(part) < 50
    assert min(harmed(part, whole), default=len(part)) >= len(part) - 4


@pytest.mark.parametrize(("name", "options"), [("a.mp4", ""), ("a.mkv", GRAIN), ("a.y4m", "")])
def test_a_file_cut_before_any_usable_frame_is_refused(film, name, options):
    data = Path(film(name, options)).read_bytes()
    Path(name).write_bytes(data[: places(name)[0] + 900])
    with pytest.raises(FetlabError, match="incomplete"):
        read_clip(name)


@pytest.mark.parametrize(("name", "options"), [("a.mkv", ""), ("a.mp4", "-movflags faststart")])
def test_the_advice_for_a_cut_file_works(film, name, options):
    whole = read_clip(film(name, options, seconds=4))
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size * 3 // 4])
    with pytest.raises(FetlabError, match="--duration") as refusal:
        read_clip(name, strict=True)
    part = read_clip(name, duration=str(refusal.value).split()[-7], strict=True)
    assert len(part) > 5
    assert not harmed(part, whole)


@pytest.mark.parametrize("coding", [H264, H265], ids=["h264", "h265"])
def test_a_lost_packet_harms_only_the_frames_up_to_the_next_key_frame(film, caplog, coding):
    whole = read_clip(film("whole.ts", coding, seconds=3))
    data, starts = Path("whole.ts").read_bytes(), [*places("whole.ts"), None]
    inside = [(n, starts[n] + 2 * TS_PACKET, starts[n] + 3 * TS_PACKET) for n in (3, 10, 19, 29)]
    for frame, start, stop in [*inside, (13, starts[13], starts[15]), (0, 940, starts[1])]:
        Path("a.ts").write_bytes(data[:start] + data[stop:])
        caplog.clear()
        clip = read_clip("a.ts")
        assert len(clip) == 30
        assert harmed(clip, whole) <= set(range(frame, frame // 10 * 10 + 10))
        assert named_times(caplog)[0] == pytest.approx(frame / 10, abs=0.11)
        with pytest.raises(FetlabError, match="damaged"):
            read_clip("a.ts", strict=True)


@pytest.mark.parametrize("coding", [H264, H265], ids=["h264", "h265"])
def test_a_frame_that_never_reached_the_recorder_is_named(film, ffmpeg, caplog, coding):
    whole = read_clip(film("whole.mkv", coding, seconds=2))
    ffmpeg(r"-i whole.mkv -c copy -bsf:v noise=drop=eq(n\,4) a.mkv")
    clip = read_clip("a.mkv")
    assert (len(clip), "damaged at 0.50" in caplog.text) == (20, True)
    assert harmed(clip, whole) <= set(range(4, 10))


@pytest.mark.parametrize("coding", [H264, H265], ids=["h264", "h265"])
def test_a_cut_between_two_packets_of_a_frame_gets_a_notice(film, caplog, coding):
    whole = read_clip(film("a.ts", coding))
    assert not caplog.messages
    Path("a.ts").write_bytes(Path("a.ts").read_bytes()[: places("a.ts")[7] + 3 * TS_PACKET])
    assert harmed(read_clip("a.ts"), whole) == {7}
    assert re.search("cut short|damaged", caplog.text)


def test_damage_counts_only_for_the_part_that_it_reaches(film, caplog):
    data, at = Path(film("a.ts", H265, seconds=3)).read_bytes(), places("a.ts")[12] + TS_PACKET
    Path("a.ts").write_bytes(data[:at] + data[at + TS_PACKET :])
    assert len(read_clip("a.ts", duration=1, strict=True)) == 10
    assert len(read_clip("a.ts", start=2, strict=True)) == 10
    read_clip("a.ts", start=1.5)
    assert named_times(caplog) == [1.5]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", "-g 10"),
        ("a.mkv", f"{H264} -coder cavlc"),
        ("a.mkv", "-c:v ffv1 -level 3 -g 1"),
        ("a.ts", "-g 10"),
        ("a.avi", "-c:v mjpeg"),
        ("a.h264", f"{H264} -coder cavlc"),
    ],
)
def test_overwritten_bytes_leave_the_length_and_the_other_frames(film, caplog, name, options):
    whole = read_clip(film(name, options, rate=25, seconds=2))
    data, at = bytearray(Path(name).read_bytes()), places(name)[23] + 40
    data[at : at + 700] = np.random.default_rng(0).bytes(700)
    Path(name).write_bytes(data)
    clip = read_clip(name)
    assert (len(clip), "damaged" in caplog.text) == (50, True)
    assert harmed(clip, whole) <= set(range(20, 40))
    with pytest.raises(FetlabError, match="damaged"):
        read_clip(name, strict=True)


def test_a_sector_that_was_never_written_is_named(film, caplog):
    data, at = bytearray(Path(film("a.mkv", H265)).read_bytes()), places("a.mkv")[4] + 100
    data[at : at + 512] = bytes(512)
    Path("a.mkv").write_bytes(data)
    assert (len(read_clip("a.mkv")), named_times(caplog)) == (10, [0.4])


@pytest.mark.parametrize(
    ("name", "options"), [("a.ts", ""), ("a.avi", ""), ("a.mp4", "-movflags frag_keyframe")]
)
def test_a_file_that_is_blank_from_some_frame_on_was_cut_short(film, caplog, name, options):
    data, at = Path(film(name, f"{H264} {options}", seconds=3)).read_bytes(), places(name)[20]
    Path(name).write_bytes(data[: at - 200].ljust(len(data), b"\0"))
    assert (len(read_clip(name)), "cut short" in caplog.text) == (20, True)


def test_matroska_keeps_its_length_when_its_last_cluster_is_skipped(film, caplog):
    data, at = bytearray(Path(film("a.mkv", H264, seconds=2)).read_bytes()), places("a.mkv")[14]
    data[at - 8 : at + 8] = bytes(16)
    Path("a.mkv").write_bytes(data)
    assert len(read_clip("a.mkv")) == 20
    assert 2 in named_times(caplog)


def test_matroska_that_ends_before_its_stated_duration_is_not_taken_as_whole(film, caplog):
    data = bytearray(Path(film("a.mkv", H264, seconds=2)).read_bytes())
    for at in places("a.mkv")[14:]:
        data[at - 3] = 0xEC  # The block becomes padding.
    Path("a.mkv").write_bytes(data)
    assert (len(read_clip("a.mkv")), "cut short" in caplog.text) == (14, True)


def test_y4m_goes_on_from_the_next_marker(film, caplog):
    whole = read_clip(film("a.y4m"))
    data, at = bytearray(Path("a.y4m").read_bytes()), places("a.y4m")[4]
    data[at - 9 : at + 9] = bytes(18)
    Path("a.y4m").write_bytes(data)
    clip = read_clip("a.y4m")
    assert (len(clip), harmed(clip, whole), named_times(caplog)) == (10, {4}, [0.3, 0.5])


def test_any_amount_of_damage_is_one_line_and_the_sound_stays(film, ffmpeg, caplog):
    film("a.ts", f"-f lavfi -i sine=duration=10 -c:a aac {H264}", seconds=10)
    packets = np.fromfile("a.ts", np.uint8).reshape(-1, TS_PACKET)
    np.delete(packets, np.s_[50:-50:23], axis=0).tofile("a.ts")
    fetlab.encode("a.ts", "out.mp4", scheme="mr", tsr="linear", bitrate=50)
    (message,) = [each for each in caplog.messages if "damaged" in each]
    assert ("more places" in message, len(message) < 500) == (True, True)
    assert len(fetlab.decode("out.mp4")) == 200
    with av.open("out.mp4") as file:
        sound = file.streams.audio[0]
        assert sound.duration * sound.time_base == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("verb", ["superresolve", "interpolate", "denoise", "encode"])
def test_every_verb_can_be_strict(film, files, verb):
    Path("a.y4m").write_bytes(Path(film("a.y4m")).read_bytes()[:-9])
    with pytest.raises(FetlabError, match="cut short"):
        getattr(fetlab, verb)("a.y4m", "out.mp4", strict=True)
    assert files() == ["a.y4m"]


def test_random_damage_gives_frames_or_a_refusal(film):
    rng = np.random.default_rng(0)
    for name in ("a.mp4", "a.mkv", "a.avi", "a.ts"):
        whole = np.fromfile(film(name, SOUND, seconds=0.5), np.uint8)
        for _ in range(25):
            data = whole.copy()
            data[rng.integers(-900, 900, 6)] = rng.integers(0, 256, 6)
            data.tofile(name)
            try:
                assert len(read_clip(name, duration=2))
            except FetlabError as refusal:
                assert "\n" not in str(refusal)
