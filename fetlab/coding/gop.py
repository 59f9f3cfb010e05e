"""A group of pictures: the unit that is encoded, and decoded, on its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from fetlab.coding.bitstream import stream
from fetlab.coding.bitstream.codecs import CODECS
from fetlab.coding.bitstream.stream import Header
from fetlab.coding.synthesis import rebuild
from fetlab.papers.trellis.costs import Frames
from fetlab.papers.trellis.pictures import Picture
from fetlab.video.frames import Frame
from fetlab.video.packets import Packet, codec_of


@dataclass(frozen=True)
class Gop(Frames):
    """What an encoder gets. `start` is the number of its first output frame in the whole clip."""

    index: int
    last: bool
    start: int

    def header(self, method: str, window: int, spans: Sequence[int], side: bytes = b"") -> Header:
        """This GOP's header for a choice of frames."""
        return Header(self.index, self.last, self.info.rate, method, window, tuple(spans), side)


@dataclass(frozen=True)
class Target:
    """What to aim for in one GOP: λ or, if `bits` is given, that size, with λ as a first guess."""

    lagrangian: float
    bits: float | None = None


@dataclass(frozen=True)
class CodedGop:
    """What an encoder returns.

    Attributes
    ----------
    packets, qps
        In decoding order.
    error, samples
        Squared 8-bit luma error of the decoder's output, and the samples it is summed over.
    parameter_sets
        Those that it was coded with, whether or not its packets hold them.
    """

    packets: tuple[Packet, ...]
    qps: tuple[int, ...]
    captured: int
    error: float
    samples: int
    parameter_sets: bytes

    @property
    def bits(self) -> int:
        """All coded data, headers included."""
        return 8 * sum(len(packet.data) for packet in self.packets)


def access_units(
    header: Header, pictures: Sequence[Picture], decoded: Sequence[Frame]
) -> list[bytes]:
    """The bytes that go in the file: the header joins the first frame."""
    first, *rest = (picture.data for picture in pictures)
    return [CODECS[codec_of(first)].with_header(first, header, stream.pack(header, decoded)), *rest]


def assemble(
    gop: Gop,
    header: Header,
    pictures: Sequence[Picture],
    qps: Sequence[int],
    error: float | None = None,
) -> CodedGop:
    """Pack coded pictures, and measure the decoder's `error` on them unless it is known."""
    codec = codec_of(pictures[0].data)
    decoded = CODECS[codec].decode((picture.data for picture in pictures), gop.info)
    starts = list(accumulate(header.spans, initial=gop.start))
    units = zip(access_units(header, pictures, decoded), pictures, strict=True)
    packets = tuple(
        Packet(unit, starts[shown], header.spans[shown], at == 0, codec)
        for at, (unit, (_, shown)) in enumerate(units)
    )
    if error is None:
        error = gop.error(0, rebuild(header, [frame[:1] for frame in decoded], gop.info.peak))
    samples = len(gop.reference) * gop.info.width * gop.info.height
    shared = CODECS[codec].parameter_sets(pictures[0].data)
    return CodedGop(packets, tuple(qps), len(gop.captured), error, samples, shared)
