"""The plan of `superresolve`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from fetlab.jobs.job import NewVideo
from fetlab.jobs.segments import Plan, Segment
from fetlab.motion.cuts import split_shots
from fetlab.superresolution.pipeline import Options, segments, superresolve_segment
from fetlab.video.alpha import keeping_alpha
from fetlab.video.frames import Frame
from fetlab.video.source import Source


def superresolved(video: Source, options: Options) -> NewVideo:
    """`options.factor` shorter exposures of each frame."""
    info = video.info
    pixels = info.width * info.height

    def parts() -> Iterator[Segment]:
        for shot in split_shots(video, info.peak):
            for frames, wanted in segments(shot, options):
                yield partial(_superresolve, frames, wanted, options, info.peak)
                del frames

    return NewVideo(
        Plan(parts(), options.segment_frames(pixels) * pixels * options.factor // 2),
        replace(info, rate=info.rate * options.factor),
        video.count and video.count * options.factor,
        video.extras,
    )


def _superresolve(
    frames: Sequence[Frame], wanted: range, options: Options, peak: int
) -> Iterator[Frame]:
    method = partial(superresolve_segment, wanted=wanted, options=options, peak=peak)
    return keeping_alpha(method, frames, peak)
