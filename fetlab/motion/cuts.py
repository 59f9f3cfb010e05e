"""Scene cuts, found on thumbnails as the frames stream by.

A cut is a change that neither motion, a change of light nor noise explains, and that stands out
from the changes around it. A lone jump in the tones of one scene, as when a camera switches to
infrared, is a cut too. Black bars and repeated frames are left out of the comparison.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby
from operator import itemgetter

import cv2
import numpy as np

from fetlab.video.frames import Frame
from fetlab.video.levels import used_range

# Pictures are kept at the first size and, once their bars are off, compared at the second.
KEPT, THUMBNAIL = (160, 90), (64, 48)
BLOCK, SEARCH = 16, 28

# Changes on each side that a cut is compared with, and how far back they are sought past repeats.
NEIGHBOURS, MEMORY = 2, 8

# Thumbnails are on the 8-bit scale. Below this mean change a blend shows no ghost.
MIN_CHANGE = 4.0
# Contrast below this counts as none, and two pictures without any must differ by the second.
FLAT, MIN_FLAT_CHANGE = 1.0, 30.0
# A change below this share of another is, beside that one, a repeated frame.
REPEAT = 0.02
# Pictures that correlate this well without any motion are of one scene.
SAME_SCENE = 0.9
# The likeness from which two pictures are of one scene: as a rule, and where nothing shows how
# much change is usual.
ALIKE, ALIKE_ALONE = 0.52, 0.42
# How many times the change around it a cut must be.
MIN_PROMINENCE = 1.5
# The same for a jump in the tones. Colour differences are smaller, and count so many times.
SWITCH_PROMINENCE, COLOUR_GAIN = 5, 2
# Pixels are ranked by value, and compared in so many groups.
TONES = 4
# The share of a picture's energy that must lie in coarse shapes; white noise has 1/16 there.
MIN_COARSE_SHARE = 0.15
# A column belongs to the picture if more than this share of it differs from a bar.
SHOWN = 0.3


def split_shots(frames: Iterable[Frame], peak: int) -> Iterator[Iterator[Frame]]:
    """Split a stream at its scene cuts.

    As with `itertools.groupby`, a shot can no longer be read once the next is asked for.

    Parameters
    ----------
    frames
        Consecutive frames; they are read `NEIGHBOURS` ahead.
    peak
        The largest sample value.
    """
    for _, shot in groupby(_number_shots(frames, peak), key=itemgetter(0)):
        yield map(itemgetter(1), shot)


def _number_shots(frames: Iterable[Frame], peak: int) -> Iterator[tuple[int, Frame]]:
    past: deque[_Change] = deque(maxlen=MEMORY)
    waiting: deque[tuple[Frame, _Change | None]] = deque()
    shot, last = 0, None
    for ahead in chain(frames, [None] * NEIGHBOURS):
        if ahead is not None:
            # Only chroma's tones are compared, for which a small sample of it will do.
            step = -(-ahead[0].shape[1] // (4 * KEPT[0]))
            chroma = (plane[::step, ::step] for plane in ahead[1:3])
            colours = (_at_most(_shrunk(plane, peak), THUMBNAIL) for plane in chroma)
            picture = [_shrunk(ahead[0], peak), *colours]
            waiting.append((ahead, None if last is None else _Change(last, picture, peak)))
            last = picture
        if len(waiting) > (0 if ahead is None else NEIGHBOURS):
            frame, change = waiting.popleft()
            if change:
                shot += _is_cut(past, change, [each for _, each in waiting if each])
                past.append(change)
            yield shot, frame


def _shrunk(plane: np.ndarray, peak: int) -> np.ndarray:
    # Whole factors are much the quickest to average over.
    while plane.shape[1] >= 2 * KEPT[0] and plane.shape[0] >= 2 * KEPT[1]:
        plane = cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return _at_most(plane.astype(np.float32), KEPT) * np.float32(255 / peak)


def _at_most(picture: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    smaller = tuple(np.minimum(size, picture.shape[::-1]))
    return cv2.resize(picture, smaller, interpolation=cv2.INTER_AREA)


class _Change:
    """What happens between two consecutive pictures, inside any bars."""

    def __init__(self, first: list[np.ndarray], second: list[np.ndarray], peak: int) -> None:
        a, b = first[0], second[0]
        # Thresholds refer to the range that the pictures use.
        ends = min(a.min(), b.min()) * peak / 255, max(a.max(), b.max()) * peak / 255
        black, white = used_range(*ends, peak)
        a, b, gain = a - black * 255 / peak, b - black * 255 / peak, peak / (white - black)
        within = _between_bars(a.T, b.T, gain), _between_bars(a, b, gain)
        self.a, self.b = (_at_most(picture[within], THUMBNAIL) * gain for picture in (a, b))
        self.size = cv2.norm(self.a, self.b, cv2.NORM_L1) / self.a.size
        colours = [_tone_step(*pair) for pair in zip(first[1:], second[1:], strict=True)]
        self.tones = max(_tone_step(self.a, self.b), COLOUR_GAIN * sum(colours))

    @cached_property
    def blank(self) -> list[bool]:
        """Whether each picture shows nothing, or noise alone."""
        return [each.std() < FLAT or _is_noise(each - each.mean()) for each in (self.a, self.b)]

    @cached_property
    def likeness(self) -> float:
        """From 0 to 1, how well detail correlates, whatever the motion and the light."""
        a, b = _detail(self.a), _detail(self.b)
        return max(_correlation(a, b), _correlation(b, a))

    @property
    def unexplained(self) -> float:
        """About how much of the change motion leaves."""
        return self.size * (1 - self.likeness)


def _is_cut(before: Sequence[_Change], change: _Change, after: Sequence[_Change]) -> bool:
    has_sides = bool(before and after)
    before, after = (
        [each for each in side if each.size > REPEAT * change.size] for side in (before, after)
    )
    around = [*before[-NEIGHBOURS:], *after]
    usual_tones = max((each.tones for each in around), default=0)
    is_jump = has_sides and change.tones > max(MIN_CHANGE, SWITCH_PROMINENCE * usual_tones)
    # Between repeats nothing shows how far motion moves the tones, so there must be none.
    if is_jump and (around or _correlate_in_place(change.a, change.b)):
        return True
    if change.size < MIN_CHANGE or _correlate_in_place(change.a, change.b):
        return False
    if (change.size < MIN_FLAT_CHANGE and all(change.blank)) or _is_noise(change.b - change.a):
        return False
    if change.likeness > (ALIKE if around else ALIKE_ALONE):
        return False
    # Nothing is like a blank picture, so there only the size of the steps tells a fade from a cut.
    own, *others = (e.size if any(change.blank) else e.unexplained for e in (change, *around))
    # The largest may be the other end of a very short shot.
    usual = max(sorted(others)[:-1] if len(others) > 2 else others, default=0.0)
    return own > MIN_PROMINENCE * usual


def _tone_step(a: np.ndarray, b: np.ndarray) -> float:
    """How far two pictures' values differ, wherever in the picture they lie."""
    steps = np.sort(a.reshape(1, -1)) - np.sort(b.reshape(1, -1))
    return float(np.sqrt(np.square(_at_most(steps, (TONES, 1))).mean()))


