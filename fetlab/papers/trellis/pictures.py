"""Frames into and out of FFmpeg's codecs, in process."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple, cast

import av
import numpy as np

from fetlab.papers.frames import Frame, StreamInfo
from fetlab.runtime.errors import FetlabError


class Picture(NamedTuple):
    """The bytes of one packet, and the place in display order of the frame that it shows."""

    data: bytes
    position: int


def encoder_for(library: str, info: StreamInfo) -> av.VideoCodecContext:
    """An encoder that knows the video's facts. Its clock counts output frames."""
    context = _context(library, "w")
    context.width, context.height, context.pix_fmt = info.width, info.height, info.pixel_format
    # In terms small enough for H.264's timing fields.
    rate: Fraction = info.rate.limit_denominator(1 << 16)
    context.time_base, context.framerate = 1 / (2 * rate), rate
    context.sample_aspect_ratio = info.pixel_shape
    context.colorspace, context.color_primaries = info.matrix, info.primaries
    context.color_trc, context.color_range = info.transfer, 2 if info.full_range else 0
    return context


def encode_all(
    context: av.VideoCodecContext, frames: Iterable[Frame], starts: Sequence[int], info: StreamInfo
) -> list[Picture]:
    """Code frames that are shown from `starts` on, in decoding order."""
    packets = []
    for frame, start in zip(frames, starts, strict=False):
        picture = av.VideoFrame(info.width, info.height, info.pixel_format)
        for plane, values in zip(_planes(picture, info), frame, strict=True):
            plane[:] = values
        picture.pts = start
        packets += context.encode(picture)
    packets += context.encode(None)
    return [Picture(bytes(packet), starts.index(packet.pts or 0)) for packet in packets]


def decode_all(library: str, units: Iterable[bytes], info: StreamInfo) -> list[Frame]:
    """Decode one closed GOP, whose first unit holds the parameter sets, into display order."""
    frames = salvage(library, units := list(units), info)
    if len(frames) < len(units):
        raise FetlabError("the stream is damaged: a frame does not decode, or has the wrong size")
    return list(frames.values())


def salvage(library: str, units: Iterable[bytes], info: StreamInfo) -> dict[int, Frame]:
    """The frames of such a GOP that decode, by the numbers of their units."""
    context = _context(library, "r")
    # A damaged parameter set may claim any size; the margin is for the decoder's padding.
    context.options = {"max_pixels": str((info.width + 128) * (info.height + 128))}
    packets, frames = [], {}
    for number, unit in enumerate(units):
        if unit:  # An empty packet would end the stream.
            packets.append(av.Packet(unit))
            packets[-1].pts = number
    for packet in [*packets, None]:
        with suppress(av.FFmpegError, FetlabError):
            for picture in context.decode(packet):
                frames[picture.pts or 0] = tuple(plane.copy() for plane in _planes(picture, info))
    return frames


def _context(library: str, mode: str) -> av.VideoCodecContext:
    if library not in av.codecs_available:
        raise FetlabError(f"this build of PyAV lacks {library}; install its wheel with pip")
    context = cast(av.VideoCodecContext, av.CodecContext.create(library, mode))  # type: ignore[call-overload]
    context.thread_count = 1  # GOPs run side by side, and the bytes must not depend on the cores
    return context


def _planes(picture: av.VideoFrame, info: StreamInfo) -> Iterator[np.ndarray]:
    """Views of a picture's samples."""
    shapes = tuple((plane.height, plane.width) for plane in picture.planes)
    # Grey H.264 is decoded with neutral chroma planes, which are left out here.
    shapes = shapes[: len(info.plane_shapes)]
    if shapes != info.plane_shapes or picture.format.components[0].bits != info.bit_depth:
        raise FetlabError("the stream is damaged: a frame has the wrong size or format")
    sample_type = np.uint8 if info.bit_depth == 8 else np.uint16
    for plane, (rows, columns) in zip(picture.planes, shapes, strict=False):
        yield np.frombuffer(memoryview(plane), sample_type).reshape(rows, -1)[:, :columns]
