"""A steady grid of time for a file's frames."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from fetlab.video.frames import Time
from fetlab.video.source import snap_to_ntsc

# Frames that all lie this close to their places, in frames, are evenly timed. If some come sooner
# than the stated rate allows, it is their stamps that waver, and those may be further off.
JITTER, WAVER = 0.4, 2
# Evening out never multiplies the number of frames by much more than this.
MAX_GROWTH = 8
# Steps between frames, and then single frames, may be off by this much without it showing.
UNSEEN_STEP, UNSEEN_OFFSET = 0.1, Fraction(1, 16)
# Steps this short, in frames, are a network's. A gap of more seconds may be a pause.
RUSHED, LONGEST_STALL = 0.4, 3
# A stated rate above this, and far above the mean, is FFmpeg's guess from such steps.
FASTEST_CAMERA = 120


@dataclass(frozen=True)
class Grid:
    """Evenly spaced slots for a file's frames.

    Attributes
    ----------
    start, tick
        When the first slot begins on the file's clock, and that clock's step, in seconds.
    stamps, slots
        The frames' rising timestamps and the slot of each. Without them only the order counts.
    even
        Whether the slots can stand for the frames' own times.
    """

    rate: Fraction
    count: int
    start: Fraction
    tick: Fraction
    stamps: np.ndarray | None = None
    slots: np.ndarray | None = None
    even: bool = True

    def time(self, stamp: int | None, previous: Time = -1) -> Time:
        """The time of the frame after the one at `previous`, without the clock's rounding."""
        if stamp is None or self.stamps is None or self.slots is None:
            return previous + 1
        if self.even and self.stamps[0] <= stamp <= self.stamps[-1]:
            # Frames that share a stamp take its slots in turn.
            first, after = np.searchsorted(self.stamps, (stamp, stamp + 1))
            return int(max(self.slots[first], min(previous + 1, self.slots[after - 1])))
        if self.even and stamp > self.stamps[-1]:
            return max(previous, int(self.slots[-1])) + 1
        exact = (stamp * self.tick - self.start) * self.rate
        return round(exact) if abs(exact - round(exact)) <= UNSEEN_OFFSET else exact

    def gaps(self) -> Iterator[range]:
        """The runs of slots that no frame falls in."""
        if self.slots is not None:
            edges = np.concatenate([[-1], self.slots, [self.count]])
            for at in np.flatnonzero(np.diff(edges) > 1):
                yield range(edges[at] + 1, edges[at + 1])

    def at_rate(self, rate: Fraction, keep_gaps: bool) -> "Grid":
        """The same frames, each as one frame of another rate."""
        if self.slots is None:
            return replace(self, rate=rate)
        if keep_gaps and np.all(np.diff(self.slots)):
            return replace(self, rate=rate, even=True)
        slots = np.arange(len(self.slots))
        return replace(self, rate=rate, count=len(slots), slots=slots, even=True)


def fit_grid(
    stamps: np.ndarray, end: int, tick: Fraction, stated: Sequence[Fraction], true_times: bool
) -> Grid:
    """The grid for frames with these sorted `stamps`, the last of which lasts until `end`.

    `stated` are the rates that the file claims, best first. With `true_times`, stamps that merely
    waver are believed.
    """
    start, seconds = int(stamps[0]) * tick, (stamps - stamps[0]) * float(tick)
    rate = _even_rate(seconds, tick, stated)
    if not rate and seconds[-1] and (camera := _camera_rate(seconds, stated, true_times)):
        due = _when_due(seconds, camera)
        slots = due - due[0]
        return Grid(camera, int(slots[-1]) + 1, start + int(due[0]) / camera, tick, stamps, slots)
    if not np.all(np.diff(stamps)):
        return Grid(stated[0], len(stamps), start, tick)
    rate = rate or _uneven_rate(seconds, stated)
    slots = np.rint(seconds * float(rate)).astype(int)
    length = min(round((end * tick - start) * rate), 100 * MAX_GROWTH * len(slots))
    wobble = np.abs(np.diff(seconds) * float(rate) - 1).max(initial=0)
    even = np.all(np.diff(slots) == 1) and wobble <= max(UNSEEN_STEP, 1.01 * tick * rate)
    return Grid(rate, max(int(slots[-1]) + 1, length), start, tick, stamps, slots, bool(even))


