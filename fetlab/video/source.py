"""Video that is ready to stream, and what a caller may ask of it."""

import math
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import repeat

from fetlab.runtime.errors import FetlabError
from fetlab.video.damage import Damage
from fetlab.video.extras import Extras
from fetlab.video.frames import Frame, StreamInfo, Time, Timed
from fetlab.video.notices import notice

MAX_SIZE = (8192, 4320)
DEFAULT_RATE = Fraction(30)
# The length of a video whose end is not known yet.
ENDLESS = sys.maxsize

Number = float | str | Fraction
Size = tuple[int, int] | str


@dataclass(frozen=True)
class Source:
    """Video that can be streamed. Iterate for frames at a steady rate, read afresh each time.

    Attributes
    ----------
    wanted
        The part to take, in frames of `info.rate` from the video's first.
    read
        The frames at their true times, from the one on show at the start of `wanted` or earlier.
        It may go on past the end.
    end
        When the part ends; None if it may run out of frames before `wanted` does.
    count
        How many frames to expect: an estimate, or None, if `end` is None.
    damage
        It fills up as the frames are read.
    """

    info: StreamInfo
    wanted: range
    read: Callable[[], Iterator[Timed]]
    end: Time | None = None
    count: int | None = None
    extras: Extras | None = None
    damage: Damage | None = None

    @classmethod
    def steady(
        cls,
        info: StreamInfo,
        wanted: range,
        read: Callable[[], Iterator[Timed]],
        damage: Damage | None = None,
    ) -> "Source":
        """A source that is known to hold all the wanted frames."""
        return cls(info, wanted, read, wanted.stop, len(wanted), damage=damage)

    def changed(self, info: StreamInfo, change: Callable[[Frame], Frame]) -> "Source":
        """The same video, with each frame changed to the layout of `info`."""
        return replace(self, info=info, read=lambda: ((t, change(f)) for t, f in self.read()))

    def timed(self) -> Iterator[Timed]:
        """As `read`, but a fault that lies past the wanted part merely ends the frames."""
        due = 0
        try:
            for time, frame in self.read():
                due = round(time) + 1
                yield time, frame
        except FetlabError:
            if due < self.wanted.stop:
                raise
        if self.end is None and due <= self.wanted.start:
            raise past_the_end(self.wanted.start / self.info.rate, due / self.info.rate)

    def __iter__(self) -> Iterator[Frame]:
        """For each wanted time, the last frame whose own time, rounded, is not after it."""
        held, due, slot = None, self.wanted.start, 0
        for time, frame in self.timed():
            slot = round(time)
            while held is not None and due < min(slot, self.wanted.stop):
                yield held
                due += 1
            if due == self.wanted.stop:
                return
            held = frame
        if held is not None:
            yield from repeat(held, (slot + 1 if self.end is None else self.wanted.stop) - due)


@dataclass(frozen=True)
class Request:
    """What a caller asks of a source, and how it will use it.

    Attributes
    ----------
    start, duration
        The part to take, in seconds from the first frame.
    size, rate
        Those of the frames, whatever the source says.
    strict
        Damage is refused.
    alpha
        It takes transparent frames. Otherwise they are laid over black.
    true_times
        It takes frames at their own times, so uneven timing needs no notice.
    film
        It drops repeated frames, so fields are matched up into the frames they came from.
    twice
        It reads the frames more than once.
    around
        If set, it takes only the frame on show at `start`, and this many on each side.
    """

    start: Fraction = Fraction(0)
    duration: Fraction | None = None
    size: tuple[int, int] | None = None
    rate: Fraction | None = None
    strict: bool = False
    alpha: bool = False
    true_times: bool = False
    film: bool = False
    twice: bool = False
    around: int | None = None

    @classmethod
    def parse(
        cls,
        start: Number | None,
        duration: Number | None,
        size: Size | None,
        rate: Number | None,
        strict: bool,
        at: Number | None = None,
    ) -> "Request":
        """From the options of `read_clip`, and a verb's `at`."""
        if at is not None:
            if start is not None or duration is not None:
                raise FetlabError("--at names one moment, so it takes no --start or --duration")
            request = cls.parse(None, None, size, rate, strict)
            return replace(request, start=_seconds(at, "time"), around=0)
        length = None if duration is None else _seconds(duration, "duration")
        if length == 0:
            raise FetlabError("the duration must be above 0")
        return cls(
            Fraction(0) if start is None else _seconds(start, "start"),
            length,
            None if size is None else parse_size(size),
            None if rate is None else parse_rate(rate),
            strict,
        )

    @property
    def at(self) -> Fraction | None:
        """The moment, if it asks for only one."""
        return None if self.around is None else self.start

    def end(self, rate: Fraction) -> Fraction | None:
        """The second at which the part ends, if it does before the video."""
        if self.around is not None:
            return self.start + (self.around + 2) / rate
        return self.duration and self.start + self.duration

    @property
    def is_part(self) -> bool:
        """Whether it asks for less than all."""
        return bool(self.start or self.duration) or self.around is not None

    def rate_for(self, stated: Fraction | None, guess: Fraction = DEFAULT_RATE) -> Fraction:
        """The rate asked for, or else that which the source states, or else a guess."""
        if not (self.rate or stated):
            notice(f"the frames are taken as {guess} fps; --rate sets another")
        return self.rate or stated or guess

    def damage(self, name: object, rate: Fraction) -> Damage:
        """An empty record of the damage to the part that it covers."""
        return Damage(name, rate, self.frames(ENDLESS, rate), self.strict)

    def frames(self, count: int, rate: Fraction) -> range:
        """Which of `count` frames it covers."""
        # A time given as a rounded decimal still names the frame it was meant to.
        slack = Fraction(1, 50)
        if self.around is not None:
            if (shown := math.floor(self.start * rate + slack)) >= count:
                raise past_the_end(self.start, count / rate)
            return range(max(shown - self.around, 0), min(shown + self.around + 2, count))
        first = math.ceil(self.start * rate - slack)
        if first >= count:
            raise past_the_end(self.start, count / rate)
        if self.duration is None:
            return range(first, count)
        return range(first, min(count, first + max(1, math.ceil(self.duration * rate - slack))))


def past_the_end(start: Fraction, duration: Fraction) -> FetlabError:
    """The refusal of a start that the video does not reach."""
    return FetlabError(
        f"no frame starts at or after {float(start):g} s: the video lasts {float(duration):g} s"
    )


def check_digits(value: Number | None) -> str:
    """A number's text, if it is safe to convert: Python would work out all of 1e99999999."""
    if len(text := str(value)) > 100 or re.search(r"[eE][-+]?[\d_]{4}", text):
        raise FetlabError(f"{text[:20]} has too many digits")
    return text


def parse_rate(value: Number) -> Fraction:
    """Frames a second from 25, "30000/1001" or 29.97, which also means 30000/1001."""
    with suppress(ValueError, ZeroDivisionError):
        rate = Fraction(check_digits(value))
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
        fields = [Fraction(field) for field in check_digits(value).split(":")]
        if len(fields) <= 3 and all(0 <= field < 10**9 for field in fields):
            return Fraction(sum(field * 60**power for power, field in enumerate(reversed(fields))))
    raise FetlabError(f"{value!r} is not a {name} in seconds, such as 2.5 or 1:30")
