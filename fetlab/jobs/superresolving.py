"""The plan of `superresolve`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from fetlab.jobs.job import NewVideo
from fetlab.jobs.segments import Plan, Segment
from fetlab.motion.cuts import split_shots
from fetlab.superresolution.pipeline import STEERED, Options, segments, superresolve_segment
from fetlab.video.alpha import keeping_alpha
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.notices import notice
from fetlab.video.source import Source


def superresolved(video: Source, options: Options) -> NewVideo:
    """`options.factor` shorter exposures of each frame."""
    info = video.info
    pixels = info.width * info.height

    def parts() -> Iterator[Segment]:
        advisor = Advisor(options, info)
        for shot in split_shots(video, info.peak):
            for frames, wanted in segments(shot, options):
                yield partial(_superresolve, frames, wanted, options, info.peak)
                advisor.see(frames)
                del frames

    return NewVideo(
        Plan(parts(), options.segment_frames * pixels * options.factor // 2),
        replace(info, rate=info.rate * options.factor),
        video.count and video.count * options.factor,
        video.extras,
    )


class Advisor:
    """Points to an option, once, if a video calls for it. It looks ever more seldom."""

    def __init__(self, options: Options, info: StreamInfo) -> None:
        self._options, self._info = options, info
        self._watching, self._seen = options.method == STEERED, 0

    def see(self, frames: Sequence[Frame]) -> None:
        """Take the next segment's frames."""
        self._seen += 1
        if self._watching and self._seen.bit_count() == 1:
            from fetlab.denoising.pipeline import advice

            if message := advice(frames, self._info.peak, self._options.denoise):
                notice(message)
                self._watching = False


def _superresolve(
    frames: Sequence[Frame], wanted: range, options: Options, peak: int
) -> Iterator[Frame]:
    method = partial(superresolve_segment, wanted=wanted, options=options, peak=peak)
    return keeping_alpha(method, frames, peak)
