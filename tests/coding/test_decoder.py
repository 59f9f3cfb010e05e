"""GOPs decode on their own, so `decode` gives what is there."""

from pathlib import Path

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fetlab
from fetlab import Clip, FetlabError
from fetlab.coding.bitstream import av1, h264, stream
from fetlab.video.packets import CodedStream
from fetlab.video.reading.coded import read_packets

QUICK = {"scheme": "mr", "tsr": "linear", "qp": 35}
# The papers' scheme has GOPs of 30 frames. `auto` has B-frames, and a GOP for each shot.
STREAMS = {"mr": QUICK, "h264": {"tsr": "linear"}, "av1": {"tsr": "linear", "codec": "av1"}}


@pytest.fixture(scope="module")
def streams(make_clip, tmp_path_factory):
    """By name, a file of three GOPs of 3 s, 3 s and 0.4 s, and its decoding."""
    folder, made = tmp_path_factory.mktemp("streams"), {}
    shots = [make_clip(count, 32, 32, seed=seed) for seed, count in enumerate((30, 30, 4))]
    clip = Clip.from_frames([frame for shot in shots for frame in shot], shots[0].info)
    for name, options in STREAMS.items():
        fetlab.encode(clip, path := folder / f"{name}.mp4", **options)
        made[name] = path, fetlab.decode(path, strict=True).luma
    return made


@pytest.fixture(scope="module")
def coded(streams):
    packets = read_packets(streams["mr"][0])
    return [unit.data for unit in packets.units()], packets.info


def decode(units, info, strict=True):
    return fetlab.decode(CodedStream.of(units, info), strict=strict).luma


def header_at(path, gop):
    """Where a GOP's header begins in a file."""
    mark, data, at = av1.MARK if "av1" in path.name else stream.UUID, path.read_bytes(), 0
    for _ in range(gop + 1):
        at = data.index(mark, at) + len(mark)
    return at


def flipped(path, at, bit):
    data = bytearray(path.read_bytes())
    data[at] ^= bit
    Path("bad.mp4").write_bytes(data)
    return "bad.mp4"


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("start", [0.75, 3, 4.25])
def test_a_copy_from_any_moment_starts_there(streams, ffmpeg, caplog, name, start):
    path, whole = streams[name]
    ffmpeg(f"-ss {start} -i {path} -c copy cut.mp4")
    np.testing.assert_array_equal(fetlab.decode("cut.mp4").luma, whole[round(20 * start) :])
    assert not caplog.messages


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("copy", ["cut.mp4", "cut.mkv"])
def test_a_copy_up_to_any_moment_gives_what_is_there(streams, ffmpeg, caplog, name, copy):
    path, whole = streams[name]
    ffmpeg(f"-i {path} -t 4.5 -c copy {copy}")
    part = fetlab.decode(copy).luma
    assert 90 <= len(part) <= 106
    np.testing.assert_array_equal(part[:80], whole[:80])
    assert np.abs(part[80:90] - whole[80:90].astype(int)).mean() < 2
    assert "cut short" in caplog.text
    with pytest.raises(FetlabError, match="cut short"):
        fetlab.decode(copy, strict=True)


@pytest.mark.parametrize("names", [("mr", "h264"), ("h264", "mr"), ("av1", "av1")])
def test_joined_streams_decode_one_after_the_other(streams, ffmpeg, caplog, names):
    Path("list.txt").write_text("".join(f"file '{streams[name][0]}'\n" for name in names))
    ffmpeg("-f concat -safe 0 -i list.txt -c copy joined.mp4")
    expected = np.concatenate([streams[name][1] for name in names])
    np.testing.assert_array_equal(fetlab.decode("joined.mp4", strict=True).luma, expected)
    assert not caplog.messages


@pytest.mark.parametrize(("facts", "reason"), [({"width": 48}, "size"), ({"rate": 25}, "fps")])
def test_unlike_streams_that_were_joined_are_refused(streams, make_clip, ffmpeg, facts, reason):
    fetlab.encode(make_clip(2, **{"width": 32, "height": 32} | facts), "other.mp4", **QUICK)
    Path("list.txt").write_text(f"file '{streams['mr'][0]}'\nfile other.mp4\n")
    ffmpeg("-f concat -safe 0 -i list.txt -c copy joined.mp4")
    with pytest.raises(FetlabError, match=reason):
        fetlab.decode("joined.mp4")


