"""What interpolation methods provide.

A method for any time has `gaps(shot, peak, times)`, which yields a `Gap` for each pair of frames;
`times` is None if they are evenly spaced. Any other method is a `Midpoints`.

A method's module may set `CONTEXT`: how many frames on each side of a pair its gap depends on.
"""

from collections.abc import Callable, Iterable, Iterator

from fetlab.video.frames import Frame

DEFAULT_CONTEXT = 2

# The picture between two frames at a phase: 0 is the first frame's time and 1 the second's.
Gap = Callable[[float], Frame]

# What one output frame shows: the number of a frame, and a phase of the gap after it.
Cue = tuple[int, float]

# A method for the midway time alone: the N - 1 new frames of one shot.
Midpoints = Callable[[Iterable[Frame], int], Iterator[Frame]]
