"""Coded frames of varying duration, into an MP4 file."""

import io
import math
import struct
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

import av
from av.container import OutputContainer
from av.video.reformatter import ColorRange

from fetlab.video.extras import Extras
from fetlab.video.formats import MP4
from fetlab.video.frames import StreamInfo
from fetlab.video.packets import Packet
from fetlab.video.writing import ffmpeg_process
from fetlab.video.writing.atomic import atomic, scratch_file, writing
from fetlab.video.writing.extras import fitted
from fetlab.video.writing.levels import relabelled

# Clocks tick at least this often in a second, so that sound is placed to within a few samples.
MIN_TIMESCALE = 10_000
# For each codec, the demuxer of a bare stream, and the delimiter that it wants first.
RAW_FORMATS = {"h264": ("h264", b""), "av1": ("obu", b"\x12\0")}


def write_packets(
    packets: Iterable[Packet],
    info: StreamInfo,
    path: Path,
    *,
    extras: Extras | None = None,
    overwrite: bool = False,
) -> None:
    """Write packets, given in decoding order, with the facts and extras of the captured video."""
    rate = 2 * info.rate
    extras = extras and fitted(extras, MP4, rate)
    timescale = rate.numerator * -(-MIN_TIMESCALE // rate.numerator)
    options = {
        "video_track_timescale": str(timescale),
        "movie_timescale": str(timescale),
        "movflags": "+faststart+write_colr",
    }
    with (
        atomic(path, overwrite=overwrite) as partial,
        scratch_file(path) as spooled,
        scratch_file(path) as silent,
        writing(path),
        spooled.open("w+b") as spool,
    ):
        index = [(spool.write(packet.data), replace(packet, data=b"")) for packet in packets]
        spool.seek(0)
        name = f"file:{silent if extras else partial}"
        with av.open(
            name, "w", "mp4", container_options={**options, "fflags": "+bitexact"}
        ) as file:
            _mux(file, spool, index, info)
        _set_display_matrix(Path(name.removeprefix("file:")), info)
        if extras:
            picture = {"filename": ffmpeg_process.address(silent), "f": "mp4"}
            copy = {**options, "c:v": "copy"}
            if extras.timecode:
                copy["r"] = str(rate)  # Timecode would otherwise count at the frames' mean rate.
            ffmpeg_process.write(partial, MP4, picture, rate, extras, copy)


def _mux(
    file: OutputContainer, spool: BinaryIO, index: list[tuple[int, Packet]], info: StreamInfo
) -> None:
    # MP4 takes a frame's duration from the step in decoding time, so each step is made the
    # frame's own span. The delay that keeps decoding ahead is only known once all are spooled.
    clock = list(accumulate((packet.span for _, packet in index), initial=0))
    delay = max(time - packet.start for time, (_, packet) in zip(clock, index, strict=False))
    stream = None
    for time, (size, packet) in zip(clock, index, strict=False):
        data = spool.read(size)
        if stream is None:
            if packet.codec == "h264":
                data = relabelled(data, [(length, each.span) for length, each in index], info)
            stream = _add_stream(file, data, packet.codec, info)
        coded = av.Packet(data)
        coded.stream, coded.time_base = stream, 1 / (2 * info.rate)
        coded.pts, coded.dts, coded.duration = packet.start, time - delay, packet.span
        coded.is_keyframe = packet.keyframe
        file.mux(coded)


def _add_stream(
    file: OutputContainer, first_unit: bytes, codec: str, info: StreamInfo
) -> av.VideoStream:
    raw_format, opening = RAW_FORMATS[codec]
    with av.open(io.BytesIO(opening + first_unit), "r", raw_format) as parsed:
        stream = file.add_stream_from_template(parsed.streams.video[0], opaque=True)
    facts = stream.codec_context
    facts.framerate, facts.sample_aspect_ratio = 2 * info.rate, info.pixel_shape
    facts.color_range = ColorRange.JPEG if info.full_range else ColorRange.MPEG
    facts.colorspace, facts.color_primaries = info.matrix, info.primaries
    facts.color_trc = info.transfer
    return stream


def _set_display_matrix(path: Path, info: StreamInfo) -> None:
    """Turn the only track of a file whose index comes first. Not every PyAV can do this."""
    angle, flip = math.radians(info.rotation), -1 if info.mirrored else 1
    cosine, sine = (round(part(angle) * (1 << 16)) for part in (math.cos, math.sin))
    with path.open("r+b") as file:
        head = file.read(1024)
        box = head.index(b"tkhd") + 4
        file.seek(box + (52 if head[box] else 40))  # version 1 of the box has longer times
        file.write(struct.pack(">5i", flip * cosine, -sine, 0, flip * sine, cosine))
