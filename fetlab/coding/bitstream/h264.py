"""H.264 as a stream holds it: the papers' codec, with our header in each GOP."""

from collections.abc import Iterable
from typing import cast

import av
from av.sidedata.encparams import VideoEncParams

from fetlab.coding.bitstream import nal, stream
from fetlab.coding.bitstream.stream import Header
from fetlab.papers.trellis.h264 import DECODER as DECODER
from fetlab.papers.trellis.h264 import MAX_QP as MAX_QP
from fetlab.papers.trellis.h264 import decode as decode
from fetlab.papers.trellis.h264 import encode as encode
from fetlab.papers.trellis.h264 import encode_with_qps as encode_with_qps
from fetlab.papers.trellis.pictures import Picture as Picture
from fetlab.video.frames import StreamInfo


def parameter_sets(unit: bytes) -> bytes:
    """The SPS and PPS in an access unit."""
    return nal.only(unit, nal.PARAMETER_SETS)


def with_header(unit: bytes, header: Header, payload: bytes) -> bytes:
    """A GOP's first unit as it goes in the file. Only the first GOP keeps its parameter sets."""
    slices = nal.without(unit, nal.PARAMETER_SETS)
    if len(header.spans) == 1:
        # This IDR picture touches those of the GOPs around it, and must be told from both.
        slices = nal.with_idr_number(slices, header.index % 2)
    shared = parameter_sets(unit) if header.index == 0 else b""
    return shared + nal.user_data_unit(stream.UUID, payload) + slices


def header_payload(unit: bytes) -> bytes | None:
    """What `with_header` put in a unit."""
    return nal.user_data(unit, stream.UUID)


def mean_qps(units: Iterable[bytes], info: StreamInfo) -> list[int]:
    """Each frame's QP, averaged over its macroblocks, in display order."""
    context = cast(av.VideoCodecContext, av.CodecContext.create(DECODER, "r"))
    context.thread_count = 1
    context.options = {"export_side_data": "venc_params"}
    packets = [*(av.Packet(unit) for unit in units), None]
    pictures = (picture for packet in packets for picture in context.decode(packet))
    maps = (cast(VideoEncParams, p.side_data["VIDEO_ENC_PARAMS"]).qp_map() for p in pictures)
    return [round(qps.mean()) - 6 * (info.bit_depth - 8) for qps in maps]
