"""The plan of `denoise`."""

from functools import partial

from fetlab.denoising.pipeline import denoise_segment
from fetlab.denoising.settings import REACH, Settings
from fetlab.jobs.job import NewVideo
from fetlab.jobs.segments import Plan
from fetlab.motion.cuts import split_shots
from fetlab.video.runs import runs
from fetlab.video.source import Source

SEGMENT_FRAMES = 30


def denoised(video: Source, settings: Settings) -> NewVideo:
    """The same frames at the same times, cleaned."""
    info = video.info
    parts = (
        partial(denoise_segment, *run, settings, info.peak)
        for shot in split_shots(video, info.peak)
        for run in runs(shot, SEGMENT_FRAMES, REACH)
    )
    plan = Plan(parts, SEGMENT_FRAMES * info.width * info.height)
    return NewVideo(plan, info, video.count, video.extras)
