"""SVT-AV1 and dav1d in process, with one temporal unit for each frame."""

import io
import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence

from fetlab.coding.bitstream import leb128
from fetlab.coding.bitstream.stream import Header
from fetlab.papers.trellis.pictures import Picture, decode_all, encode_all, encoder_for
from fetlab.runtime.errors import FetlabError
from fetlab.runtime.priority import ordinary_priority
from fetlab.video.frames import Frame, StreamInfo

DECODER = "libdav1d"
SEQUENCE_HEADER, TEMPORAL_DELIMITER, METADATA = 1, 2, 5
HAS_EXTENSION, HAS_SIZE = 4, 2
# A type of metadata that the standard leaves to private use, then our mark.
MARK = bytes([24]) + b"fet"
TRAILING_BITS = b"\x80"
MIN_SIDE = 16
ONE_GOP = {"keyint": -1, "scd": 0}

# SVT-AV1 keeps tables in global variables, and fills the cores by itself.
_one_at_a_time = threading.Lock()


def encode(
    frames: Sequence[Frame], info: StreamInfo, parameters: Mapping[str, object], *, preset: int
) -> list[Picture]:
    """Code one closed GOP of 4:2:0 frames, without the delimiters that an MP4 file drops."""
    os.environ.setdefault("SVT_LOG", "0")  # or it prints its banner
    context = encoder_for("libsvtav1", info)
    # The level follows from this, and must hold for GOPs of SR frames too.
    context.framerate = min(2 * info.rate.limit_denominator(1 << 16), 240)  # type: ignore[assignment]
    settings = ":".join(f"{name}={value}" for name, value in {**ONE_GOP, **parameters}.items())
    context.options = {"preset": str(preset), "svtav1-params": settings}
    with _one_at_a_time:
        with ordinary_priority(os.getpid()):
            context.open()
        pictures = encode_all(context, frames, range(len(frames)), info)
        del context
    return [Picture(_without(data, TEMPORAL_DELIMITER), position) for data, position in pictures]


def decode(units: Iterable[bytes], info: StreamInfo) -> list[Frame]:
    """Decode one closed GOP."""
    return decode_all(DECODER, units, info)


def parameter_sets(unit: bytes) -> bytes:
    """The sequence header in a temporal unit."""
    return b"".join(whole for kind, whole, _ in _split(unit) if kind == SEQUENCE_HEADER)


def with_header(unit: bytes, header: Header, payload: bytes) -> bytes:
    """A GOP's first unit as it goes in the file. MP4 wants a sequence header in each key frame."""
    body = MARK + payload + TRAILING_BITS
    metadata = bytes([METADATA << 3 | HAS_SIZE]) + leb128.pack(len(body)) + body
    return parameter_sets(unit) + metadata + _without(unit, SEQUENCE_HEADER)


def header_payload(unit: bytes) -> bytes | None:
    """What `with_header` put in a unit."""
    marked = (body for kind, _, body in _split(unit) if kind == METADATA and body.startswith(MARK))
    return next((body[len(MARK) : -len(TRAILING_BITS)] for body in marked), None)


def _without(unit: bytes, unwanted: int) -> bytes:
    return b"".join(whole for kind, whole, _ in _split(unit) if kind != unwanted)


def _split(unit: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """The type, all the bytes and the payload of each OBU."""
    data, start = io.BytesIO(unit), 0
    while start < len(unit):
        (flags,) = data.read(1)
        data.read(1 if flags & HAS_EXTENSION else 0)
        size = leb128.read(data) if flags & HAS_SIZE else len(unit) - data.tell()
        if size is None or size > len(unit) - data.tell():
            raise FetlabError("the stream is damaged: a packet is cut short")
        body = data.read(size)
        yield flags >> 3 & 15, unit[start : data.tell()], body
        start = data.tell()
