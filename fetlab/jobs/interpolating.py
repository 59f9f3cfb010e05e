"""The plan of `interpolate`."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from numbers import Integral

from fetlab.interpolation.cadence import watched
from fetlab.interpolation.pipeline import Options, interpolate_segment, segments
from fetlab.interpolation.schedule import held_after, segment_frames
from fetlab.interpolation.timeline import Timeline
from fetlab.jobs.job import NewVideo
from fetlab.jobs.segments import Plan
from fetlab.runtime.errors import FetlabError
from fetlab.video.notices import notice
from fetlab.video.source import Number, Source, parse_rate

MAX_RATIO = 1000
REPEATED = "the video repeats its frames; --repeats smooth drops them and evens out the motion"


@dataclass(frozen=True)
class Pace:
    """The new rate, as `factor` times the old or as `rate`, and how many times as long it plays."""

    factor: int
    rate: Fraction | None
    slow: Fraction

    @classmethod
    def parse(cls, factor: int | None, fps: Number | None, slow: Number | None) -> "Pace":
        """From the options of `fetlab.interpolate`."""
        if factor is not None and fps is not None:
            raise FetlabError("give only one of factor and fps")
        if factor is not None and not (isinstance(factor, Integral) and 2 <= factor <= MAX_RATIO):
            raise FetlabError(
                f"the factor must be a whole number from 2 to {MAX_RATIO}, not {factor}"
            )
        rate = None if fps is None else parse_rate(fps)
        if slow is None:
            return cls(int(factor or 2), rate, Fraction(1))
        with suppress(ValueError, ZeroDivisionError):
            if 1 <= (times := Fraction(str(slow))) <= MAX_RATIO:
                return cls(int(factor or 1), rate, times.limit_denominator(100_000))
        raise FetlabError(f"--slow must be a number from 1 to {MAX_RATIO}, not {slow}")


def interpolated(video: Source, pace: Pace, options: Options, loop: bool) -> NewVideo:
    """New frames at `pace`. A part of a video gets those that the whole would, so parts join."""
    info, wanted = video.info, video.wanted
    rate = pace.rate or info.rate * pace.factor
    ratio = pace.slow * rate / info.rate
    if not 1 <= ratio <= MAX_RATIO:
        slowed = "" if pace.slow == 1 else f" over --slow {pace.slow}"
        raise FetlabError(
            f"fps must be 1 to {MAX_RATIO} times the video's {info.rate}{slowed}, not {rate}"
        )
    frames = video.timed()
    if options.repeats == "keep":
        frames = watched(frames, info.peak, partial(notice, REPEATED))
    timeline = Timeline(frames, wanted.start, video.end or wanted.stop, bool(video.end), loop)
    parts = segments(timeline, ratio, options, info.peak, held_after(info.rate))
    work = map(partial(partial, interpolate_segment, options=options, peak=info.peak), parts)

    first, stop = math.ceil(wanted.start * ratio), video.end or wanted.start + (video.count or 0)
    count = math.ceil(stop * ratio) - first or None
    extras = video.extras and replace(video.extras, slow=pace.slow)
    if extras and count and (late := first / ratio - wanted.start):
        extras = extras.during(late / info.rate, count / ratio / info.rate)
    pixels = info.width * info.height
    plan = Plan(work, segment_frames(pixels) * pixels, prepare=options.home)
    return NewVideo(plan, replace(info, rate=rate), count, extras)
