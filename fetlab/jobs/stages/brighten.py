"""The stage that raises the exposure."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from fetlab.jobs.excerpt import Excerpt, Rest, Stage, Step
from fetlab.runtime.errors import FetlabError
from fetlab.video.colour import levels
from fetlab.video.frames import Frame, StreamInfo, to_samples
from fetlab.video.light import from_light, to_light
from fetlab.video.source import Number

AUTO = "auto"
MAX_STOPS, MAX_AUTO_STOPS = 12, 6
# Light above this share of white is compressed, so that white stays white.
KNEE = 0.35
# `auto` brings the mean coded value up to the first share of white. It stops sooner if the quantile
# `LIT` reaches the second, since a night scene's subject is in its few lit parts.
TARGETS, LIT = (0.4, 0.5), 0.95
# Within a shot, `auto` ignores an error of this many stops, and moves this many stops a second.
TOLERANCE, SPEED = 0.75, 0.2


class Brighten(Stage):
    """A gain in linear light of some stops, or "auto". Each stop doubles the light."""

    def __init__(self, stops: Number) -> None:
        self._is_auto, self._stops = stops == AUTO, 0.0
        self._used: set[float] = set()
        with suppress(TypeError, ValueError):
            self._stops = float(stops)
        if not (self._is_auto or 0 < self._stops <= MAX_STOPS):
            raise FetlabError(
                f"--brighten takes auto, or stops above 0 and at most {MAX_STOPS}, not {stops}"
            )

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, Step]:
        start = self._stops
        if self._is_auto and excerpt.opens_shot:
            start = self._stops = self._needed(excerpt)
        elif self._is_auto:
            error = self._needed(excerpt) - start
            most = SPEED * float(len(excerpt.cues) * excerpt.spacing / self.info.rate)
            self._stops += float(np.sign(error) * np.clip(abs(error) - TOLERANCE, 0, most))
        self._used |= {round(start, 1), round(self._stops, 1)}
        return excerpt, partial(_brightened, self.info, start, self._stops)

    def summary(self) -> str:
        if not self._is_auto:
            return ""
        if not any(self._used):
            return ", bright enough as it is"
        span = " to ".join(map(str, sorted({min(self._used), max(self._used)})))
        return f", brightened by {span} stops"

    def _needed(self, excerpt: Excerpt) -> float:
        black, span = levels(self.info)[0]
        luma = np.array([excerpt.frames[at][0][::8, ::8] for at in excerpt.wanted])
        values = (np.array([luma.mean(), np.quantile(luma, LIT)]) - black) / span
        wanted, seen = to_light(np.array([TARGETS, values.clip(1e-3)]), self.info.transfer)
        return float(np.clip(np.log2(wanted / seen).min(), 0, MAX_AUTO_STOPS))


def _brightened(
    info: StreamInfo, start: float, stop: float, excerpt: Excerpt, rest: Rest
) -> Iterator[Frame]:
    # The later stages work at 16 bits, so that the gain comes before their rounding.
    finer = 1 << (16 - info.bit_depth if info.bit_depth <= 12 else 0)
    deep = [tuple(plane * np.uint16(finer) for plane in frame) for frame in excerpt.frames]
    frames = rest(replace(excerpt, frames=deep, peak=excerpt.peak * finer))
    (black, span), (grey, _), _ = levels(info)
    values = (np.arange(1 << 16) / finer - black) / span
    last = None
    for stops, frame in zip(np.linspace(start, stop, len(excerpt.cues)), frames, strict=True):
        if stops != last:
            curve, last = _curve(values, 2**stops, info.transfer), stops
            table = to_samples(black + span * curve, info.peak)
            # Colour differences grow with the curve's slope, so highlights lose colour, not hue.
            slopes = (np.gradient(curve, values) / finer).astype(np.float32)
        planes = [table[frame[0]]]
        for plane in frame[1:3]:
            luma = cv2.resize(frame[0], plane.shape[::-1], interpolation=cv2.INTER_AREA)
            colour = grey + (plane - np.float32(grey * finer)) * slopes[luma]
            planes.append(to_samples(colour, info.peak))
        yield *planes, *(to_samples(plane / finer, info.peak) for plane in frame[3:])


def _curve(values: np.ndarray, gain: float, transfer: int) -> np.ndarray:
    """Coded values after the gain. Those beyond black or white keep their distance from it."""
    light = gain * to_light(values.clip(0, 1), transfer)
    over, most = np.maximum(light - KNEE, 0) / (1 - KNEE), (gain - KNEE) / (1 - KNEE)
    light = np.minimum(light, KNEE) + (1 - KNEE) * over / (1 + over * (1 - 1 / most))
    return from_light(light, transfer) + values - values.clip(0, 1)
