"""x264 and an H.264 decoder in process, with one access unit for each frame."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple, cast

import av
import numpy as np
from av.sidedata.encparams import VideoEncParams

from fetlab.coding.bitstream import nal
from fetlab.errors import FetlabError
from fetlab.video.frames import Frame, StreamInfo

MAX_QP = 51

# Under x264's constant-QP mode, zones are clamped to a narrow range. With these settings, which
# leave rate control nothing to decide, every frame gets exactly its zone's QP.
EXACT_QP = {
    "crf": 30,
    "aq-mode": 0,
    "qcomp": 1,
    "qpstep": 60,
    "ipratio": 1,
    "mbtree": 0,
    "rc-lookahead": 0,
    "bframes": 0,
    "ref": 1,
}
# One closed GOP whose parameter sets suit every other, the same on any processor.
ONE_GOP = {"keyint": "infinite", "scenecut": 0, "stitchable": 1, "cpu-independent": 1}


class Picture(NamedTuple):
    """A coded frame: its Annex B bytes and its place in display order."""

    data: bytes
    position: int


def encode_with_qps(frames: Sequence[Frame], qps: Sequence[int], info: StreamInfo) -> list[Picture]:
    """An I-frame, then P-frames that each predict from the one before, at exactly these QPs."""
    # x264 counts from the lowest QP, which H.264 puts below zero at greater bit depths.
    offset = 6 * (info.bit_depth - 8)
    zones = "/".join(f"{at},{at},q={qp + offset}" for at, qp in enumerate(qps))
    return encode(frames, info, {**EXACT_QP, "zones": zones})


def encode(
    frames: Sequence[Frame],
    info: StreamInfo,
    parameters: Mapping[str, object],
    *,
    preset: str = "medium",
    spans: Sequence[int] | None = None,
) -> list[Picture]:
    """Code one closed GOP, in decoding order and without x264's banner.

    `info.rate` is the captured rate. `spans` tells rate control how many output frames each frame
    lasts; left out, each lasts one captured frame.
    """
    context = cast(av.VideoCodecContext, av.CodecContext.create("libx264", "w"))
    context.width, context.height, context.pix_fmt = info.width, info.height, info.pixel_format
    context.time_base, context.framerate = _tick(info.rate), 1 / (2 * _tick(info.rate))
    context.sample_aspect_ratio = info.pixel_shape
    context.colorspace, context.color_primaries = info.matrix, info.primaries
    context.color_trc, context.color_range = info.transfer, 2 if info.full_range else 0
    context.thread_count = 1  # GOPs run side by side, and the bytes must not depend on the cores
    settings = ":".join(f"{name}={value}" for name, value in {**ONE_GOP, **parameters}.items())
    context.options = {"preset": preset, "tune": "psnr", "x264-params": settings}

    starts = list(accumulate(spans or [2] * len(frames), initial=0))
    packets = []
    for frame, start in zip(frames, starts, strict=False):
        picture = av.VideoFrame(info.width, info.height, info.pixel_format)
        for plane, values in zip(_planes(picture, info), frame, strict=True):
            plane[:] = values
        picture.pts = start
        packets += context.encode(picture)
    packets += context.encode(None)
    return [Picture(nal.without(bytes(p), {nal.SEI}), starts.index(p.pts or 0)) for p in packets]


def decode(units: Iterable[bytes], info: StreamInfo) -> list[Frame]:
    """Decode one closed GOP, whose first unit holds the parameter sets, into display order."""
    context = cast(av.VideoCodecContext, av.CodecContext.create("h264", "r"))
    context.thread_count = 1
    # A damaged parameter set may claim any size; the margin is for the decoder's padding.
    context.options = {"max_pixels": str((info.width + 128) * (info.height + 128))}
    frames = []
    try:
        for packet in [*(av.Packet(unit) for unit in units), None]:
            for picture in context.decode(packet):
                frames.append(tuple(plane.copy() for plane in _planes(picture, info)))
    except av.FFmpegError as error:
        raise FetlabError("the stream is damaged: a frame does not decode") from error
    return frames


def mean_qps(units: Iterable[bytes], info: StreamInfo) -> list[int]:
    """Each frame's QP, averaged over its macroblocks, in display order."""
    context = cast(av.VideoCodecContext, av.CodecContext.create("h264", "r"))
    context.thread_count = 1
    context.options = {"export_side_data": "venc_params"}
    packets = [*(av.Packet(unit) for unit in units), None]
    pictures = (picture for packet in packets for picture in context.decode(packet))
    maps = (cast(VideoEncParams, p.side_data["VIDEO_ENC_PARAMS"]).qp_map() for p in pictures)
    return [round(qps.mean()) - 6 * (info.bit_depth - 8) for qps in maps]


def _tick(rate: Fraction) -> Fraction:
    """One output frame in seconds, in terms small enough for H.264's timing fields."""
    return 1 / (2 * rate.limit_denominator(1 << 16))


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
