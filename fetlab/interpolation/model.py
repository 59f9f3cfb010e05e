"""What interpolation methods provide."""

from collections.abc import Callable, Iterable, Iterator

from fetlab.video.frames import Frame

# The picture between two frames at a phase: 0 is the first frame's time and 1 the second's.
Gap = Callable[[float], Frame]

# A method for any in-between time: the N - 1 gaps of one shot, given the peak sample value.
Gaps = Callable[[Iterable[Frame], int], Iterator[Gap]]

# A method for the midway time alone: the N - 1 new frames of one shot.
Midpoints = Callable[[Iterable[Frame], int], Iterator[Frame]]
