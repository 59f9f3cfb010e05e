"""The stage that tells the later ones how long the shutter was open."""

from collections.abc import Sequence
from dataclasses import replace

from fetlab.jobs.excerpt import Excerpt, Stage
from fetlab.layers.exposure import fitted_angle
from fetlab.layers.scene import Scene, can_show_objects
from fetlab.layers.tone import Tone
from fetlab.runtime.parallel import serial_libraries
from fetlab.superresolution import shutter
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.notices import notice
from fetlab.video.source import Number

# A change of this many degrees is worth another notice.
NOTABLE = 60
UNREADABLE = "too few edges move fast enough to show the shutter; taking 360 degrees"
# This many edges leave no doubt if they read 360 degrees, or less than this share of a frame. Then
# no object is sought.
CONVINCING, SHARP = 60, 0.1


def shutter_reading(frames: Sequence[Frame], peak: int, info: StreamInfo) -> shutter.Reading:
    """By the layer of a fast object, which is the more exact, or else by the edges that move."""
    reading = shutter.read(frames, peak)
    is_certain = reading.edges >= CONVINCING and (reading.degrees == 360 or reading.share < SHARP)
    if is_certain or info.alpha or not can_show_objects(frames):
        return reading
    with serial_libraries():
        angle = fitted_angle(Scene(frames, peak), Tone.of(info))
    return shutter.Reading(angle / 360, is_fitted=True) if angle else reading


class Shutter(Stage):
    """Takes the shutter as it is `stated`, or reads it from each excerpt and reports changes."""

    def __init__(self, stated: Number) -> None:
        self._stated = stated
        self._angle: int | None = None
        self._said: list[int | None] = []
        self._start: float | None = None

    def opened(self, info: StreamInfo) -> StreamInfo:
        is_stated = self._stated != shutter.AUTO
        self._share = shutter.stated(self._stated, info.rate) if is_stated else None
        return super().opened(info)

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, None]:
        return replace(excerpt, shutter=self._share or self._degrees(excerpt) / 360), None

    def summary(self) -> str:
        angles = sorted(set(filter(None, self._said)))
        return f", shutter {' or '.join(map(str, angles))} degrees" if angles else ""

    def _degrees(self, excerpt: Excerpt) -> int:
        """An excerpt's own angle, or else the last of its shot, or else 360."""
        angle = shutter_reading(excerpt.frames, excerpt.peak, self.info).degrees
        self._angle = angle = angle or (None if excerpt.opens_shot else self._angle)
        seconds = float(excerpt.times[excerpt.wanted.start] / self.info.rate)
        self._start = seconds if self._start is None else self._start
        last = self._said[-1] if self._said else 0
        if angle != last and not (angle and last and abs(angle - last) < NOTABLE):
            when = f"from {seconds - self._start:.1f} s, " if self._said else ""
            notice(when + (shutter.described(angle) if angle else UNREADABLE))
            self._said.append(angle)
        return angle or 360
