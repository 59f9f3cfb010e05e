"""The stage that splits each frame into shorter exposures, at any rate."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, islice

from fetlab.interpolation import pipeline as interpolation
from fetlab.interpolation.model import Gap
from fetlab.jobs.excerpt import Excerpt, Rest, Stage, Step
from fetlab.jobs.timing.pace import Pace
from fetlab.jobs.timing.schedule import MAX_TOGETHER
from fetlab.superresolution.pipeline import FACTORS, Options, superresolve_segment
from fetlab.video.alpha import keeping_alpha
from fetlab.video.averaging import averaging_back
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.runs import runs

# This many parts are interpolated at a time, which bounds the memory.
AT_ONCE = 16


class Split(Stage):
    """Makes 2, 4 or 8 parts of each frame, and interpolates between those for any other rate."""

    def __init__(self, options: Options, pace: Pace) -> None:
        self._options, self._pace, self._is_direct = options, pace, True

    def opened(self, info: StreamInfo) -> StreamInfo:
        # Without its repeats, a video commonly has half of its frames.
        ratio = self._pace.ratio(info.rate) * (1 + self._pace.smooth)
        parts = next((factor for factor in FACTORS if factor >= ratio), FACTORS[-1])
        self._options = replace(self._options, factor=parts)
        self._is_direct = parts == ratio and not self._pace.smooth
        return super().opened(info)

    def excerpt_frames(self) -> int:
        return self._options.segment_frames

    def reach(self, later: int) -> int:
        return self._options.context + (not self._is_direct)

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, Step]:
        return excerpt, partial(_exposures, replace(self._options, shutter=excerpt.shutter))


def _exposures(options: Options, excerpt: Excerpt, _: Rest) -> Iterator[Frame]:
    factor = options.factor
    # Where each output frame is centred, counted in parts from the centre of the first part.
    places = [round((at + phase + 0.5) * factor - 0.5, 9) for at, phase in excerpt.cues]
    if places == list(range(int(places[0]), int(places[0]) + len(places))):
        skipped = int(places[0]) - factor * excerpt.wanted.start
        return islice(_parts(options, excerpt, excerpt.wanted), skipped, skipped + len(places))
    near = excerpt.near(1)
    last = factor * len(near) - 1
    places = [min(max(place - factor * near.start, 0.0), last) for place in places]
    frames = _resampled(_parts(options, excerpt, near), places, options.preset, excerpt.peak)
    each = round(1 / excerpt.spacing)
    is_whole = math.isclose(each * excerpt.spacing, 1) and each <= MAX_TOGETHER
    return _averaging_back(frames, excerpt, each) if is_whole and excerpt.shutter == 1 else frames


def _parts(options: Options, excerpt: Excerpt, wanted: range) -> Iterator[Frame]:
    # A short excerpt learns from the frames before it too.
    start = max(min(wanted.start, wanted.stop - options.segment_frames) - options.context, 0)
    frames = excerpt.frames[start : wanted.stop + options.context]
    method = partial(
        superresolve_segment,
        wanted=range(wanted.start - start, wanted.stop - start),
        options=options,
        peak=excerpt.peak,
        gaps=partial(_gaps, options.preset),
    )
    return keeping_alpha(method, frames, excerpt.peak)


def _gaps(preset: str, frames: Sequence[Frame], peak: int) -> Iterator[Gap]:
    # Imported late, as only a short shutter needs the interpolator.
    from fetlab.interpolation.aligned import best, fast

    gaps: Callable[..., Iterator[Gap]] = fast.gaps if preset == "fast" else best.gaps
    return gaps(frames, peak)


def _resampled(
    parts: Iterator[Frame], places: list[float], preset: str, peak: int
) -> Iterator[Frame]:
    options, done = interpolation.Options(preset=preset), 0
    for held, run in runs(parts, AT_ONCE, options.context() + 1):
        here = (place - done + run.start for place in places)
        if cues := [(int(place), place % 1) for place in here if run.start <= place < run.stop]:
            yield from interpolation.interpolate_segment(held, None, cues, options, peak)
        done += len(run)


def _averaging_back(frames: Iterator[Frame], excerpt: Excerpt, each: int) -> Iterator[Frame]:
    for at, cues in groupby(at for at, _ in excerpt.cues):
        own = list(islice(frames, len(list(cues))))
        yield from (
            averaging_back(own, excerpt.frames[at], excerpt.peak) if len(own) == each else own
        )
