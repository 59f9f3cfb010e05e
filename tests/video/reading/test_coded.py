from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

import av
import pytest

from fetlab.video.packets import Packet
from fetlab.video.reading.coded import read_packets
from fetlab.video.reading.reader import open_source
from fetlab.video.source import Request
from fetlab.video.writing.mp4 import write_packets

FACTS = {
    "rate": Fraction(24000, 1001),
    "rotation": 90,
    "mirrored": True,
    "pixel_shape": Fraction(32, 27),
    "full_range": True,
    "matrix": 1,
    "primaries": 9,
    "transfer": 18,
}


def coded(clip, spans, b_frames):
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt = clip.info.width, clip.info.height, "yuv420p"
    encoder.time_base = Fraction(1, 10)
    encoder.options = {"x264-params": f"bframes={b_frames}:b-adapt=0:scenecut=0"}
    units = []
    for number, luma in enumerate(clip.luma):
        picture = av.VideoFrame.from_ndarray(luma, "gray")
        picture.pts = number
        units += encoder.encode(picture)
    starts = list(accumulate(spans, initial=0))
    units += encoder.encode(None)
    return [Packet(bytes(u), starts[u.pts], spans[u.pts], u.is_keyframe) for u in units]


def decoded(units):
    decoder = av.CodecContext.create("h264", "r")
    packets = [*map(av.Packet, units), None]
    return [frame.to_ndarray().tobytes() for packet in packets for frame in decoder.decode(packet)]


@pytest.mark.parametrize("with_sound", [False, True])
@pytest.mark.parametrize("b_frames", [0, 3])
@pytest.mark.parametrize("spans", [[4], [1, 1, 2, 4, 4, 1, 1, 2, 4], [4, 4, 4, 4, 1, 1, 2, 1, 1]])
def test_plain_ffmpeg_shows_each_frame_for_its_span(
    make_clip, ffmpeg, film, spans, b_frames, with_sound
):
    clip = make_clip(len(spans), **FACTS)
    packets, tick = coded(clip, spans, b_frames), 1 / (2 * clip.info.rate)
    sound = None
    if with_sound:
        sound = open_source(
            film("s.mp4", "-f lavfi -i sine=d=0.05 -timecode 01:00:00:00"), Request()
        ).extras
    for name in ("a.mp4", "again.mp4"):
        write_packets(packets, clip.info, Path(name), extras=sound)
    assert Path("a.mp4").read_bytes() == Path("again.mp4").read_bytes()

    listing = ffmpeg(f"-i a.mp4 -an -fps_mode passthrough -enc_time_base {tick} -f framecrc -")
    rows = [line.split(b",") for line in listing.splitlines() if not line.startswith(b"#")]
    assert [int(row[2]) for row in rows] == list(accumulate(spans, initial=0))[:-1]
    assert int(rows[-1][3]) == spans[-1]
    with av.open("a.mp4") as file:
        stream = file.streams.video[0]
        assert stream.duration * stream.time_base == sum(spans) * tick

    back = read_packets(Path("a.mp4"))
    assert replace(back.info, rate=clip.info.rate) == clip.info
    assert (back.duration, bool(back.extras.sound)) == (sum(spans) * tick, with_sound)
    assert decoded(unit.data for unit in back.units()) == decoded(packet.data for packet in packets)


def test_a_cut_file_shows_on_opening(clip, tmp_path):
    path = tmp_path / "a.mp4"
    write_packets(coded(clip, [2] * len(clip), 0), clip.info, path)
    path.write_bytes(path.read_bytes()[:-1])
    assert read_packets(path).cut
