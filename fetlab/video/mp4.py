"""Coded frames of varying duration, into an MP4 file and out again."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

import av
from av.bitstream import BitStreamFilterContext
from av.container import OutputContainer
from av.video.reformatter import ColorRange

from fetlab.errors import FetlabError
from fetlab.video import ffmpeg_process
from fetlab.video.atomic import atomic, scratch_file, writing
from fetlab.video.clip import StreamInfo
from fetlab.video.decoding import first_picture
from fetlab.video.file import find_sound, stated_rates
from fetlab.video.formats import MP4
from fetlab.video.media import open_video, reading
from fetlab.video.packets import Packet
from fetlab.video.pixels import describe
from fetlab.video.sound import Sound
from fetlab.video.source import Excerpt
from fetlab.video.survey import survey

# Clocks tick at least this often in a second, so that sound is placed to within a few samples.
MIN_TIMESCALE = 10_000
HIGH_PROFILE = 100


@dataclass(frozen=True)
class CodedFile:
    """An H.264 file. Iterate for its access units, as Annex B in decoding order.

    Attributes
    ----------
    info
        The container's facts. Its rate is only a mean, as the frames' durations vary.
    duration
        In seconds.
    """

    path: Path
    info: StreamInfo
    duration: Fraction
    sound: Sound | None

    def __iter__(self) -> Iterator[bytes]:
        with reading(self.path), open_video(self.path) as (container, stream):
            annex_b = BitStreamFilterContext("h264_mp4toannexb", stream)
            try:
                for packet in container.demux(stream):
                    if packet.size:
                        yield from map(bytes, annex_b.filter(packet))
            except av.FFmpegError as error:
                raise FetlabError(f"{self.path} is damaged") from error


def read_packets(path: Path) -> CodedFile:
    """Open a file that `write_packets` wrote, and check that it is whole."""
    with open_video(path) as (container, stream):
        if stream.codec_context.name != "h264":
            raise FetlabError(f"{path} was not written by fetlab encode: it is not H.264")
        first = first_picture(container, stream, path)
        rate, origin = stated_rates(stream)[0], first.pts or 0
        found = survey(path, origin, rate, Excerpt())
        if found.whole_until is not None:
            raise FetlabError(f"{path} is incomplete: it was cut short")
        tick = stream.time_base or 1 / rate
        info = describe(first, rate, stream.sample_aspect_ratio)
        if _is_monochrome(stream.codec_context.extradata or b""):
            info = replace(info, chroma="grey")
        sound = find_sound(container, path, origin * tick)
        return CodedFile(path, info, (found.end - origin) * tick, sound)


def _is_monochrome(avc_record: bytes) -> bool:
    """Only the sequence parameter set tells: the decoder gives such video neutral chroma."""
    profile, _constraints, _level, codes = avc_record[9:13].ljust(4, b"\0")
    # From High profile up come the set's id and the chroma format; a single 1 codes a zero.
    return profile >= HIGH_PROFILE and codes >> 6 == 0b11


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
