"""Video that is ready to stream, and what a caller may ask of it."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from fetlab.errors import FetlabError
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.sound import Sound

MAX_SIZE = (8192, 4320)
DEFAULT_RATE = Fraction(30)

Number = float | str | Fraction
Size = tuple[int, int] | str


@dataclass(frozen=True)
class Source:
    """Frames at a steady rate. Each iteration reads them afresh.

    Attributes
    ----------
    count
        How many frames to expect; an estimate for files without timestamps.
    """

    info: StreamInfo
    count: int
    read: Callable[[], Iterator[Frame]]
    sound: Sound | None = None

    def __iter__(self) -> Iterator[Frame]:
        return self.read()


@dataclass(frozen=True)
class Excerpt:
    """A stretch of a video, in seconds from its first frame."""

    start: Fraction = Fraction(0)
    duration: Fraction | None = None

    @classmethod
    def parse(cls, start: Number | None, duration: Number | None) -> "Excerpt":
        """From seconds or `[h:]m:s`."""
        length = None if duration is None else _seconds(duration, "duration")
        if length == 0:
            raise FetlabError("the duration must be above 0")
        return cls(Fraction(0) if start is None else _seconds(start, "start"), length)

    def ends_by(self, seconds: Fraction) -> bool:
        """Whether it needs nothing after `seconds`."""
        return self.duration is not None and self.start + self.duration <= seconds

    def frames(self, count: int, rate: Fraction) -> range:
        """Which of `count` frames it covers."""
        # A time given as a rounded decimal still names the frame it was meant to.
        slack = Fraction(1, 50)
        first = math.ceil(self.start * rate - slack)
        if first >= count:
            start, end = float(self.start), float(count / rate)
            raise FetlabError(f"no frame starts at or after {start:g} s: the video lasts {end:g} s")
        if self.duration is None:
            return range(first, count)
        return range(first, min(count, first + max(1, math.ceil(self.duration * rate - slack))))


def parse_rate(value: Number) -> Fraction:
    """Frames a second from 25, "30000/1001" or 29.97, which also means 30000/1001."""
    with suppress(ValueError, ZeroDivisionError):
        rate = Fraction(str(value))
        if Fraction(1, 100_000) <= rate <= 1_000_000:
            return snap_to_ntsc(rate.limit_denominator(100_000)) if "." in str(value) else rate
    raise FetlabError(f"{value!r} is not a frame rate, such as 25, 29.97 or 30000/1001")


def snap_to_ntsc(rate: Fraction) -> Fraction:
    """The rate of the 1000/1001 family that `rate` is a rounding of, if there is one."""
    ntsc = Fraction(round(rate * Fraction(1001, 1000)) * 1000, 1001)
    return ntsc if abs(ntsc - rate) < rate / 5000 and rate.denominator > 1 else rate


def parse_size(value: Size) -> tuple[int, int]:
    """Width and height from a pair or from "352x288"."""
    text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    if not (match := re.fullmatch(r"([1-9]\d{0,9})[xX]([1-9]\d{0,9})", text)):
        raise FetlabError(f"{value!r} is not a frame size, such as 352x288")
    return int(match[1]), int(match[2])


def check_size(width: int, height: int) -> None:
    """Refuse frames beyond `MAX_SIZE`, either way up."""
    longest, shortest = MAX_SIZE
    if max(width, height) > longest or min(width, height) > shortest:
        raise FetlabError(
            f"{width}x{height} frames are too large: the limit is {longest}x{shortest}"
        )


def _seconds(value: Number, name: str) -> Fraction:
    with suppress(ValueError, ZeroDivisionError):
        fields = [Fraction(field) for field in str(value).split(":")]
        if len(fields) <= 3 and all(0 <= field < 10**9 for field in fields):
            return Fraction(sum(field * 60**power for power, field in enumerate(reversed(fields))))
    raise FetlabError(f"{value!r} is not a {name} in seconds, such as 2.5 or 1:30")
