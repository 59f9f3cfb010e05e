"""A steady grid of time for a file's frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fetlab.video.frames import Time
from fetlab.video.source import snap_to_ntsc

# Frames that all lie this close to their places, in frames, are evenly timed.
JITTER = 0.4
# Evening out never multiplies the number of frames by much more than this.
MAX_GROWTH = 8
# Steps between frames, and then single frames, may be off by this much without it showing.
UNSEEN_STEP, UNSEEN_OFFSET = 0.1, Fraction(1, 16)


@dataclass(frozen=True)
class Grid:
    """Evenly spaced slots for a file's frames.

    Attributes
    ----------
    repeated, dropped
        Slots that no frame falls in, and frames that share a slot with a later one.
    even
        Whether the slots can stand for the frames' own times.
    """

    rate: Fraction
    count: int
    repeated: int = 0
    dropped: int = 0
    even: bool = True

    def time(self, seconds: Fraction) -> Time:
        """A frame's time in slots, without the clock's rounding."""
        exact = seconds * self.rate
        return round(exact) if self.even or abs(exact - round(exact)) <= UNSEEN_OFFSET else exact


def fit_grid(times: np.ndarray, end: int, tick: Fraction, stated: Sequence[Fraction]) -> Grid:
    """The grid for frames at rising `times` from 0, the last of which lasts until `end`.

    Times count `tick`s of a second. `stated` are the rates that the file claims, best first.
    """
    seconds = times * float(tick)
    rate = _even_rate(seconds, tick, stated) or _uneven_rate(seconds, stated)
    slots = np.rint(seconds * float(rate))
    count = max(int(slots[-1]) + 1, min(round(end * tick * rate), 100 * MAX_GROWTH * len(times)))
    filled = len(np.unique(slots))
    wobble = np.abs(np.diff(seconds) * float(rate) - 1).max(initial=0)
    even = filled == len(times) == slots[-1] + 1 and wobble <= max(UNSEEN_STEP, 1.01 * tick * rate)
    return Grid(rate, count, count - filled, len(times) - filled, bool(even))


def exact_rate(rate: Fraction) -> Fraction:
    """Undo the rounding by which Matroska turns 60000/1001 into 19001/317."""
    ntsc = snap_to_ntsc(rate)
    return ntsc if 1000 % rate.denominator and abs(ntsc - rate) < rate / 100_000 else rate


def _even_rate(seconds: np.ndarray, tick: Fraction, stated: Sequence[Fraction]) -> Fraction | None:
    def drift(rate: Fraction) -> float:
        return float(np.abs(seconds * float(rate) - np.arange(len(seconds))).max())

    exact = [rate for rate in stated if drift(rate) <= min(float(tick * rate), JITTER)]
    close = [rate for rate in stated if drift(rate) <= JITTER]
    return next(iter(exact + close), None)


def _uneven_rate(seconds: np.ndarray, stated: Sequence[Fraction]) -> Fraction:
    """The rate of the busier stretches, so that few frames are dropped."""
    gaps = np.diff(seconds)
    busy = min(1 / np.quantile(gaps, 0.1, method="lower"), MAX_GROWTH / gaps.mean())
    if near := [rate for rate in (*stated, stated[0] / 2) if abs(rate / busy - 1) < 0.1]:
        return near[0]
    return Fraction(round(busy)) if busy >= 1 else Fraction(1, round(1 / busy))
