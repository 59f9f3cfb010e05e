"""Coded frames of varying duration, out of an MP4 file."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import av
from av.bitstream import BitStreamFilterContext

from fetlab.errors import FetlabError
from fetlab.video.frames import StreamInfo
from fetlab.video.reading.decoding import first_picture
from fetlab.video.reading.file import find_sound, stated_rates
from fetlab.video.reading.media import open_video, reading
from fetlab.video.reading.pixels import describe
from fetlab.video.reading.survey import survey
from fetlab.video.sound import Sound
from fetlab.video.source import Excerpt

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
