"""Coded frames of varying duration, out of an MP4 file or a copy of its stream."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import av
from av.bitstream import BitStreamFilterContext

from fetlab.runtime.errors import FetlabError
from fetlab.video.extras import Extras
from fetlab.video.frames import StreamInfo
from fetlab.video.reading.access import reading
from fetlab.video.reading.decoding import first_picture
from fetlab.video.reading.extras import find_extras
from fetlab.video.reading.file import stated_rates
from fetlab.video.reading.media import open_video, ratio
from fetlab.video.reading.pixels import describe
from fetlab.video.reading.survey import survey
from fetlab.video.source import Excerpt

HIGH_PROFILE = 100
# What gives each codec's packets the form of `Packet.data`.
FILTERS = {"h264": "h264_mp4toannexb", "av1": "null"}
ANNEX_B_SPS = re.compile(b"\0\0\1[\x27\x47\x67]")
# In an MP4's record, the first parameter set's payload starts here.
RECORD_SPS = 9


@dataclass(frozen=True)
class CodedFile:
    """An H.264 or AV1 file. Iterate for its packets in decoding order, H.264 as Annex B.

    Attributes
    ----------
    info
        The container's facts. Its rate is only a mean, as the frames' durations vary.
    duration
        In seconds, as far as the container knows; a bare stream does not.
    """

    path: Path
    info: StreamInfo
    duration: Fraction
    extras: Extras

    def __iter__(self) -> Iterator[bytes]:
        with reading(self.path), open_video(self.path) as (container, stream):
            form = BitStreamFilterContext(
                FILTERS[stream.codec_context.codec.canonical_name], stream
            )
            try:
                for packet in container.demux(stream):
                    if packet.size:
                        yield from map(bytes, form.filter(packet))
            except av.FFmpegError as error:
                raise FetlabError(f"{self.path} is damaged") from error


def read_packets(path: Path) -> CodedFile:
    """Open a file that `write_packets` wrote, and check that it is whole."""
    with open_video(path) as (container, stream):
        if (codec := stream.codec_context.codec.canonical_name) not in FILTERS:
            raise FetlabError(f"{path} was not written by fetlab encode: it is not H.264 or AV1")
        first = first_picture(container, stream, path)
        rate, origin = stated_rates(stream)[0], first.pts or 0
        found = survey(path, origin, rate, Excerpt())
        if found.whole_until is not None:
            raise FetlabError(f"{path} is incomplete: it was cut short")
        tick = ratio(stream.time_base) or 1 / rate
        info = describe(first, rate, stream.sample_aspect_ratio)
        if codec == "h264" and _is_monochrome(stream.codec_context.extradata or b""):
            info = replace(info, chroma="grey")
        extras = find_extras(container, path, first, found, origin * tick, rate)
        return CodedFile(path, info, (found.end - origin) * tick, extras)


def _is_monochrome(extradata: bytes) -> bool:
    """Only the sequence parameter set tells: the decoder gives such video neutral chroma."""
    found = ANNEX_B_SPS.search(extradata) if extradata.startswith(b"\0") else None
    start = found.end() if found else RECORD_SPS
    profile, _constraints, _level, codes = extradata[start : start + 4].ljust(4, b"\0")
    # From High profile up come the set's id and the chroma format; a single 1 codes a zero.
    return profile >= HIGH_PROFILE and codes >> 6 == 0b11