def _correlate_in_place(a: np.ndarray, b: np.ndarray) -> bool:
    (a_mean, a_spread), (b_mean, b_spread) = (np.ravel(cv2.meanStdDev(each)) for each in (a, b))
    covariance = cv2.mean(a * b)[0] - a_mean * b_mean
    return bool(covariance > SAME_SCENE * max(a_spread * b_spread, FLAT))


def _between_bars(a: np.ndarray, b: np.ndarray, gain: float) -> slice:
    """The columns within two like bars, which may carry a little text."""
    level = a[len(a) // 2, 0]
    # Most pictures have no bar, which their first column shows.
    if np.count_nonzero(np.abs(a[:, 0] - level) * gain > MIN_CHANGE) > SHOWN * len(a):
        return slice(None)
    off = np.maximum(np.abs(a - level), np.abs(b - level)) * gain > MIN_CHANGE
    shown = off.mean(axis=0) > SHOWN
    width = min(int(shown.argmax()), int(shown[::-1].argmax()), len(shown) * 2 // 5)
    # One more for the column that the bar's edge crosses.
    return slice(width + 1, -width - 1) if width > 1 else slice(None)


def _is_noise(picture: np.ndarray) -> bool:
    coarse = cv2.blur(picture, (4, 4))
    return bool(np.square(coarse).mean() < MIN_COARSE_SHARE * np.square(picture).mean())


def _detail(picture: np.ndarray) -> np.ndarray:
    """Fine shapes at an even contrast, in which unrelated pictures have little in common."""
    picture = cv2.resize(picture, THUMBNAIL)
    fine = cv2.GaussianBlur(picture, (0, 0), 0.6) - cv2.GaussianBlur(picture, (0, 0), 1.8)
    return fine / np.sqrt(cv2.GaussianBlur(np.square(fine), (0, 0), 2.5) + (FLAT / 3) ** 2)


def _correlation(picture: np.ndarray, reference: np.ndarray) -> float:
    """Midway between what blocks reach each on its own, and all with nearly one motion."""
    padded = np.pad(reference, SEARCH)
    scores = []
    for top in range(0, picture.shape[0], BLOCK):
        for left in range(0, picture.shape[1], BLOCK):
            block = picture[top : top + BLOCK, left : left + BLOCK]
            area = padded[top : top + BLOCK + 2 * SEARCH, left : left + BLOCK + 2 * SEARCH]
            products = cv2.matchTemplate(area, block, cv2.TM_CCORR)
            scores.append(cv2.dilate(products, np.ones((3, 3))))
    energy = np.sqrt(np.square(picture).sum() * np.square(reference).sum()) + BLOCK
    alone, together = np.max(scores, axis=(1, 2)).sum(), np.sum(scores, axis=0).max()
    return min(float((alone + together) / (2 * energy)), 1)
