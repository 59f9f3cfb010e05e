"""Coded frames of varying duration, out of an MP4 file or a copy of its stream."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import av
from av.bitstream import BitStreamFilterContext

from fetlab.runtime.errors import FetlabError
from fetlab.video.packets import CodedStream, Unit
from fetlab.video.reading.access import reading
from fetlab.video.reading.extras import find_extras
from fetlab.video.reading.opening import open_video
from fetlab.video.reading.pixels import describe
from fetlab.video.reading.survey import Survey
from fetlab.video.source import Request

HIGH_PROFILE = 100
# What gives each codec's packets the form of `Packet.data`.
FILTERS = {"h264": "h264_mp4toannexb", "av1": "null"}
ANNEX_B_SPS = re.compile(b"\0\0\1[\x27\x47\x67]")
# In an MP4's record, the first parameter set's payload starts here.
RECORD_SPS = 9


def read_packets(path: Path) -> CodedStream:
    """Open a file that `write_packets` wrote, or what is left of one."""
    with open_video(path) as media:
        stream = media.stream
        if (codec := stream.codec_context.codec.canonical_name) not in FILTERS:
            raise FetlabError(f"{path} was not written by fetlab encode: it is not H.264 or AV1")
        found = Survey(media, path, Request())
        info = describe(found.first, found.rates[0], stream.sample_aspect_ratio)
        if codec == "h264" and _is_monochrome(stream.codec_context.extradata or b""):
            info = replace(info, chroma="grey")
        origin = min(found.stamps, default=0)
        extras = find_extras(media, path, found, origin * found.tick, info.rate)
    timed = found.steady_clock and not found.unstamped

    def units() -> Iterator[Unit]:
        # An edit list may start inside a frame, and FFmpeg would then move the picture.
        options = {"advanced_editlist": "0"} if "mp4" in found.format else {}
        with reading(path), open_video(path, **options) as media:
            form = BitStreamFilterContext(FILTERS[codec], media.stream)
            for packet in filter(None, media.packets(media.stream)):
                stamp, key = packet.pts, packet.is_keyframe
                time = (stamp - origin) * found.tick if timed and stamp is not None else None
                try:
                    yield from (Unit(bytes(each), time, key) for each in form.filter(packet))
                except av.FFmpegError:
                    yield Unit(b"", time, key)

    duration = (found.end - origin) * found.tick if timed else None
    return CodedStream(units, info, codec, path, duration, found.cut, extras)


def _is_monochrome(extradata: bytes) -> bool:
    """Only the sequence parameter set tells: the decoder gives such video neutral chroma."""
    found = ANNEX_B_SPS.search(extradata) if extradata.startswith(b"\0") else None
    start = found.end() if found else RECORD_SPS
    profile, _constraints, _level, codes = extradata[start : start + 4].ljust(4, b"\0")
    # From High profile up come the set's id and the chroma format; a single 1 codes a zero.
    return profile >= HIGH_PROFILE and codes >> 6 == 0b11
