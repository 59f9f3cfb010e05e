"""The plan of `denoise`."""

from collections.abc import Iterator, Sequence
from functools import partial

from fetlab.denoising.noise import Noise
from fetlab.denoising.pipeline import denoise_segment, segment_noise
from fetlab.denoising.settings import REACH, Settings
from fetlab.jobs.job import NewVideo
from fetlab.jobs.segments import Plan, Segment
from fetlab.motion.cuts import split_shots
from fetlab.video.frames import Frame
from fetlab.video.runs import runs
from fetlab.video.source import Source

SEGMENT_FRAMES = 30


def denoised(video: Source, settings: Settings) -> NewVideo:
    """The same frames at the same times, cleaned."""
    info, found = video.info, _Findings()

    def parts() -> Iterator[Segment]:
        for shot in split_shots(video, info.peak):
            for frames, wanted in runs(shot, SEGMENT_FRAMES, REACH):
                noise = segment_noise([frame[:3] for frame in frames], info.peak)
                found.add(noise, len(wanted), settings.strength)
                yield partial(_denoise, frames, wanted, settings, info.peak, noise)
                del frames

    plan = Plan(parts(), SEGMENT_FRAMES * info.width * info.height)
    return NewVideo(plan, info, video.count, video.extras, found.summary)


class _Findings:
    """What the closing line says of the noise."""

    def __init__(self) -> None:
        self._levels: set[float] = set()
        self._clean_frames = 0

    def add(self, noise: Noise, frames: int, strength: float) -> None:
        if noise.times(strength).presence:
            self._levels.add(round(noise.level, 1))
        else:
            self._clean_frames += frames

    def summary(self) -> str:
        if not self._levels:
            return ", no noise found and none removed"
        span = " to ".join(map(str, sorted({min(self._levels), max(self._levels)})))
        rest = f" (none in {self._clean_frames} frames)" if self._clean_frames else ""
        return f", noise of {span} grey levels{rest}"


def _denoise(
    frames: Sequence[Frame], wanted: range, settings: Settings, peak: int, noise: Noise
) -> Iterator[Frame]:
    """Opacity has no sensor behind it, and stays as it is."""
    pictures = denoise_segment([frame[:3] for frame in frames], wanted, settings, peak, noise)
    return (picture + frames[at][3:] for at, picture in zip(wanted, pictures, strict=True))
