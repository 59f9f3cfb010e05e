"""Coded frames, as they pass between the coder and the MP4 file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Packet:
    """One H.264 access unit. Times count output frames, which last half a captured frame.

    Attributes
    ----------
    data
        The access unit in Annex B form. The first of a stream holds the parameter sets.
    start, span
        When it is shown, and for how long.
    """

    data: bytes
    start: int
    span: int
    keyframe: bool
