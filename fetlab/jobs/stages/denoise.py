"""The stage that removes noise."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from fetlab.denoising.noise import Noise
from fetlab.denoising.pipeline import denoise_segment, segment_noise
from fetlab.denoising.settings import REACH, DenoiserSettings
from fetlab.jobs.excerpt import Excerpt, Rest, Stage, Step
from fetlab.video.frames import Frame

EXCERPT_FRAMES = 30
# Cleaning is the slowest stage, so a single picture is made from at most this many frames.
FOR_ONE_PICTURE = 7


class Denoise(Stage):
    """Measures the noise of each excerpt, and cleans the frames that the later stages need."""

    def __init__(self, settings: DenoiserSettings) -> None:
        self._settings, self._clean_frames = settings, 0
        self._levels: set[float] = set()
        self._blocky = False
        self._last: Noise | None = None

    def excerpt_frames(self) -> int:
        return EXCERPT_FRAMES

    def reach(self, later: int) -> int:
        return later + REACH

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, Step]:
        noise = segment_noise([frame[:3] for frame in excerpt.frames], excerpt.peak)
        self._last = noise = noise if excerpt.opens_shot else noise.after(self._last)
        if noise.at_strength(self._settings.strength).presence:
            self._levels.add(round(noise.level, 1))
            self._blocky |= noise.has_artefacts
        else:
            self._clean_frames += len(excerpt.wanted)
        return excerpt, partial(_denoised, self._settings, noise, later)

    def summary(self) -> str:
        if not self._levels:
            return ", no noise found and none removed"
        span = " to ".join(map(str, sorted({min(self._levels), max(self._levels)})))
        rest = f" (none in {self._clean_frames} frames)" if self._clean_frames else ""
        if (strength := self._settings.strength) < 1:
            rest += f", of which --strength {strength:g} removes only {strength:.0%}"
        return f", noise of {span} grey levels{' and codec artefacts' * self._blocky}{rest}"


def _denoised(
    settings: DenoiserSettings, noise: Noise, later: int, excerpt: Excerpt, rest: Rest
) -> Iterator[Frame]:
    frames, near = excerpt.frames, excerpt.near(later)
    if len(excerpt.cues) == 1:
        nearest = sorted(near, key=lambda at: abs(at - excerpt.wanted.start))[:FOR_ONE_PICTURE]
        near = range(min(nearest), max(nearest) + 1)
    pictures = denoise_segment([frame[:3] for frame in frames], near, settings, excerpt.peak, noise)
    # Opacity has no sensor behind it, and stays as it is.
    cleaned = (picture + frames[at][3:] for at, picture in zip(near, pictures, strict=True))
    # Where no later stage needs neighbours, the frames need not wait for each other.
    return rest(replace(excerpt.within(near), frames=list(cleaned))) if later else cleaned
