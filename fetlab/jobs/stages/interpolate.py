"""The stage that puts new frames between sharp ones."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from fetlab.interpolation.pipeline import Options, interpolate_segment
from fetlab.jobs.excerpt import Excerpt, Rest, Stage, Step
from fetlab.video.frames import Frame

# An excerpt starts from about this many luma samples, within these numbers of frames. A longer one
# spreads the cost of its neighbours over more frames.
SAMPLES, MIN_FRAMES, MAX_FRAMES = 1 << 26, 16, 64


class Interpolate(Stage):
    """Passes the input frames on untouched, and makes those between them."""

    def __init__(self, options: Options) -> None:
        self._options = options

    def excerpt_frames(self) -> int:
        # It is even, as STAR trains on pairs of gaps.
        pixels = self.info.width * self.info.height
        return min(max(SAMPLES // pixels // 2 * 2, MIN_FRAMES), MAX_FRAMES)

    def reach(self, later: int) -> int:
        return self._options.context() + 1

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, Step]:
        return excerpt, partial(_interpolated, self._options)


def _interpolated(options: Options, excerpt: Excerpt, _: Rest) -> Iterator[Frame]:
    context, wanted = options.context(), excerpt.wanted
    part = excerpt.within(range(max(wanted.start - context, 0) // 2 * 2, wanted.stop + context + 1))
    is_even = len({b - a for a, b in pairwise(part.times)}) < 2
    times = None if is_even else [float(time - part.times[0]) for time in part.times]
    return interpolate_segment(part.frames, times, part.cues, options, part.peak)
