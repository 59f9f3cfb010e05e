"""All that a file holds besides its frames, and where that falls on an output's clock."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from fetlab.video.timecode import Timecode

# Sound that starts less than this before the picture is codec padding, in seconds.
MIN_LEAD = Fraction(1, 10)
# Formats in which a track shows itself only by its packets, and how far FFmpeg then looks for it.
HEADERLESS = ("flv", "mpeg", "mpegts")
LONG_PROBE = {"analyzeduration": str(600 * 10**6), "probesize": str(1 << 26)}


class Track(NamedTuple):
    """A stream of sound or subtitles.

    An edit list may hide its beginning (`trimmed`), or stretches after that (`spliced`).
    """

    number: int
    codec: str
    trimmed: bool = False
    spliced: bool = False


class Chapter(NamedTuple):
    start: Fraction
    end: Fraction
    title: str


@dataclass(frozen=True)
class Extras:
    """What goes with some frames of a file. Times are seconds on the file's clock.

    Attributes
    ----------
    demuxer
        ffmpeg's name for the file's format.
    start, duration
        The time of the first frame, and how much to keep; None for all.
    lead
        How long the sound plays before the first frame.
    stretch, slow
        How many times as long the frames last as they are read, and the output as those.
    steady_clock
        False if timestamps jump, as in joined recordings. ffmpeg then mends them, from 0.
    attachments
        The stream numbers of fonts and other attached files.
    light
        HDR mastering data, as ffmpeg's options.
    lost
        Names for what no output takes.
    """

    path: Path
    demuxer: str
    start: Fraction = Fraction(0)
    duration: Fraction | None = None
    lead: Fraction = Fraction(0)
    stretch: Fraction = Fraction(1)
    slow: Fraction = Fraction(1)
    steady_clock: bool = True
    sound: tuple[Track, ...] = ()
    subtitles: tuple[Track, ...] = ()
    attachments: tuple[int, ...] = ()
    chapters: tuple[Chapter, ...] = ()
    tags: dict[str, str] = field(default_factory=dict)
    timecode: Timecode | None = None
    light: dict[str, str] = field(default_factory=dict)
    lost: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        streams = self.sound, self.subtitles, self.attachments
        return any((*streams, self.chapters, self.tags, self.timecode, self.light, self.lost))

    def during(self, skipped: Fraction, duration: Fraction) -> "Extras":
        """What goes with a part of the frames."""
        skipped, duration = skipped / self.stretch, duration / self.stretch
        return replace(
            self,
            start=self.start + skipped,
            duration=duration,
            lead=Fraction(0),
            timecode=self.timecode and self.timecode.later(skipped),
        )

    def picture_delay(self, rate: Fraction) -> Fraction:
        """When the first frame is shown in an output of this rate: a whole number of frames."""
        lead = self.lead * self.slow if self.lead > MIN_LEAD else 0
        return math.ceil(lead * rate) / rate

    def offset(self, rate: Fraction) -> Fraction:
        """What to add to a time, before slowing it, to get the output's."""
        return self.picture_delay(rate) / self.slow - self.start

    def shown_chapters(self, rate: Fraction) -> list[Chapter]:
        """The chapters that the frames reach into, on the output's clock."""

        def shown(time: Fraction) -> Fraction:
            time = max(time + self.offset(rate), Fraction(0))
            return self.slow * min(time, self.duration or time)

        moved = (Chapter(shown(start), shown(end), title) for start, end, title in self.chapters)
        return [chapter for chapter in moved if chapter.end > chapter.start]