@pytest.mark.parametrize(("name", "gop"), [("mr", 0), ("h264", 1), ("av1", 0), ("h264", 2)])
def test_any_flipped_bit_in_a_header_costs_that_gop_only(streams, ffmpeg, caplog, name, gop):
    path, whole = streams[name]
    others = np.arange(128) // 60 != gop
    # From the end of the mark, through the version and the fields, to the checksum.
    for offset, bit in [(0, 2), (0, 128), *((at, 1 << at % 5) for at in range(-1, 12))]:
        caplog.clear()
        clip = fetlab.decode(flipped(path, header_at(path, gop) + offset, bit))
        assert (len(clip), clip.info.rate) == (128, 20)
        np.testing.assert_array_equal(clip.luma[others], whole[others])
        assert np.abs(clip.luma - whole.astype(int)).mean() < 12
        assert "damaged at" in caplog.text or (gop == 2 and "cut short" in caplog.text)
        with pytest.raises(FetlabError, match=r"damaged|incomplete"):
            fetlab.decode("bad.mp4", strict=True)


def test_a_damaged_gop_is_shown_as_a_player_shows_it(streams, ffmpeg, caplog):
    path, _ = streams["mr"]
    clip = fetlab.decode(flipped(path, header_at(path, 1), 2))
    with av.open(path) as file:
        played = np.stack([frame.to_ndarray()[:32] for frame in file.decode()])
    np.testing.assert_array_equal(clip.luma[60:120], played[30:60].repeat(2, axis=0))
    assert "damaged at 3.00 to 6.00 s" in caplog.text


@pytest.mark.parametrize("name", ["mr", "av1"])
def test_a_first_packet_that_is_ruined_costs_the_first_gop_only(streams, ffmpeg, caplog, name):
    path, whole = streams[name]
    data, at = bytearray(path.read_bytes()), header_at(path, 0)
    data[at : at + 99] = bytes([255] * 99)
    Path("bad.mp4").write_bytes(data)
    np.testing.assert_array_equal(fetlab.decode("bad.mp4").luma[60:], whole[60:])
    assert "damaged at 0.00 to 3.00 s" in caplog.text
    assert len(fetlab.read_clip("bad.mp4")) >= 64


def test_a_new_version_is_told_from_a_flipped_bit(clip, ffmpeg, monkeypatch, caplog):
    fetlab.encode(clip, path := Path("a.mp4"), **QUICK)
    assert len(fetlab.decode(flipped(path, header_at(path, 0), 4))) == 16
    assert "damaged" in caplog.text
    with monkeypatch.context() as patch:
        patch.setitem(stream.SINCE, "linear", 5)
        fetlab.encode(clip, "new.mp4", **QUICK)
    with pytest.raises(FetlabError, match=r"format version 5.*upgrade"):
        fetlab.decode("new.mp4")


@pytest.mark.parametrize("kept", [1, 29, 30, 60, 63])
def test_a_bare_stream_cut_short_shows_even_between_gops(coded, kept):
    units, info = coded
    assert len(decode(units[:kept], info, strict=False)) == 2 * kept
    with pytest.raises(FetlabError, match="cut short"):
        decode(units[:kept], info)


def test_missing_frames_are_damage(coded):
    units, info = coded
    for left in units[:30] + units[60:], units[:10] + units[11:]:
        assert len(decode(left, info, strict=False)) == 2 * len(left)
        with pytest.raises(FetlabError, match="damaged"):
            decode(left, info)


def test_other_h264_is_refused(clip):
    pictures = h264.encode_with_qps(list(clip), [30] * len(clip), clip.info)
    with pytest.raises(FetlabError, match="not a fetlab stream"):
        decode([picture.data for picture in pictures], clip.info)


@settings(derandomize=True, deadline=None, max_examples=120, database=None)
@given(data=st.data())
def test_damaged_bytes_give_a_strict_error_or_the_right_frames(streams, coded, data):
    units, info = coded
    which = data.draw(st.sampled_from([0, 30, 60]) | st.integers(0, len(units) - 1))
    unit = bytearray(units[which])
    unit[data.draw(st.integers(0, len(unit) - 1))] ^= data.draw(st.integers(1, 255))
    try:
        frames = decode([*units[:which], bytes(unit), *units[which + 1 :]], info)
    except FetlabError as error:
        assert "\n" not in str(error)
    else:
        np.testing.assert_array_equal(frames, streams["mr"][1])
