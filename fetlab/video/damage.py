"""What is wrong with a source: noted and passed over, or refused if the caller is strict."""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice

from fetlab.runtime.errors import FetlabError
from fetlab.video.notices import notice

MAX_NAMED = 12


@dataclass
class Damage:
    """The harmed frames among those `wanted` of a video. All places count frames of `rate`."""

    name: object
    rate: Fraction
    wanted: range
    strict: bool
    _harmed: bytearray = field(default_factory=bytearray)

    def mark(self, start: int, stop: int | None = None) -> None:
        """Record that a frame, or all up to `stop`, cannot be read as they were written."""
        stop = min(start + 1 if stop is None else stop, self.wanted.stop)
        if (start := max(start, self.wanted.start)) >= stop:
            return
        if self.strict:
            raise FetlabError(
                f"{self.name} is damaged or incomplete at {self._seconds(start)} s; "
                "--start and --duration can pick a part that is whole"
            )
        self._harmed += bytes(max(stop - len(self._harmed), 0))
        self._harmed[start:stop] = b"\1" * (stop - start)

    def cut_short(self, whole: int, doubt: str = "") -> None:
        """Report that the video breaks off after so many `whole` frames."""
        if whole >= self.wanted.stop:
            return
        fault = f"{self.name} is incomplete{doubt}: it was cut short"
        if whole <= 0:
            raise FetlabError(fault)
        if self.strict:
            seconds = int(100 * whole / self.rate) / 100
            raise FetlabError(f"{fault}; --duration {seconds:g} takes the part that is there")
        notice(f"{fault} at {self._seconds(whole)} s; what is there is kept")

    def announce(self) -> None:
        """Name the marked times, in one line however many there are."""
        runs = (run.span() for run in re.finditer(b"\1+", self._harmed))
        places = [
            f"{self._seconds(start)}{f' to {self._seconds(stop)}' * (stop > start + 1)} s"
            for start, stop in islice(runs, MAX_NAMED)
        ]
        if more := sum(1 for _ in runs):
            places.append(f"and {more} more places up to {self._seconds(len(self._harmed))} s")
        if places:
            notice(
                f"{self.name} is damaged at {', '.join(places)}; frames there, and on to the next "
                "key frame, may be patched or held (--strict refuses them)"
            )

    def _seconds(self, frames: int) -> str:
        return f"{float(frames / self.rate):.2f}"
