"""The plan of every verb that makes pictures: one chain of stages, run excerpt by excerpt."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from fetlab.jobs.excerpt import Excerpt, Stage, Step
from fetlab.jobs.job import NewVideo
from fetlab.jobs.segments import Plan, Segment
from fetlab.jobs.timing.cadence import watched
from fetlab.jobs.timing.pace import Pace
from fetlab.jobs.timing.schedule import Schedule, held_after, pictures
from fetlab.jobs.timing.timeline import Timeline
from fetlab.video.frames import Frame
from fetlab.video.notices import notice
from fetlab.video.source import Source

REPEATED = "the video repeats its frames; --repeats smooth drops them and evens out the motion"


def planned(
    video: Source, stages: Sequence[Stage], pace: Pace, exposures: bool, at: Fraction | None = None
) -> NewVideo:
    """The frames that `stages` make at `pace`, or only the one nearest to `at` seconds.

    With `exposures`, the video is read at a steady rate, and each frame covers the time until the
    next. Otherwise frames are instants at their true times, and parts of a video join exactly.
    """
    info, wanted, ratio = video.info, video.wanted, pace.ratio(video.info.rate)
    result = replace(info, rate=info.rate * ratio / pace.slow)
    for stage in stages:
        result = replace(stage.opened(replace(result, rate=info.rate)), rate=result.rate)
    if exposures:
        timeline = Timeline(enumerate(video, wanted.start), wanted.start, wanted.stop)
    else:
        frames = video.timed()
        frames = frames if pace.smooth else watched(frames, info.peak, partial(notice, REPEATED))
        stop = video.end or wanted.stop
        timeline = Timeline(frames, wanted.start, stop, bool(video.end), pace.loop)
    size = next(filter(None, (stage.excerpt_frames() for stage in reversed(stages))))
    schedule = Schedule(timeline, ratio, exposures, size, partial(reach, stages))

    first = schedule.first_at(wanted.start)
    stop = video.end if video.end and not exposures else wanted.start + (video.count or 0)
    count = schedule.first_at(stop) - first or None
    extras = video.extras and replace(video.extras, slow=pace.slow)
    if extras and count and (late := first / ratio - wanted.start):
        extras = extras.during(late / info.rate, count / ratio / info.rate)
    if at is not None:
        nearest = round(at * info.rate * ratio)
        only = min(nearest, first + count - 1) if count and video.end else nearest
        schedule, count, extras = replace(schedule, only=only), 1, None

    def segments() -> Iterator[Segment]:
        numbered = pictures(timeline, info.peak, pace.smooth, held_after(info.rate))
        for excerpt in schedule.excerpts(numbered, info.peak):
            steps = []
            for number, stage in enumerate(stages, 1):
                excerpt, step = stage.prepare(excerpt, reach(stages[number:]))
                steps += [step] if step else []
            yield partial(_results, steps, excerpt)
            del excerpt

    def join(results: Iterator[Any]) -> Iterator[Frame]:
        for each in results:
            if isinstance(each, tuple):
                yield each
                continue
            for stage in stages:
                stage.collect(each)

    samples = size * info.width * info.height * max(min(round(ratio), 8) // 2, 1)
    plan = Plan(segments(), samples, prepare=schedule.reach, join=join)
    return NewVideo(plan, result, count, extras, lambda: "".join(s.summary() for s in stages))


def reach(stages: Sequence[Stage]) -> int:
    """How many neighbours some stages need together."""
    return stages[0].reach(reach(stages[1:])) if stages else 0


def _results(steps: Sequence[Step], excerpt: Excerpt) -> Iterator[Frame | list[Any]]:
    """An excerpt's frames, and then the list of its notes if there are any."""
    notes: list[Any] = []
    yield from _through(steps, replace(excerpt, notes=notes))
    if notes:
        yield notes


def _through(steps: Sequence[Step], excerpt: Excerpt) -> Iterator[Frame]:
    if not steps:
        return (excerpt.frames[at] for at, _ in excerpt.cues)
    return steps[0](excerpt, partial(_through, steps[1:]))
