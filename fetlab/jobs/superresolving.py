"""The plan of `superresolve`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module

from fetlab.jobs.job import NewVideo
from fetlab.jobs.segments import Plan, Segment
from fetlab.motion.cuts import split_shots
from fetlab.superresolution import shutter
from fetlab.superresolution.pipeline import STEERED, Options, segments, superresolve_segment
from fetlab.video.alpha import keeping_alpha
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.notices import notice
from fetlab.video.source import Source

# A change of so many degrees is worth another notice.
NOTABLE = 60
UNREADABLE = "too few edges move fast enough to show the shutter; taking 360 degrees"


def superresolved(video: Source, options: Options) -> NewVideo:
    """`options.factor` shorter exposures of each frame."""
    info = video.info
    pixels = info.width * info.height
    meter = Meter(info)
    if options.shutter is not None and options.shutter != shutter.AUTO:
        options = replace(options, shutter=360 * shutter.stated(options.shutter, info.rate))

    def parts() -> Iterator[Segment]:
        advisor = Advisor(options, info)
        for shot in split_shots(video, info.peak):
            for number, (frames, wanted) in enumerate(segments(shot, options)):
                told = options
                if options.shutter == shutter.AUTO:
                    told = replace(options, shutter=meter.degrees(frames, wanted, number == 0))
                yield partial(_superresolve, frames, wanted, told, info.peak)
                advisor.see(frames)
                del frames

    return NewVideo(
        Plan(parts(), options.segment_frames * pixels * options.factor // 2),
        replace(info, rate=info.rate * options.factor),
        video.count and video.count * options.factor,
        video.extras,
        meter.summary,
    )


class Meter:
    """Reads the shutter segment by segment, and says when it changes."""

    def __init__(self, info: StreamInfo) -> None:
        self._info, self._frames = info, 0
        self._angle: int | None = None
        self._said: list[int | None] = []

    def degrees(self, frames: Sequence[Frame], wanted: range, new_shot: bool) -> int:
        """The next segment's angle: its own, or else the last of its shot, or else 360."""
        angle = shutter.measured(frames, self._info.peak) or (None if new_shot else self._angle)
        last = self._said[-1] if self._said else 0
        if angle != last and not (angle and last and abs(angle - last) < NOTABLE):
            when = f"from {float(self._frames / self._info.rate):.1f} s, " if self._said else ""
            notice(when + (_reads(angle) if angle else UNREADABLE))
            self._said.append(angle)
        self._angle, self._frames = angle, self._frames + len(wanted)
        return angle or 360

    def summary(self) -> str:
        """For the closing line."""
        angles = sorted(set(filter(None, self._said)))
        return f", shutter {' or '.join(map(str, angles))} degrees" if angles else ""


class Advisor:
    """Points to each option, once, if a video calls for it. It looks ever more seldom."""

    def __init__(self, options: Options, info: StreamInfo) -> None:
        self._options, self._info, self._seen = options, info, 0
        self._checks = [self._noise] if options.method == STEERED else []
        if options.shutter is None and not callable(options.method):
            self._checks.append(self._shutter)

    def see(self, frames: Sequence[Frame]) -> None:
        """Take the next segment's frames."""
        self._seen += 1
        for check in list(self._checks) if self._seen.bit_count() == 1 else ():
            if message := check(frames):
                notice(message)
                self._checks.remove(check)

    def _noise(self, frames: Sequence[Frame]) -> str | None:
        from fetlab.denoising.pipeline import advice

        return advice(frames, self._info.peak, self._options.denoise)

    def _shutter(self, frames: Sequence[Frame]) -> str | None:
        angle = shutter.clearly_short(frames, self._info.peak)
        return f"{_reads(angle)}, not 360; superresolve --shutter allows for it" if angle else None


def _reads(angle: int) -> str:
    at_most = angle <= 360 * shutter.SHORTEST
    return f"the shutter reads {'at most' if at_most else 'about'} {angle} degrees"


def _superresolve(
    frames: Sequence[Frame], wanted: range, options: Options, peak: int
) -> Iterator[Frame]:
    gaps = partial(_gaps, options.preset)
    method = partial(superresolve_segment, wanted=wanted, options=options, peak=peak, gaps=gaps)
    return keeping_alpha(method, frames, peak)


def _gaps(preset: str, frames: Sequence[Frame], peak: int) -> Iterator[Callable[[float], Frame]]:
    return import_module(f"fetlab.interpolation.aligned.{preset}").gaps(frames, peak)
