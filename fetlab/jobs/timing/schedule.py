"""Which moment each output frame shows, in excerpts that can be worked on alone."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, groupby, islice, pairwise
from operator import attrgetter
from typing import NamedTuple

from fetlab.interpolation.model import Cue
from fetlab.jobs.excerpt import Excerpt
from fetlab.jobs.timing.cadence import without_repeats
from fetlab.jobs.timing.timeline import Timeline
from fetlab.motion.cuts import split_shots
from fetlab.video.frames import Frame, Time, Timed
from fetlab.video.runs import runs

# An excerpt makes at most this many frames for each that it starts from, or else this many in all.
MAX_GROWTH, MAX_TOGETHER = 8, 64
# A gap longer than both of these is held: in frames of the usual rate, and in seconds.
LONG_FRAMES, LONG_SECONDS = Fraction(9, 2), Fraction(1, 5)
# An uneven frame this close to an output frame's time, in frames, is only off by its clock.
ROUNDING = Fraction(1, 25)

# A frame, after the number of its shot and its time.
Numbered = tuple[int, Time, Frame]


class _Step(NamedTuple):
    """An input frame, and the number and phase of each output frame that belongs to it."""

    shot: int
    time: Time
    frame: Frame
    outputs: list[tuple[int, float]]


@dataclass(frozen=True)
class Schedule:
    """Output frame k of the whole video starts at the time `k / ratio`, in input frames.

    Attributes
    ----------
    exposures
        Each frame stands for the time until the next one, and so is centred half-way to it.
        Otherwise a frame shows the instant at which it starts.
    size, reach
        The input frames of an excerpt, and its neighbours on each side. `reach` is first called
        when an excerpt has been read, as it may wait for an import.
    only
        The number of the one output frame that is wanted.
    """

    timeline: Timeline
    ratio: Fraction
    exposures: bool
    size: int
    reach: Callable[[], int]
    only: int | None = None

    def first_at(self, time: Time | float) -> int:
        """The first output frame that shows `time` or a later moment."""
        return math.ceil(time * self.ratio - Fraction(self.exposures, 2))

    def excerpts(self, pictures: Iterable[Numbered], peak: int) -> Iterator[Excerpt]:
        """The work, in order. No excerpt crosses a cut."""
        shots = groupby(self._steps(_snapped(pictures, self.ratio)), attrgetter("shot"))
        for shot in (steps for _, steps in shots):
            head, opens = deque(islice(shot, self.size)), True
            steps = chain((head.popleft() for _ in range(len(head))), shot)
            # STAR trains on pairs of gaps, so excerpts start on even frames.
            for held, wanted in runs(steps, self.size, -(-self.reach() // 2) * 2):
                frames, times = [step.frame for step in held], [step.time for step in held]
                for output, cues in self._batches(held, wanted):
                    yield Excerpt(frames, times, cues, peak, output, float(1 / self.ratio), opens)
                    opens = False
                del held, frames

    def _steps(self, pictures: Iterable[Numbered]) -> Iterator[_Step]:
        timeline, lead = self.timeline, Fraction(self.exposures, 2)
        output, spare = self.first_at(timeline.start), 0
        for (shot, time, frame), following in pairwise(chain(pictures, [None])):  # type: ignore[misc]
            until = min(following[1], timeline.stop) if following else timeline.stop
            length = following[1] - time if following and following[0] == shot else math.inf
            length = until - time if self.exposures else length
            numbers = range(output, self.first_at(until))
            outputs = [
                (k, float(max(((k + lead) / self.ratio - time) / length, 0) - lead))
                for k in numbers
                if self.only in (None, k)
            ]
            yield _Step(shot, time, frame, outputs)
            output = max(output, numbers.stop)
            if time >= timeline.stop and (spare := spare + 1) > self.reach():
                return

    def _batches(self, held: list[_Step], wanted: range) -> Iterator[tuple[int, list[Cue]]]:
        """The first output's number and the cues. One frame's cues stay together if they can."""
        waiting = [(k, (at, phase)) for at in wanted for k, phase in held[at].outputs]
        most = max(MAX_GROWTH * self.size, MAX_TOGETHER)
        if self.ratio.denominator == 1 and self.ratio <= most:
            most -= most % int(self.ratio)
        for start in range(0, len(waiting), most):
            yield waiting[start][0], [cue for _, cue in waiting[start : start + most]]


def held_after(rate: Fraction) -> Fraction:
    """The longest gap that is interpolated, in frames of `rate`."""
    return max(LONG_FRAMES, LONG_SECONDS * rate)


def pictures(
    timeline: Timeline, peak: int, smooth: bool = False, longest_gap: Time = 1
) -> Iterator[Numbered]:
    """The frames by shot, without repeats if `smooth`. A longer gap than given ends a shot too."""
    after_gaps: set[Time] = set()

    def noting_gaps() -> Iterator[Timed]:
        last = None
        for time, frame in timeline:
            if last is not None and time - last > longest_gap:
                after_gaps.add(time)
            last = time
            yield time, frame

    def follows_a_gap(time: Time) -> bool:
        passed = {end for end in after_gaps if end <= time}
        after_gaps.difference_update(passed)
        return bool(passed)

    frames = without_repeats(noting_gaps(), peak) if smooth else noting_gaps()
    return _number_shots(frames, peak, follows_a_gap)


def _number_shots(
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


def _snapped(pictures: Iterable[Numbered], ratio: Fraction) -> Iterator[Numbered]:
    last: Time | float = -math.inf
    for shot, time, frame in pictures:
        nearest = round(time * ratio) / ratio
        if time.denominator > 1 and abs(nearest - time) <= ROUNDING:
            time = nearest
        if time > last:
            last = time
            yield shot, time, frame
