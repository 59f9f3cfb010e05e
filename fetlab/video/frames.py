"""Frames, their times, and the facts that say how to show them."""

from fractions import Fraction

from fetlab.papers.frames import UNSPECIFIED as UNSPECIFIED
from fetlab.papers.frames import Frame as Frame
from fetlab.papers.frames import StreamInfo as StreamInfo
from fetlab.papers.frames import mean_frame as mean_frame
from fetlab.papers.frames import to_samples as to_samples

# A frame, after the time at which it is shown. Times count frames of the stream's rate.
Time = int | Fraction
Timed = tuple[Time, Frame]
