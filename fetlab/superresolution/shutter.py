"""How long the shutter was open: as a user states it, and as the pictures show it.

An edge that moves v pixels a frame, under a shutter that is open for a share s of the frame,
becomes a ramp s * v wide. A soft edge is wider still, so the sharpest moving edges tell s.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.warp import LINEAR, sample
from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import Frame
from fetlab.video.source import Number

AUTO = "auto"

# Edges are read on a pyramid of so many levels, the first of at most so many pixels.
LEVELS, MAX_PIXELS = 3, 600_000
EDGES_PER_LEVEL = 200
# In a level's pixels: a profile's reach to each side, the speeds that tell, and the width that
# the reading itself gives a perfectly sharp edge.
REACH, MIN_SPEED, MAX_SPEED, SHARP_WIDTH = 24, 3.0, 15, 2.7
# In grey levels: an edge's least slope and height.
MIN_SLOPE, MIN_HEIGHT = 0.8, 10.0
# As shares of an edge's slope: the most that may slope the other way nearby. As shares of its
# height: the most that may rise nearby, and its mismatch in the frames before and after.
MAX_FALL, MAX_RISE, MAX_MISMATCH = 0.5, 0.6, 0.22
# How far an edge's steps into and out of a frame may differ, as a share of their mean.
MAX_UNSTEADINESS = 1.2
# The reading is this quantile of the edges' own, plus so much over the root of their number: a few
# false matches must not decide it.
SHARPEST, CHANCE = 0.09, 0.55
# The quantile of a typical edge. It is low, because many edges are soft.
USUAL = 0.3
MIN_EDGES, PLENTY = 20, 300
# Readings above this share cannot be told from 360 degrees, nor those below this from each other.
OPEN, SHORTEST = 0.85, 0.25
# Noise and codecs make some edges look sharper than they are. So a reading above the first share
# counts as 360 degrees too, if a typical edge reads above the second.
NEARLY_OPEN, USUALLY_OPEN = 0.72, 0.95
# Frames that were exposed for at most this share of their time count as instants.
INSTANT = 1 / 6
# A notice needs a share this low. The search for one ends after a glance if there is no hint of it.
CLEARLY_SHORT, HINT, GLANCE = 0.7, 0.8, 3


class Reading(NamedTuple):
    """The shutter's share of a frame, by so many edges in so many frames, or by a fitted layer.

    `usual` is the share that a typical edge shows.
    """

    share: float = 1
    edges: int = 0
    frames: int = 0
    usual: float = 1
    is_fitted: bool = False

    @property
    def degrees(self) -> int | None:
        """The angle, no finer than it is known; None if there is too little to go by."""
        if self.is_fitted:
            return round(360 * self.share)
        if self.edges < MIN_EDGES:
            return None
        is_open = self.share > OPEN or (self.share > NEARLY_OPEN and self.usual > USUALLY_OPEN)
        return 360 if is_open else 15 * round(24 * max(self.share, SHORTEST))

    @property
    def is_instant(self) -> bool:
        """Whether the exposure is too short to leave blur that matters."""
        return bool(self.degrees) and self.share <= INSTANT


def stated(shutter: Number, rate: Fraction) -> float:
    """The share of a frame that degrees, or a time such as "1/50", stand for."""
    is_time = "/" in str(shutter)
    try:
        value = Fraction(str(shutter))
    except (ValueError, ZeroDivisionError):
        raise FetlabError(
            f"--shutter takes degrees, a time such as 1/50, or auto, not {shutter!r}"
        ) from None
    share = value * rate if is_time else value / 360
    # Cameras round their rates and times by a part in a thousand.
    if is_time and share > 1.002:
        raise FetlabError(f"--shutter {shutter} is longer than a frame of 1/{float(rate):g} s")
    if not is_time and 0 < value < 1:
        raise FetlabError(
            f"--shutter {shutter} would be degrees; give a time as a fraction, such as 1/50"
        )
    if share <= 0 or (share > 1 and not is_time):
        raise FetlabError(f"--shutter must be above 0 and at most 360 degrees, not {shutter}")
    return max(float(min(share, Fraction(1))), 1e-4)


def described(angle: int) -> str:
    """A measured angle, for a notice."""
    at_most = angle == 360 * SHORTEST
    return f"the shutter reads {'at most' if at_most else 'about'} {angle} degrees"


def measured(frames: Sequence[Frame], peak: int) -> int | None:
    """The angle of consecutive frames of one shot, if their motion is fast enough to tell."""
    return read(frames, peak).degrees


def read(frames: Sequence[Frame], peak: int) -> Reading:
    """The same, with the evidence for it."""
    reading = _plentiful(frames, peak)
    if reading.degrees or not frames or (excess := frames[0][0].size / MAX_PIXELS) <= 1:
        return reading
    # Large pictures are read shrunk, so slow motion shows only in a part at its full size.
    margins = (int(np.ceil(side * (1 - excess**-0.5) / 2)) for side in frames[0][0].shape)
    middle = tuple(slice(margin, -margin) for margin in margins)
    reading = _plentiful([(frame[0][middle],) for frame in frames], peak)
    # At such speeds, the shortest reading is a blur of about a pixel, which any lens has.
    return reading._replace(share=0) if reading.share <= SHORTEST else reading


def _plentiful(frames: Sequence[Frame], peak: int) -> Reading:
    reading = Reading()
    for reading in _readings(frames, peak):
        if reading.edges >= PLENTY and reading.frames >= 2 * GLANCE:
            break
    return reading


def clearly_short(frames: Sequence[Frame], peak: int) -> int | None:
    """The angle, if it is far below 360 degrees. This takes less time than `measured`."""
    reading = Reading()
    for reading in islice(_readings(frames, peak), 4 * GLANCE):
        # Where edges are scarce, it takes a second glance to see a hint.
        glanced = reading.frames >= GLANCE * (1 if reading.edges >= MIN_EDGES / 2 else 2)
        if glanced and (reading.share > HINT or reading.edges >= 3 * MIN_EDGES):
            break
    return reading.degrees if reading.share <= CLEARLY_SHORT else None


def _readings(frames: Sequence[Frame], peak: int) -> Iterator[Reading]:
    """The reading so far, after each of the frames. They are taken from all over the run."""
    golden = (5**0.5 - 1) / 2
    order = sorted(range(1, len(frames) - 1), key=lambda at: (at * golden + 0.5) % 1)
    edges = np.empty((2, 0))
    for count, at in enumerate(order, 1):
        levels = zip(*(_pyramid(frame[0], peak) for frame in frames[at - 1 : at + 2]), strict=True)
        profiles = np.concatenate([_profiles(*level) for level in levels], axis=1)
        if profiles.size:
            edges = np.hstack([edges, _shares(*profiles)])
        shares, weights = edges[:, edges[0].argsort()]
        quantiles = np.array([SHARPEST, USUAL]) + CHANCE / max(len(shares), 1) ** 0.5
        found = np.searchsorted(weights.cumsum(), quantiles * weights.sum())
        sharpest, usual = shares[found].tolist() if len(shares) else (1, 1)
        yield Reading(sharpest, len(shares), count, usual)


def _pyramid(plane: np.ndarray, peak: int) -> Iterator[np.ndarray]:
    while plane.size > MAX_PIXELS:
        plane = cv2.pyrDown(plane)
    plane = plane * np.float32(255 / peak)
    for _ in range(LEVELS):
        yield cv2.GaussianBlur(plane, (5, 5), 0.6)
        plane = cv2.pyrDown(plane)


def _profiles(before: np.ndarray, now: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Each picture along lines that climb the changing edges of `now`: (3, edges, length)."""
    across, down = (cv2.Sobel(now, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
    slope = np.sqrt(across * across + down * down)
    change = cv2.min(cv2.absdiff(now, before), cv2.absdiff(now, after))
    crest = (slope == cv2.dilate(slope, np.ones((3, 3)))) & (slope > MIN_SLOPE)
    at = np.flatnonzero(crest & (change > cv2.max(slope, MIN_HEIGHT / 3)))
    at = at[np.argsort(-change.flat[at], kind="stable")[:EDGES_PER_LEVEL]]
    if not len(at):
        return np.empty((3, 0, 2 * REACH + 1), np.float32)
    angle = np.arctan2(*(cv2.blur(part, (5, 5)).flat[at] for part in (down, across)))
    normal = np.stack([np.cos(angle), np.sin(angle)], axis=1)[:, None]
    centres = np.stack(np.divmod(at, now.shape[1])[::-1], axis=1)[:, None]
    lines = centres + normal * np.arange(-REACH, REACH + 1)[:, None]
    # Three lines side by side average some noise away.
    aside = 1.5 * normal[..., ::-1] * (1, -1)
    bundle = np.array([lines - aside, lines, lines + aside], np.float32)
    return np.mean([[sample(p, line, LINEAR) for p in (before, now, after)] for line in bundle], 0)


def _shift(own: np.ndarray, other: np.ndarray, window: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where in `other` each profile's `window` is found, and the RMS error there."""
    margin = MAX_SPEED + 1
    padded = np.pad(other, ((0, 0), (margin, margin)), "edge")
    moved = np.lib.stride_tricks.sliding_window_view(padded, own.shape[1], axis=1)
    costs = np.einsum("nsx,nx->ns", np.square(moved - own[:, None]), window)
    best = costs[:, 1:-1].argmin(axis=1) + 1
    left, lowest, right = (costs[np.arange(len(best)), best + step] for step in (-1, 0, 1))
    fraction = (left - right) / np.maximum(2 * (left - 2 * lowest + right), 1e-6)
    return best - margin + fraction.clip(-0.5, 0.5), np.sqrt(lowest / window.sum(axis=1))


def _shares(before: np.ndarray, now: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The share that each lone, steadily moving edge shows, and its weight: shape (2, edges)."""
    slopes = np.gradient(now, axis=1)
    steepest = np.maximum(slopes[:, REACH - 1 : REACH + 2].max(axis=1), 1e-3)
    is_flat = slopes < steepest[:, None] / 4
    runs = is_flat.cumsum(axis=1)
    ramp = (runs == runs[:, REACH, None]) & ~is_flat
    ramp[:, REACH] = True
    height = (slopes * ramp).sum(axis=1)
    width = height**2 / (np.square(slopes * ramp).sum(axis=1) + 1e-6)
    window = cv2.dilate(ramp.astype(np.float32), np.ones((1, 5)))
    (back, early), (forth, late) = (_shift(now, other, window) for other in (before, after))
    speed = np.abs(forth - back) / 2
    # The streak of a thin thing has sharp ends too, but they come in opposite pairs.
    near = np.abs(np.arange(-REACH, REACH + 1)) <= (speed + width / 2 + 1)[:, None]
    around = slopes * (near & ~ramp)
    lone = (around.min(axis=1) > -MAX_FALL * steepest) & (
        np.maximum(around, 0).sum(axis=1) < MAX_RISE * height
    )
    found = (np.maximum(early, late) < MAX_MISMATCH * height) & (height > MIN_HEIGHT)
    steady = np.abs(back + forth) < MAX_UNSTEADINESS * speed
    telling = (speed > MIN_SPEED) & (np.maximum(np.abs(back), np.abs(forth)) < MAX_SPEED)
    good = lone & found & steady & telling
    blur = np.sqrt(np.maximum(width[good] ** 2 - SHARP_WIDTH**2, 0))
    return np.array([blur / speed[good], height[good] * speed[good]])
