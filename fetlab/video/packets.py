"""Coded frames, as they pass between the coder and the MP4 file."""

from dataclasses import dataclass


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
