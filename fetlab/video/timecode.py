"""SMPTE timecode: the label of a video's first frame."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction


@dataclass(frozen=True)
class Timecode:
    """`second` counts from midnight, and `frame` within it, at `rate` rounded to a whole number.

    Drop-frame code (`drops`) leaves out the first labels of nine minutes in ten.
    """

    second: int
    frame: int
    rate: Fraction
    drops: bool

    @classmethod
    def parse(cls, label: str, rate: Fraction) -> "Timecode | None":
        """From hh:mm:ss:ff, or hh:mm:ss;ff for drop-frame code."""
        match = re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{1,5})", label)
        if not match or rate < 1:
            return None
        second = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3])
        return cls(second, int(match[5]), rate, match[4] != ":")

    def later(self, seconds: Fraction) -> "Timecode":
        """The label of the frame that is shown so much later."""
        base, skip, minutes = round(self.rate), self._skipped(self.rate), self.second // 60
        number = self.second * base + self.frame - skip * (minutes - minutes // 10)
        number += round(seconds * self.rate)
        tens, rest = divmod(number, 600 * base - 9 * skip)
        number += skip * (9 * tens + max(rest - skip, 0) // (60 * base - skip))
        return replace(self, second=number // base % 86400, frame=number % base)

    def label(self, rate: Fraction) -> str:
        """The same moment, in video of another rate."""
        frame = self.frame * round(rate) // round(self.rate)
        minutes, second = divmod(self.second, 60)
        mark = ";" if self._skipped(rate) else ":"
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}{mark}{frame:02}"

    def _skipped(self, rate: Fraction) -> int:
        ntsc = rate.denominator == 1001 and round(rate) % 30 == 0
        return round(rate) // 15 if self.drops and ntsc else 0
