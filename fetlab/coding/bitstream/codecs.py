"""What a stream needs of either codec."""

from collections.abc import Iterable
from typing import Protocol, cast

from fetlab.coding.bitstream import av1, h264
from fetlab.coding.bitstream.stream import Header
from fetlab.video.frames import Frame, StreamInfo


class Codec(Protocol):
    """What a codec's module provides. A unit is the bytes of one packet."""

    DECODER: str

    def decode(self, units: Iterable[bytes], info: StreamInfo) -> list[Frame]:
        """One closed GOP's frames, in display order."""

    def parameter_sets(self, unit: bytes) -> bytes:
        """What all GOPs must share, if the unit holds it."""

    def with_header(self, unit: bytes, header: Header, payload: bytes) -> bytes:
        """A GOP's first unit as it goes in the file."""

    def header_payload(self, unit: bytes) -> bytes | None:
        """The packed header in a unit."""


CODECS = {"h264": cast(Codec, h264), "av1": cast(Codec, av1)}
