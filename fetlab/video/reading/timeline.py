"""Putting a file's frames on a steady grid of time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

import numpy as np

from fetlab.video.source import snap_to_ntsc

Picture = TypeVar("Picture")

# Frames that all lie this close to their places, in frames, are evenly timed.
JITTER = 0.4
# Evening out never multiplies the number of frames by much more than this.
MAX_GROWTH = 8


@dataclass(frozen=True)
class Grid:
    """Evenly spaced slots for a file's frames.

    Attributes
    ----------
    repeated, dropped
        Slots that no frame falls in, and frames that share a slot with a later one.
    """

    rate: Fraction
    count: int
    repeated: int = 0
    dropped: int = 0


def fit_grid(times: np.ndarray, end: int, tick: Fraction, stated: Sequence[Fraction]) -> Grid:
    """The grid for frames at rising `times` from 0, the last of which lasts until `end`.

    Times count `tick`s of a second. `stated` are the rates that the file claims, best first.
    """
    seconds = times * float(tick)
    rate = _even_rate(seconds, tick, stated) or _uneven_rate(seconds, stated)
    slots = np.rint(seconds * float(rate))
    count = max(int(slots[-1]) + 1, min(round(end * tick * rate), 100 * MAX_GROWTH * len(times)))
    filled = len(np.unique(slots))
    return Grid(rate, count, repeated=count - filled, dropped=len(times) - filled)


def exact_rate(rate: Fraction) -> Fraction:
    """Undo the rounding by which Matroska turns 60000/1001 into 19001/317."""
    ntsc = snap_to_ntsc(rate)
    return ntsc if 1000 % rate.denominator and abs(ntsc - rate) < rate / 100_000 else rate


def fill_slots(
    pictures: Iterable[tuple[int, Picture]], wanted: range, *, hold_last: bool
) -> Iterator[Picture]:
    """For each wanted slot, the last picture whose own slot is not after it.

    With `hold_last` the final picture fills the slots that remain.
    """
    held, due = None, wanted.start
    for slot, picture in pictures:
        while held is not None and due < min(slot, wanted.stop):
            yield held
            due += 1
        if due == wanted.stop:
            return
        held = picture
    if held is not None:
        for _ in range(due, wanted.stop if hold_last else slot + 1):
            yield held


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
