"""x264 and an H.264 decoder in process, with one access unit for each frame."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate
from typing import cast

import av
from av.sidedata.encparams import VideoEncParams

from fetlab.coding.bitstream import nal, stream
from fetlab.coding.bitstream.pictures import Picture as Picture
from fetlab.coding.bitstream.pictures import decode_all, encode_all, encoder_for
from fetlab.coding.bitstream.stream import Header
from fetlab.video.frames import Frame, StreamInfo

DECODER = "h264"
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
    context = encoder_for("libx264", info)
    settings = ":".join(f"{name}={value}" for name, value in {**ONE_GOP, **parameters}.items())
    context.options = {"preset": preset, "tune": "psnr", "x264-params": settings}
    starts = list(accumulate(spans or [2] * len(frames), initial=0))
    pictures = encode_all(context, frames, starts, info)
    return [Picture(nal.without(data, {nal.SEI}), position) for data, position in pictures]


def decode(units: Iterable[bytes], info: StreamInfo) -> list[Frame]:
    """Decode one closed GOP, whose first unit holds the parameter sets, into display order."""
    return decode_all(DECODER, units, info)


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
