"""Repeated frames: exact copies, and copies that compression or noise has changed a little."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.video.frames import Frame

# Frames are compared at about this width, or at half their size if that is less.
WIDTH = 320
BLOCK = 6
# Changes are those of the block that changes most, on the 8-bit scale. A near-copy changes by less
# than MAX_SHARE of a real change within REACH frames on both sides, and by a fast-shrinking share
# if its own change is beyond what compression usually does.
MAX_SHARE, MIN_REAL_CHANGE, USUAL_LIMIT = 0.25, 3.0, 10.0
REACH = 5
# A moving object's block changes this many times as much as the median block.
STANDS_OUT = 6


class _Change(NamedTuple):
    """How much each block changes from one frame to the next, and where one changes most."""

    most: float
    place: Sequence[int]
    blocks: np.ndarray


def mark_repeats(frames: Iterable[Frame], peak: int) -> Iterator[tuple[Frame, bool]]:
    """Each frame, and whether it repeats the one before. Frames are read `REACH` ahead."""
    waiting: deque[Frame] = deque()
    changes: deque[_Change | None] = deque([None] * (2 * REACH + 1), maxlen=2 * REACH + 1)
    last = None
    for frame in frames:
        small = _thumbnail(frame, peak)
        changes.append(None if last is None else _change(last, small))
        last = small
        waiting.append(frame)
        if len(waiting) > REACH:
            yield waiting.popleft(), _is_repeat(list(changes))
    changes.extend([None] * (REACH - len(waiting)))
    while waiting:
        changes.append(None)
        yield waiting.popleft(), _is_repeat(list(changes))


def repeats_stand_out(frames: Sequence[Frame], peak: int) -> bool:
    """Whether the usual repeat changes far less than the usual other frame. There must be both."""
    small = [_thumbnail(frame, peak) for frame in frames]
    changes = np.array([_change(*pair).most for pair in pairwise(small)])
    repeats = np.array([repeat for _, repeat in mark_repeats(frames, peak)][1:])
    return bool(np.median(changes[repeats]) < MAX_SHARE * np.median(changes[~repeats]))


def _thumbnail(frame: Frame, peak: int) -> np.ndarray:
    """Luma, above any alpha."""
    rows, columns = frame[0].shape
    step = min(max(2, max(rows, columns) // WIDTH), rows, columns)
    size = columns // step, rows // step
    parts = (plane[: size[1] * step, : size[0] * step] for plane in frame[::3])
    small = np.vstack([cv2.resize(part, size, interpolation=cv2.INTER_AREA) for part in parts])
    return small * np.float32(255 / peak)


def _change(a: np.ndarray, b: np.ndarray) -> _Change:
    blocks = cv2.blur(cv2.absdiff(a, b), (BLOCK, BLOCK))
    _, most, _, place = cv2.minMaxLoc(blocks)
    return _Change(most, place, blocks)


def _moves_steadily(around: Sequence[_Change | None]) -> bool:
    """Whether something moves as much in every frame, while a clock ticks elsewhere."""
    own = around[REACH]
    assert own is not None
    if own.most < max(MIN_REAL_CHANGE / 2, STANDS_OUT * float(np.median(own.blocks[::4, ::4]))):
        return False
    x, y = own.place
    near = np.s_[max(y - BLOCK, 0) : y + BLOCK + 1, max(x - BLOCK, 0) : x + BLOCK + 1]
    there = [each.blocks[near].max() for each in around[REACH - 1 : REACH + 2] if each]
    return own.most / 2 < min(there) and max(there) < 2 * own.most


def _is_repeat(around: Sequence[_Change | None]) -> bool:
    changes = [each and each.most for each in around]
    if (change := changes[REACH]) is None:
        return False
    needed = max(change / MAX_SHARE * max(change / USUAL_LIMIT, 1) ** 2, MIN_REAL_CHANGE)
    sides = changes[:REACH], changes[REACH + 1 :]
    real = [any(other is not None and other > needed for other in side) for side in sides]
    # A side that runs into the end of the video need not show a change.
    bounded = all(seen or None in side for seen, side in zip(real, sides, strict=True))
    return change == 0 or (any(real) and bounded and not _moves_steadily(around))
