"""Coded frames, as they pass between the coder and the MP4 file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from fetlab.video.extras import Extras
from fetlab.video.frames import StreamInfo


@dataclass(frozen=True)
class Packet:
    """One coded frame. Times count output frames, which last half a captured frame.

    Attributes
    ----------
    data
        An access unit of H.264 in Annex B form, or a temporal unit of AV1 without its delimiter.
        The first of a stream holds the parameter sets.
    start, span
        When it is shown, and for how long.
    """

    data: bytes
    start: int
    span: int
    keyframe: bool
    codec: str = "h264"


class Unit(NamedTuple):
    """A packet as it was received: its data, and the second at which it is shown, if known."""

    data: bytes
    time: Fraction | None = None
    keyframe: bool = False


@dataclass(frozen=True)
class CodedStream:
    """H.264 or AV1, for the decoder.

    Attributes
    ----------
    units
        Gives the packets in decoding order. An edit list hides what is shown before time 0.
    info
        The container's facts. Its rate is only a guess, as the frames' durations vary.
    duration, cut
        In seconds, if the container knows; and whether the container was cut short.
    """

    units: Callable[[], Iterator[Unit]]
    info: StreamInfo
    codec: str
    name: object = "the stream"
    duration: Fraction | None = None
    cut: bool = False
    extras: Extras | None = None

    @classmethod
    def of(cls, units: Sequence[bytes], info: StreamInfo) -> "CodedStream":
        """Packets that are in memory, without a container."""
        return cls(lambda: map(Unit, units), info, codec_of(units[0]))


def codec_of(unit: bytes) -> str:
    """H.264 starts with a start code, and no OBU starts with a zero."""
    return "h264" if unit.startswith(b"\0") else "av1"
