"""From a stream's access units, and nothing else, to twice the captured frames."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from fetlab.coding.bitstream import h264, nal, stream
from fetlab.coding.bitstream.stream import Header
from fetlab.coding.synthesis import rebuild
from fetlab.errors import FetlabError
from fetlab.parallel import ordered_map
from fetlab.video.frames import Frame, StreamInfo

# No encoder of ours puts more output luma samples in a GOP: 60 frames of 8192x4320.
MAX_GOP_SAMPLES = 60 * 8192 * 4320
# GOPs decode side by side only while their output frames fit in about this many luma samples.
SAMPLES_IN_FLIGHT = 1 << 27


class _Received(NamedTuple):
    header: Header
    payload: bytes
    units: list[bytes]


def decode_packets(units: Iterable[bytes], info: StreamInfo) -> tuple[StreamInfo, Iterator[Frame]]:
    """The facts and frames of the output video.

    Parameters
    ----------
    units
        Annex B access units in decoding order; the first holds the parameter sets.
    info
        The container's facts. Its rate is not used.

    Raises
    ------
    FetlabError
        At once for a stream that is not fetlab's or is too new; while iterating for one that is
        damaged or cut short.
    """
    gops = _gops(iter(units), info)
    first = next(gops)
    in_flight = max(1, min(8, SAMPLES_IN_FLIGHT // _samples(first.header, info)))
    decoded = ordered_map(partial(_decode, info=info), chain([first], gops), in_flight=in_flight)
    return replace(info, rate=2 * first.header.rate), chain.from_iterable(decoded)


def _samples(header: Header, info: StreamInfo) -> int:
    return sum(header.spans) * info.width * info.height


def _gops(units: Iterator[bytes], info: StreamInfo) -> Iterator[_Received]:
    parameter_sets = b""
    for index, first in enumerate(units):
        payload = nal.user_data(first, stream.UUID)
        if payload is None:
            raise FetlabError(
                "the stream is damaged: a GOP has no header"
                if index
                else "not a fetlab stream: it does not start with fetlab's header"
            )
        header = stream.unpack(payload)
        if header.index != index:
            raise FetlabError(f"the stream is incomplete: GOP {index} is missing")
        if _samples(header, info) > MAX_GOP_SAMPLES:
            raise FetlabError("the stream is damaged: a GOP claims an absurd size")
        parameter_sets = parameter_sets or nal.only(first, nal.PARAMETER_SETS)
        rest = [unit for _, unit in zip(header.spans[1:], units, strict=False)]
        if len(rest) < len(header.spans) - 1:
            break
        if header.last and next(units, None) is not None:
            raise FetlabError("the stream is damaged: frames follow its last GOP")
        yield _Received(header, payload, [parameter_sets + first, *rest])
        if header.last:
            return
    raise FetlabError("the stream is cut short: its last frames are missing")


def _decode(gop: _Received, info: StreamInfo) -> list[Frame]:
    pictures = h264.decode(gop.units, info)
    if len(pictures) != len(gop.header.spans):
        raise FetlabError("the stream is damaged: a frame does not decode")
    stream.verify(gop.payload, pictures)
    return rebuild(gop.header, pictures, info.peak)
