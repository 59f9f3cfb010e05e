"""H.264 with a chosen QP for each frame: x264 and a decoder, run in this process."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

from fetlab.papers.frames import Frame, StreamInfo
from fetlab.papers.trellis.pictures import Picture, decode_all, encode_all, encoder_for

DECODER = "h264"
# The start code of a NAL unit, and the type of the unit that holds x264's banner.
START, SEI = b"\0\0\1", 6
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
    return [Picture(_without_banner(data), position) for data, position in pictures]


def decode(units: Iterable[bytes], info: StreamInfo) -> list[Frame]:
    """Decode one closed GOP, whose first unit holds the parameter sets, into display order."""
    return decode_all(DECODER, units, info)


def _without_banner(data: bytes) -> bytes:
    """The banner has 600 bytes or more, which would dominate the rate of a small GOP."""
    units = (unit.rstrip(b"\0") for unit in data.split(START)[1:])
    return b"".join(b"\0" + START + unit for unit in units if unit and unit[0] & 0x1F != SEI)
