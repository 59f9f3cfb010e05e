"""The output's frame rate and length, as a caller asks for them."""

import math
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real

from fetlab.runtime.errors import FetlabError
from fetlab.video.source import Number, check_digits, parse_rate

MAX_RATIO = 1000
REPEATS = ("keep", "smooth")


@dataclass(frozen=True)
class Pace:
    """The new rate, as `factor` times the old or as `rate`, and how many times as long it plays.

    Attributes
    ----------
    smooth
        Repeated frames are dropped, and the remaining ones evenly spaced.
    loop
        The last frame runs on to the first.
    """

    factor: int = 1
    rate: Fraction | None = None
    slow: Fraction = Fraction(1)
    smooth: bool = False
    loop: bool = False

    @classmethod
    def parse(
        cls,
        factor: float | None,
        fps: Number | None,
        slow: Number | None,
        repeats: str = "keep",
        loop: bool = False,
    ) -> "Pace":
        """From the options of `fetlab.interpolate`."""
        if factor is not None and fps is not None:
            raise FetlabError("give only one of factor and fps")
        is_number = isinstance(factor, Real) and math.isfinite(factor)
        if factor is not None and not (is_number and factor in range(2, MAX_RATIO + 1)):
            raise FetlabError(
                f"the factor must be a whole number from 2 to {MAX_RATIO}, not {factor}"
            )
        if repeats not in REPEATS:
            raise FetlabError(f"no repeats named {repeats!r}; choose from {', '.join(REPEATS)}")
        rate, smooth = None if fps is None else parse_rate(fps), repeats == "smooth"
        if slow is None:
            return cls(int(factor or 2), rate, Fraction(1), smooth, loop)
        with suppress(ValueError, ZeroDivisionError):
            if 1 <= (times := Fraction(check_digits(slow))) <= MAX_RATIO:
                return cls(int(factor or 1), rate, times.limit_denominator(100_000), smooth, loop)
        raise FetlabError(f"--slow must be a number from 1 to {MAX_RATIO}, not {slow}")

    def ratio(self, old: Fraction) -> Fraction:
        """Output frames for each frame of a video whose rate is `old`."""
        rate = self.rate or old * self.factor
        if not 1 <= (ratio := self.slow * rate / old) <= MAX_RATIO:
            slowed = "" if self.slow == 1 else f" over --slow {self.slow}"
            raise FetlabError(
                f"fps must be 1 to {MAX_RATIO} times the video's {old}{slowed}, not {rate}"
            )
        return ratio
