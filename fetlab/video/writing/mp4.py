"""Coded frames of varying duration, into an MP4 file."""

import io
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

import av
from av.container import OutputContainer
from av.video.reformatter import ColorRange

from fetlab.video.formats import MP4
from fetlab.video.frames import StreamInfo
from fetlab.video.packets import Packet
from fetlab.video.sound import Sound
from fetlab.video.writing import ffmpeg_process
from fetlab.video.writing.atomic import atomic, scratch_file, writing

# Clocks tick at least this often in a second, so that sound is placed to within a few samples.
MIN_TIMESCALE = 10_000


def write_packets(
    packets: Iterable[Packet],
    info: StreamInfo,
    path: Path,
    *,
    sound: Sound | None = None,
    overwrite: bool = False,
) -> None:
    """Write packets, given in decoding order, with the facts and sound of the captured video."""
    rate = 2 * info.rate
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
        name = f"file:{silent if sound else partial}"
        with av.open(
            name, "w", "mp4", container_options={**options, "fflags": "+bitexact"}
        ) as file:
            _mux(file, spool, index, info)
        if sound:
            picture = {"filename": name, "f": "mp4"}
            copy = {**options, "c:v": "copy"}
            ffmpeg_process.run(ffmpeg_process.command(picture, rate, sound, partial, MP4, copy))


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
        stream = stream or _add_stream(file, data, info)
        coded = av.Packet(data)
        coded.stream, coded.time_base = stream, 1 / (2 * info.rate)
        coded.pts, coded.dts, coded.duration = packet.start, time - delay, packet.span
        coded.is_keyframe = packet.keyframe
        file.mux(coded)


def _add_stream(file: OutputContainer, first_unit: bytes, info: StreamInfo) -> av.VideoStream:
    with av.open(io.BytesIO(first_unit), "r", "h264") as parsed:
        stream = file.add_stream_from_template(parsed.streams.video[0], opaque=True)
    stream.set_display_rotation(info.rotation, hflip=info.mirrored)
    facts = stream.codec_context
    facts.framerate, facts.sample_aspect_ratio = 2 * info.rate, info.pixel_shape
    facts.color_range = ColorRange.JPEG if info.full_range else ColorRange.MPEG
    facts.colorspace, facts.color_primaries = info.matrix, info.primaries
    facts.color_trc = info.transfer
    return stream
