"""Frame-rate conversion of a whole stream: timing, repeats, scene cuts and the choice of method."""

import importlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from types import ModuleType

from fetlab.interpolation import own, schedule
from fetlab.interpolation.cadence import without_repeats
from fetlab.interpolation.doubling import doubled_gaps
from fetlab.interpolation.model import DEFAULT_CONTEXT, Cue, Gap
from fetlab.interpolation.schedule import Segment
from fetlab.interpolation.timeline import Timeline
from fetlab.methods import INTERPOLATORS, PRESETS
from fetlab.runtime.errors import FetlabError
from fetlab.runtime.parallel import ordered_map
from fetlab.video.alpha import keeping_alpha
from fetlab.video.frames import Frame, Time, Timed

REPEATS = ("keep", "smooth")


@dataclass(frozen=True)
class Options:
    """How to interpolate; see `fetlab.interpolate`."""

    method: str | own.Between = "aligned"
    preset: str = "best"
    repeats: str = "keep"

    def __post_init__(self) -> None:
        choices = {"method": INTERPOLATORS, "preset": PRESETS, "repeats": REPEATS}
        if callable(self.method):
            del choices["method"]
        for name, known in choices.items():
            if (value := getattr(self, name)) not in tuple(known):
                raise FetlabError(f"no {name} named {value!r}; choose from {', '.join(known)}")

    def home(self) -> tuple[ModuleType, str]:
        """The method's module, which this loads, and the name of its function."""
        if callable(self.method):
            return own, "midpoints"
        module, name = INTERPOLATORS[self.method].format(preset=self.preset).split(":")
        return importlib.import_module(f"fetlab.interpolation.{module}"), name

    def context(self) -> int:
        """Frames on each side of a pair that the method looks at."""
        return getattr(self.home()[0], "CONTEXT", DEFAULT_CONTEXT)


def segments(
    timeline: Timeline, ratio: Fraction, options: Options, peak: int, longest_gap: Time = 1
) -> Iterator[Segment]:
    """Cut the work into segments. Frames further apart than `longest_gap` are held."""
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

    frames = without_repeats(noting_gaps(), peak) if options.repeats == "smooth" else noting_gaps()
    pictures = schedule.number_shots(frames, peak, follows_a_gap)
    return schedule.segments(pictures, timeline, ratio, options.context)


def interpolate_segment(segment: Segment, options: Options, peak: int) -> Iterator[Frame]:
    """A segment's output frames; they depend on nothing but the arguments."""
    new = [cue for cue in segment.cues if cue[1]]
    make = partial(_new_frames, times=segment.times, cues=new, options=options, peak=peak)
    made = keeping_alpha(make, segment.frames, peak) if new else iter(())
    for index, phase in segment.cues:
        yield next(made) if phase else segment.frames[index]


def _new_frames(
    frames: Sequence[Frame],
    times: list[float] | None,
    cues: list[Cue],
    options: Options,
    peak: int,
) -> Iterator[Frame]:
    module, name = options.home()
    method = getattr(module, name)
    if callable(options.method):
        method = partial(method, options.method)
    gaps = (
        method(frames, peak, times) if name == "gaps" else doubled_gaps(method, frames, peak, cues)
    )
    return ordered_map(lambda make: make(), _makers(gaps, cues))


def _makers(gaps: Iterator[Gap], cues: list[Cue]) -> Iterator[Callable[[], Frame]]:
    at = -1
    for index, phase in cues:
        while at < index:
            gap, at = next(gaps), at + 1
        yield partial(gap, phase)