def exact_rate(rate: Fraction) -> Fraction:
    """Undo the rounding by which Matroska turns 60000/1001 into 19001/317."""
    ntsc = snap_to_ntsc(rate)
    return ntsc if 1000 % rate.denominator and abs(ntsc - rate) < rate / 100_000 else rate


def _lateness(seconds: np.ndarray, rate: Fraction) -> np.ndarray:
    """How many frames late each frame is, if none is missing."""
    return seconds * float(rate) - np.arange(len(seconds))


def _even_rate(seconds: np.ndarray, tick: Fraction, stated: Sequence[Fraction]) -> Fraction | None:
    drift = {rate: np.abs(_lateness(seconds, rate)).max() for rate in stated}
    exact = [rate for rate in stated if drift[rate] <= min(float(tick * rate), JITTER)]
    close = [rate for rate in stated if drift[rate] <= JITTER]
    return next(iter(exact + close), None)


def _camera_rate(
    seconds: np.ndarray, stated: Sequence[Fraction], true_times: bool
) -> Fraction | None:
    """The rate of a camera whose frames were stamped as they arrived; None if they were not."""
    gaps = np.diff(seconds)
    steps = gaps[gaps <= max(LONGEST_STALL, 2 * gaps.mean())]
    if not steps.any():
        return None
    mean = 1 / np.polyfit(np.arange(len(steps) + 1), np.cumsum([0, *steps]), 1)[0]
    claimed = next((rate for rate in stated if rate <= max(FASTEST_CAMERA, 2 * mean)), mean)
    haste = np.maximum(1 - steps * float(claimed), 0)
    if haste[haste > 1 - RUSHED].sum() <= haste.sum() / 2:
        wavers = haste.max() > JITTER and np.abs(_lateness(seconds, stated[0])).max() <= WAVER
        return stated[0] if wavers and not true_times else None
    plain = [rate for rate in stated if rate.denominator in (1, 2, 1001)] + [Fraction(round(mean))]
    rates = [rate for rate in plain if 0.8 < rate / mean < 1.25 or 0.8 < rate * gaps.mean() < 1.25]
    rates.append(Fraction(mean).limit_denominator(100) or stated[0])
    # At too low a rate, the frames would have waited far longer than any stall.
    waits = ((seconds - _when_due(seconds, rate) / float(rate)).max() for rate in rates)
    fitting = (rate for rate, wait in zip(rates, waits, strict=True) if wait <= 2 * gaps.max())
    return next(fitting, rates[0])


def _when_due(seconds: np.ndarray, rate: Fraction) -> np.ndarray:
    """Each frame's slot, given that frames come late but never early. Real gaps stay."""
    late = np.rint(_lateness(seconds, rate)).astype(int)
    missing = np.minimum.accumulate(late[::-1])[::-1]
    if missing[-1] - missing[0] <= (late - missing).max():  # The last frames are merely late too.
        missing[:] = missing[0]
    return np.arange(len(late)) + missing


def _uneven_rate(seconds: np.ndarray, stated: Sequence[Fraction]) -> Fraction:
    """The rate of the busier stretches, so that few frames are dropped."""
    gaps = np.diff(seconds)
    busy = min(1 / np.quantile(gaps, 0.1, method="lower"), MAX_GROWTH / gaps.mean())
    if near := [rate for rate in (*stated, stated[0] / 2) if abs(rate / busy - 1) < 0.1]:
        return near[0]
    return Fraction(round(busy)) if busy >= 1 else Fraction(1, round(1 / busy))
