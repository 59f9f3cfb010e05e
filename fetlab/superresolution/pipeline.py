"""Super-resolve a stream of any length: shot by shot, segment by segment."""

import importlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from types import ModuleType

from fetlab.methods import PRESETS, SUPERRESOLVERS
from fetlab.motion.repeats import mark_repeats
from fetlab.runtime.errors import FetlabError
from fetlab.superresolution.model import CONTEXT, Gaps, Learner, OwnMethod, halves, own_halves
from fetlab.video.frames import Frame
from fetlab.video.runs import runs, widened

FACTORS = (2, 4, 8)
MAX_WINDOW = 1024
# The one method that has presets, and that --denoise and --shutter go with.
STEERED = "steered"


@dataclass(frozen=True)
class Options:
    """How to split each frame into one of `FACTORS` parts. `shutter` is a share of the frame."""

    method: str | OwnMethod = STEERED
    factor: int = 2
    window: int | None = None
    preset: str = "best"
    shutter: float = 1

    def __post_init__(self) -> None:
        if not callable(self.method):
            check_method(self.method)
        if self.window is not None:
            check_window(self.window)
        if self.preset not in PRESETS:
            raise FetlabError(f"no preset named {self.preset!r}; choose from {', '.join(PRESETS)}")

    def allow(self, **given: object) -> None:
        """Refuse the named options, if they are given and the method is not `steered`."""
        for flag, value in given.items():
            if value is not None and value is not False and self.method != STEERED:
                name = "a function" if callable(self.method) else self.method
                raise FetlabError(f"--{flag} needs the method {STEERED}, not {name}")

    @property
    def segment_frames(self) -> int:
        """Captured frames in a full segment, which is one window."""
        home = _home("linear" if callable(self.method) else self.method)
        return -(-int(self.window or home.WINDOW) // 2)

    @property
    def context(self) -> int:
        """Frames on each side that a segment needs."""
        return CONTEXT + (self.factor > 2)


def check_method(method: str) -> None:
    """Refuse a name that is not in `SUPERRESOLVERS`."""
    if method not in tuple(SUPERRESOLVERS):
        names = ", ".join(SUPERRESOLVERS)
        raise FetlabError(f"no method named {method!r}; choose from {names}")


def check_window(window: int) -> None:
    """Refuse a construction window that holds no captured frame, or too many for memory."""
    if not 2 <= window <= MAX_WINDOW or window != int(window):
        raise FetlabError(f"the window must be 2 to {MAX_WINDOW} output frames, not {window}")


def learner(method: str) -> Learner:
    """A method's `learn` function."""
    return _home(method).learn


def segments(shot: Iterable[Frame], options: Options) -> Iterator[tuple[list[Frame], range]]:
    """Runs of a shot's frames with their context, and where in that each run lies."""
    return runs(shot, options.segment_frames, options.context)


def superresolve_segment(
    frames: Sequence[Frame], wanted: range, options: Options, peak: int, gaps: Gaps | None = None
) -> Iterator[Frame]:
    """The shorter exposures of the `wanted` frames; they depend on nothing but the arguments.

    Under a short shutter, `gaps` helps with the unexposed time.
    """
    if options.factor == 2 or options.method == STEERED:
        return chain.from_iterable(_split(frames, wanted, options, peak, gaps))
    # One more frame on each side is context for the doublings that follow.
    wider = widened(wanted, 1, len(frames))
    doubled = superresolve_segment(frames, wider, replace(options, factor=2), peak)
    later = replace(options, factor=options.factor // 2)
    parts = (superresolve_segment(*each, later, peak) for each in segments(doubled, later))
    ends = (options.factor * (end - wider.start) for end in (wanted.start, wanted.stop))
    return islice(chain.from_iterable(parts), *ends)


def _split(
    frames: Sequence[Frame], wanted: range, options: Options, peak: int, gaps: Gaps | None
) -> Iterator[Sequence[Frame]]:
    """The parts of each wanted frame."""
    if callable(options.method):
        yield from (own_halves(options.method, frames, at, peak) for at in wanted)
        return
    repeats = [is_repeat for _, is_repeat in mark_repeats(frames, peak)]
    distinct = [at for at, is_repeat in enumerate(repeats) if not is_repeat]
    # A picture that is shown more than once stands still, and says nothing about motion.
    moving = [at for at in wanted if not any(repeats[at : at + 2])]
    parts: Iterator[Sequence[Frame]] = iter(())
    if moving:
        start = min(wanted.stop - options.segment_frames, wanted.start)
        window = [frames[at] for at in distinct if start <= at < wanted.stop]
        pictures, indices = [frames[at] for at in distinct], list(map(distinct.index, moving))
        if options.method == STEERED:
            from fetlab.superresolution.steered.splitting import Splitter

            splitter = Splitter.of(window, peak, options.preset, gaps)
            parts = splitter.parts(pictures, indices, options.factor, options.shutter)
        else:
            details = learner(options.method)(window, peak)(pictures, indices)
            parts = (halves(frames[at], next(details), peak) for at in moving)
    for at in wanted:
        yield next(parts) if at in moving else [frames[at]] * options.factor


def _home(method: str) -> ModuleType:
    check_method(method)
    return importlib.import_module(f"fetlab.{SUPERRESOLVERS[method][0]}")
