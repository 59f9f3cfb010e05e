"""Scene cuts, found on thumbnails as the frames stream by.

A cut is a change that neither motion, a change of light nor noise explains, and that stands out
from the changes around it.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, pairwise
from operator import itemgetter

import cv2
import numpy as np

from fetlab.video.frames import Frame

THUMBNAIL = (64, 48)
BLOCK = 16
SEARCH = 16

# Changes on each side that a cut is compared with.
NEIGHBOURS = 2

# Thumbnails are on the 8-bit scale. Below this mean change a blend shows no ghost.
MIN_CHANGE = 4.0
# Contrast below this counts as none.
FLAT = 1.0
# Pictures that correlate this well without any motion are of one scene.
SAME_SCENE = 0.85
# The share of a picture's contrast that motion must leave unexplained: as a rule, and in a clip
# too short to show how much change is usual. Real cuts leave 0.8 or more.
MIN_MISMATCH = 0.45
MIN_LONE_MISMATCH = 0.7
# How many times the change around it a cut must be.
MIN_PROMINENCE = 1.8
# The share of a change's energy that must lie in coarse shapes; white noise has 1/16 there.
MIN_COARSE_SHARE = 0.15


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
    reach = NEIGHBOURS + 1
    pictures: deque[np.ndarray | None] = deque([None] * 2 * reach, maxlen=2 * reach)
    waiting: deque[Frame | None] = deque([None] * NEIGHBOURS)
    shot = 0
    for ahead in chain(frames, [None] * NEIGHBOURS):
        pictures.append(None if ahead is None else _thumbnail(ahead[0], peak))
        waiting.append(ahead)
        if (frame := waiting.popleft()) is not None:
            known = [(i < reach, each) for i, each in enumerate(pictures) if each is not None]
            before = [picture for earlier, picture in known if earlier]
            after = [picture for earlier, picture in known if not earlier]
            shot += bool(before) and _is_cut(before, after, peak)
            yield shot, frame


def _thumbnail(luma: np.ndarray, peak: int) -> np.ndarray:
    size = np.minimum(THUMBNAIL, luma.shape[::-1])
    small = cv2.resize(luma, tuple(size), interpolation=cv2.INTER_AREA)
    return small.astype(np.float32) * np.float32(255 / peak)


def _is_cut(before: Sequence[np.ndarray], after: Sequence[np.ndarray], peak: int) -> bool:
    last, first = before[-1], after[0]
    # Deep video often fills a small part of its range, as 12-bit samples in 16 bits do.
    gain = 1 / min(max(last.max() / 128, first.max() / 128, 255 / peak), 1)
    if gain * np.abs(first - last).mean() < MIN_CHANGE or _is_noise(first - last):
        return False
    pairs = [*pairwise(before), *pairwise(after)]
    if _same_scene(gain * last, gain * first, MIN_MISMATCH if pairs else MIN_LONE_MISMATCH):
        return False
    around = sorted(_change(*pair) for pair in pairs)
    # The largest may be the other end of a very short shot.
    usual = max(around[:-1] if len(around) > 2 else around, default=0.0)
    return _change(last, first) > MIN_PROMINENCE * usual


def _is_noise(difference: np.ndarray) -> bool:
    coarse = cv2.blur(difference, (4, 4))
    return bool(np.square(coarse).mean() < MIN_COARSE_SHARE * np.square(difference).mean())


def _same_scene(a: np.ndarray, b: np.ndarray, mismatch: float) -> bool:
    if max(a.std(), b.std()) < FLAT:
        return False
    a, b = ((picture - picture.mean()) / max(picture.std(), FLAT) for picture in (a, b))
    return (a * b).mean() > SAME_SCENE or _change(a, b) < mismatch


def _change(a: np.ndarray, b: np.ndarray) -> float:
    """The RMS difference that block motion leaves, in the worse direction."""
    return max(_unmatched(a, b), _unmatched(b, a))


def _unmatched(picture: np.ndarray, reference: np.ndarray) -> float:
    padded = np.pad(reference, SEARCH, mode="edge")
    errors = []
    for top in range(0, picture.shape[0], BLOCK):
        for left in range(0, picture.shape[1], BLOCK):
            block = picture[top : top + BLOCK, left : left + BLOCK]
            area = padded[top : top + BLOCK + 2 * SEARCH, left : left + BLOCK + 2 * SEARCH]
            errors.append(cv2.matchTemplate(area, block, cv2.TM_SQDIFF).min() / block.size)
    return float(np.sqrt(np.maximum(errors, 0)).mean())
