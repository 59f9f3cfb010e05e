"""Super-resolve a stream of any length: shot by shot, segment by segment."""

import importlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from types import ModuleType

from fetlab.denoising.settings import REACH, Settings
from fetlab.methods import SUPERRESOLVERS
from fetlab.motion.cuts import split_shots
from fetlab.motion.repeats import mark_repeats
from fetlab.runtime.errors import FetlabError
from fetlab.superresolution.model import CONTEXT, Detail, Learner, Model, halves
from fetlab.video.frames import Frame
from fetlab.video.runs import runs, widened
from fetlab.video.source import Number

FACTORS = (2, 4, 8)
MAX_WINDOW = 1024
# The one method that has presets, and that --denoise goes with.
STEERED = "steered"


@dataclass(frozen=True)
class Options:
    """How to super-resolve; see `superresolve_frames`."""

    method: str = STEERED
    factor: int = 2
    window: int | None = None
    denoise: bool = False
    preset: str = "best"
    strength: float | None = None
    shutter: Number | None = None

    def __post_init__(self) -> None:
        check_method(self.method)
        if self.factor not in FACTORS:
            raise FetlabError(f"the factor must be 2, 4 or 8, not {self.factor}")
        if self.window is not None:
            check_window(self.window)
        if self.denoise and self.method != STEERED:
            raise FetlabError(f"--denoise needs the method {STEERED}, not {self.method}")
        if self.strength is not None and not self.denoise:
            raise FetlabError("--strength needs --denoise")
        _ = self.denoising

    @property
    def denoising(self) -> Settings:
        """What the denoiser is told, if it runs."""
        return Settings(self.preset, 1 if self.strength is None else self.strength)

    @property
    def segment_frames(self) -> int:
        """Captured frames in a full segment, which is one window."""
        return -(-int(self.window or _home(self.method).WINDOW) // 2)

    @property
    def context(self) -> int:
        """Frames on each side that a segment needs."""
        return CONTEXT + REACH * self.denoise + (self.factor > 2)


def check_method(method: str) -> None:
    """Refuse a name that is not in `SUPERRESOLVERS`."""
    if method not in SUPERRESOLVERS:
        names = ", ".join(SUPERRESOLVERS)
        raise FetlabError(f"no method named {method!r}; choose from {names}")


def check_window(window: int) -> None:
    """Refuse a construction window that holds no captured frame, or too many for memory."""
    if not 2 <= window <= MAX_WINDOW or window != int(window):
        raise FetlabError(f"the window must be 2 to {MAX_WINDOW} output frames, not {window}")


def learner(method: str) -> Learner:
    """A method's `learn` function."""
    return _home(method).learn


def superresolve_frames(
    frames: Iterable[Frame],
    *,
    method: str = STEERED,
    factor: int = 2,
    window: int | None = None,
    peak: int = 255,
    denoise: bool = False,
    preset: str = "best",
) -> Iterator[Frame]:
    """Split each full exposure into `factor` shorter ones.

    Parameters
    ----------
    frames
        Captured frames. Nothing is blended or learned across a cut.
    method
        A name in `SUPERRESOLVERS`.
    factor
        2, 4 or 8; the larger two repeat the doubling.
    window
        The papers' W: how many output frames share one set of examples.
    peak
        The largest sample value.
    denoise
        Remove noise too. Without it, the parts average back exactly to the captured frame.
    preset
        The effort of "steered".
    """
    options = Options(method, factor, window, denoise, preset)
    shots = split_shots(frames, peak)
    return chain.from_iterable(superresolve_shot(shot, options, peak) for shot in shots)


def superresolve_shot(shot: Iterable[Frame], options: Options, peak: int) -> Iterator[Frame]:
    """The shorter exposures of one shot's frames."""
    for frames, wanted in segments(shot, options):
        yield from superresolve_segment(frames, wanted, options, peak)
        del frames


def segments(shot: Iterable[Frame], options: Options) -> Iterator[tuple[list[Frame], range]]:
    """Runs of a shot's frames with their context, and where in that each run lies."""
    return runs(shot, options.segment_frames, options.context)


def superresolve_segment(
    frames: Sequence[Frame], wanted: range, options: Options, peak: int
) -> Iterator[Frame]:
    """The shorter exposures of the `wanted` frames; they depend on nothing but the arguments."""
    if options.denoise:
        from fetlab.denoising.pipeline import denoise_segment

        near = widened(wanted, options.context - REACH, len(frames))
        frames = list(denoise_segment(frames, near, options.denoising, peak))
        wanted = range(wanted.start - near.start, wanted.stop - near.start)
        options = replace(options, denoise=False, strength=None)
    if options.factor == 2:
        return _doubled(frames, wanted, options, peak)
    # One more frame on each side is context for the doublings that follow.
    wider = widened(wanted, 1, len(frames))
    later = replace(options, factor=options.factor // 2)
    parts = superresolve_shot(_doubled(frames, wider, options, peak), later, peak)
    return islice(
        parts, *(options.factor * (end - wider.start) for end in (wanted[0], wanted.stop))
    )


def _doubled(
    frames: Sequence[Frame], wanted: range, options: Options, peak: int
) -> Iterator[Frame]:
    repeats = [is_repeat for _, is_repeat in mark_repeats(frames, peak)]
    return chain.from_iterable(_exact(frames, repeats, wanted, options, peak))


def _is_held(repeats: Sequence[bool], at: int) -> bool:
    """A picture that is shown more than once stands still, and says nothing about motion."""
    return any(repeats[at : at + 2])


def _exact(
    frames: Sequence[Frame], repeats: Sequence[bool], wanted: range, options: Options, peak: int
) -> Iterator[tuple[Frame, Frame]]:
    distinct = [at for at, is_repeat in enumerate(repeats) if not is_repeat]
    moving = [distinct.index(at) for at in wanted if not _is_held(repeats, at)]
    details: Iterator[Detail] = iter(())
    if moving:
        start = min(wanted.stop - options.segment_frames, wanted.start)
        model = _model([frames[at] for at in distinct if start <= at < wanted.stop], options, peak)
        details = model([frames[at] for at in distinct], moving)
    for at in wanted:
        frame = frames[at]
        yield (frame, frame) if _is_held(repeats, at) else halves(frame, next(details), peak)


def _model(window: Sequence[Frame], options: Options, peak: int) -> Model:
    if (options.method, options.preset) == (STEERED, "fast"):
        return _home(STEERED).unlearned(peak)
    return learner(options.method)(window, peak)


def _home(method: str) -> ModuleType:
    check_method(method)
    return importlib.import_module(f"fetlab.superresolution.{SUPERRESOLVERS[method][0]}")
