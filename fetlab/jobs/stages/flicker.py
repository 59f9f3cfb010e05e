"""The stage that lets an interpolator see steady light, and then brings the flicker back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from fetlab.jobs.excerpt import Excerpt, Rest, Stage, Step
from fetlab.motion.light import brightnesses
from fetlab.video.frames import Frame, to_samples

FINER = 16
# Where a new frame is within this many grey levels of a plain blend, nothing moves.
STILL = 0.5


class Flicker(Stage):
    """Divides each row of luma by its light. New frames get the light between their neighbours'."""

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, Step]:
        return excerpt, _steadied


def _steadied(excerpt: Excerpt, rest: Rest) -> Iterator[Frame]:
    frames = excerpt.frames
    if (light := brightnesses([frame[0] for frame in frames], excerpt.peak)) is None:
        yield from rest(excerpt)
        return

    def gains(rows: np.ndarray) -> np.ndarray:
        return cv2.resize(rows.astype(np.float32), (1, len(frames[0][0])))

    def between(values: Sequence[Any], at: int, phase: float) -> np.ndarray:
        return np.float32(1 - phase) * values[at] + np.float32(phase) * values[at + 1]

    # The later stages get finer samples, so that the result is rounded only once.
    finer, lumas = min((2**16 - 1) // excerpt.peak, FINER), [frame[0] for frame in frames]
    peak = finer * excerpt.peak
    steady = [
        to_samples(luma * (finer / gains(rows)), peak)
        for luma, rows in zip(lumas, light, strict=True)
    ]
    deep = [
        (luma, *(plane * np.uint16(finer) for plane in frame[1:]))
        for luma, frame in zip(steady, frames, strict=True)
    ]
    for (at, phase), frame in zip(
        excerpt.cues, rest(replace(excerpt, frames=deep, peak=peak)), strict=True
    ):
        if not phase:
            yield frames[at]
            continue
        is_still = (
            cv2.blur(np.abs(frame[0] - between(steady, at, phase)), (9, 9)) < STILL * peak / 255
        )
        lit = frame[0] * (gains(between(list(light), at, phase)) / finer)
        luma = np.where(is_still, between(lumas, at, phase), lit)
        yield tuple(
            to_samples(each, excerpt.peak) for each in (luma, *(p / finer for p in frame[1:]))
        )
