"""The choice of an interpolation method, and the new frames that it makes within one shot."""

import importlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from types import ModuleType

from fetlab.interpolation import own
from fetlab.interpolation.doubling import doubled_gaps
from fetlab.interpolation.model import DEFAULT_CONTEXT, Cue, Gap
from fetlab.methods import INTERPOLATORS, PRESETS
from fetlab.runtime.errors import FetlabError
from fetlab.runtime.parallel import ordered_map
from fetlab.video.alpha import keeping_alpha
from fetlab.video.frames import Frame


@dataclass(frozen=True)
class Options:
    """How to interpolate; see `fetlab.interpolate`."""

    method: str | own.Between = "aligned"
    preset: str = "best"

    def __post_init__(self) -> None:
        choices = {"method": INTERPOLATORS, "preset": PRESETS}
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
        return importlib.import_module(f"fetlab.{module}"), name

    def context(self) -> int:
        """Frames on each side of a pair that the method looks at."""
        return getattr(self.home()[0], "CONTEXT", DEFAULT_CONTEXT)


def interpolate_segment(
    frames: Sequence[Frame], times: list[float] | None, cues: list[Cue], options: Options, peak: int
) -> Iterator[Frame]:
    """A frame for each cue. `times` are those of the input frames, if they are uneven."""
    new = [cue for cue in cues if cue[1]]
    make = partial(_new_frames, times=times, cues=new, options=options, peak=peak)
    made = keeping_alpha(make, frames, peak) if new else iter(())
    for index, phase in cues:
        yield next(made) if phase else frames[index]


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
