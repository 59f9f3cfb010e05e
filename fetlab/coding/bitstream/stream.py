"""The header that travels with each GOP. docs/stream-format.md is its specification."""

import io
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, groupby

import numpy as np

from fetlab.coding.bitstream import leb128
from fetlab.methods import SUPERRESOLVERS
from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import Frame

FORMAT_VERSION = 2
UUID = bytes.fromhex("7b1f5c9e a3d2 4e86 9b47") + b"fetlab"

METHOD_CODES = {name: code for name, (_, code) in SUPERRESOLVERS.items()} | {"sent": 4, "fitted": 5}
METHOD_NAMES = {code: name for name, code in METHOD_CODES.items()}
# The first version that has each method; any other came with version 1.
SINCE = {"fitted": 2}
# A position in this table is a code in the stream: only ever append.
SPAN_CODES = (1, 2, 4)

KIND_NAMES = {1: "SR", 2: "MR", 4: "LR"}
MAX_OUTPUT_FRAMES = 1024
MAX_WINDOW = 1024
MAX_SIDE_BYTES = 1 << 16
MAX_NUMBER = (1 << 31) - 1
CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class Header:
    """All that the decoder needs besides the pictures of one GOP.

    Attributes
    ----------
    index, last
        The GOP's place in the stream, by which a missing one shows.
    rate
        Captured frames a second.
    method, window
        How the decoder super-resolves, and the papers' W. The methods "sent" and "fitted" take
        their weights from `side`.
    spans
        Output frames covered by each coded frame, in display order: 1 (SR), 2 (MR) or 4 (LR).
    """

    index: int
    last: bool
    rate: Fraction
    method: str
    window: int
    spans: tuple[int, ...]
    side: bytes = b""


def pack(header: Header, pictures: Iterable[Frame]) -> bytes:
    """The payload for a GOP that decodes to `pictures`, in the oldest version that holds it."""
    runs = [len(list(run)) << 2 | SPAN_CODES.index(span) for span, run in groupby(header.spans)]
    numbers = [
        SINCE.get(header.method, 1),
        header.index << 1 | header.last,
        header.rate.numerator,
        header.rate.denominator,
        METHOD_CODES[header.method],
        header.window,
        len(runs),
        *runs,
        len(header.side),
    ]
    fields = b"".join(map(leb128.pack, numbers)) + header.side
    return fields + _checksum(fields, pictures)


def unpack(payload: bytes) -> Header:
    """Read a payload, refusing any value out of bounds."""
    fields = io.BytesIO(payload[:-CHECKSUM_BYTES])
    version = _read(fields, "format version", 1, FORMAT_VERSION)
    index, last = divmod(_read(fields, "GOP number", 0, MAX_NUMBER), 2)
    rate = Fraction(*(_read(fields, "frame rate", 1, MAX_NUMBER) for _ in range(2)))
    method = METHOD_NAMES[_read(fields, "method", 0, len(METHOD_CODES) - 1)]
    if SINCE.get(method, 1) > version:
        raise FetlabError("the stream is damaged: its method is out of range")
    window = _read(fields, "window", 2, MAX_WINDOW)
    spans = _read_spans(fields)
    side_size = _read(fields, "side information size", 0, MAX_SIDE_BYTES)
    side = fields.read()
    if len(side) != side_size:
        raise FetlabError("the stream is damaged: a header has the wrong length")
    return Header(index, bool(last), rate, method, window, spans, side)


def check_version(payload: bytes) -> None:
    """Refuse a payload of a format that is newer than this fetlab."""
    if (version := leb128.read(io.BytesIO(payload)) or 0) > FORMAT_VERSION:
        raise FetlabError(
            f"the stream has format version {version}, and this fetlab reads up to "
            f"{FORMAT_VERSION}; upgrade fetlab"
        )


def matches(payload: bytes, pictures: Iterable[Frame]) -> bool:
    """Whether a GOP's header and pictures are exactly what the encoder saw."""
    return _checksum(payload[:-CHECKSUM_BYTES], pictures) == payload[-CHECKSUM_BYTES:]


def _checksum(fields: bytes, pictures: Iterable[Frame]) -> bytes:
    # Both codecs decode exactly, so checking pictures covers every byte that matters and still
    # lets a remuxer move parameter sets.
    crc = zlib.crc32(fields)
    for picture in pictures:
        for plane in picture:
            crc = zlib.crc32(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).data, crc)
    return crc.to_bytes(CHECKSUM_BYTES, "big")


def _read_spans(fields: io.BytesIO) -> tuple[int, ...]:
    spans: list[int] = []
    for _ in range(_read(fields, "frame list", 1, MAX_OUTPUT_FRAMES)):
        count, code = divmod(_read(fields, "frame list", 4, MAX_OUTPUT_FRAMES << 2 | 3), 4)
        if code >= len(SPAN_CODES) or sum(spans) + count * SPAN_CODES[code] > MAX_OUTPUT_FRAMES:
            raise FetlabError("the stream is damaged: its frame list is out of range")
        spans += [SPAN_CODES[code]] * count
    starts = accumulate(spans, initial=0)
    if sum(spans) % 2 or any(s > 1 and at % 2 for s, at in zip(spans, starts, strict=False)):
        raise FetlabError("the stream is damaged: its frames do not line up with captured frames")
    return tuple(spans)


def _read(fields: io.BytesIO, name: str, lowest: int, highest: int) -> int:
    number = leb128.read(fields)
    if number is None:
        raise FetlabError("the stream is damaged: a header is cut short")
    if not lowest <= number <= highest:
        raise FetlabError(f"the stream is damaged: its {name} is out of range")
    return number
