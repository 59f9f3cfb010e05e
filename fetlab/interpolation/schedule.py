"""Which moment each output frame shows, in segments that can be made on their own."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import chain, groupby, islice, pairwise
from operator import attrgetter
from typing import NamedTuple

from fetlab.interpolation.model import Cue
from fetlab.interpolation.timeline import Timeline
from fetlab.motion.cuts import split_shots
from fetlab.video.frames import Frame, Time, Timed

# A segment starts from about this many luma samples, within these numbers of frames, and makes at
# most MAX_GROWTH times as many frames. Its context is what the longer ones spread their cost over.
SAMPLES, MIN_FRAMES, MAX_FRAMES = 1 << 26, 16, 64
MAX_GROWTH = 4
# A gap longer than both of these is held: in frames of the usual rate, and in seconds.
LONG_FRAMES, LONG_SECONDS = Fraction(9, 2), Fraction(1, 5)
# An uneven frame this close to an output frame's time, in frames, is only off by its clock.
ROUNDING = Fraction(1, 25)

# A frame, after the number of its shot and its time.
Numbered = tuple[int, Time, Frame]


class Segment(NamedTuple):
    """Frames of one shot, their times if those are uneven, and the frames to make from them."""

    frames: list[Frame]
    times: list[float] | None
    cues: list[Cue]


class _Step(NamedTuple):
    shot: int
    time: Time
    frame: Frame
    phases: list[float]


def segment_frames(pixels: int) -> int:
    """Input frames in a full segment. It is even, as STAR trains on pairs of gaps."""
    return min(max(SAMPLES // pixels // 2 * 2, MIN_FRAMES), MAX_FRAMES)


def held_after(rate: Fraction) -> Fraction:
    """The longest gap that is interpolated, in frames of `rate`."""
    return max(LONG_FRAMES, LONG_SECONDS * rate)


def segments(
    pictures: Iterable[Numbered],
    timeline: Timeline,
    ratio: Fraction,
    context: Callable[[], int],
) -> Iterator[Segment]:
    """Output frame k of the whole video shows the time `k / ratio`.

    `context` is first asked when a segment's frames have been read: it may wait for an import.
    """
    steps = _steps(_snapped(pictures, ratio), timeline, ratio, context)
    for _, shot in groupby(steps, attrgetter("shot")):
        yield from _shot_segments(shot, context)


def number_shots(
    frames: Iterable[Timed], peak: int, gaps: Callable[[Time], bool]
) -> Iterator[Numbered]:
    """A shot starts at each cut, and at each time for which `gaps` is true."""
    times: deque[Time] = deque()

    def untimed() -> Iterator[Frame]:
        for time, frame in frames:
            times.append(time)
            yield frame

    number = 0
    for shot in split_shots(untimed(), peak):
        number += 1
        for frame in shot:
            time = times.popleft()
            number += gaps(time)
            yield number, time, frame


def _steps(
    pictures: Iterable[Numbered],
    timeline: Timeline,
    ratio: Fraction,
    context: Callable[[], int],
) -> Iterator[_Step]:
    output, spare = math.ceil(timeline.start * ratio), 0
    for (shot, time, frame), following in pairwise(chain(pictures, [None])):  # type: ignore[misc]
        until = min(following[1], timeline.stop) if following else timeline.stop
        outputs = range(output, math.ceil(until * ratio))
        length = following[1] - time if following and following[0] == shot else math.inf
        phases = [max(float((each / ratio - time) / length), 0.0) for each in outputs]
        yield _Step(shot, time, frame, phases)
        output = max(output, outputs.stop)
        if time >= timeline.stop and (spare := spare + 1) > context():
            return


def _snapped(pictures: Iterable[Numbered], ratio: Fraction) -> Iterator[Numbered]:
    last: Time | float = -math.inf
    for shot, time, frame in pictures:
        nearest = round(time * ratio) / ratio
        if time.denominator > 1 and abs(nearest - time) <= ROUNDING:
            time = nearest
        if time > last:
            last = time
            yield shot, time, frame


def _shot_segments(shot: Iterator[_Step], context: Callable[[], int]) -> Iterator[Segment]:
    held = list(islice(shot, 1))
    size, done = segment_frames(held[0].frame[0].size), 0
    held += islice(shot, size - 1)
    while done < len(held):
        held += islice(shot, done + size + context() + 1 - len(held))
        # A few frames left at the end are not worth a segment, with context, of their own.
        stop = done + size if len(held) > done + size + context() else len(held)
        cues = ((at, phase) for at in range(done, stop) for phase in held[at].phases)
        while some := list(islice(cues, MAX_GROWTH * size)):
            yield _segment(held, some, context())
        passed = max(stop - context(), 0) // 2 * 2
        held, done = held[passed:], stop - passed


def _segment(steps: list[_Step], cues: list[Cue], context: int) -> Segment:
    first = max(cues[0][0] - context, 0) // 2 * 2
    part = steps[first : cues[-1][0] + 2 + context]
    even = len({b.time - a.time for a, b in pairwise(part)}) < 2
    times = None if even else [float(step.time - part[0].time) for step in part]
    return Segment([step.frame for step in part], times, [(at - first, p) for at, p in cues])
