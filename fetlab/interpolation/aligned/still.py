"""A gap in which little moves: a preset works on boxes around that, and the rest is a mean."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby, islice, pairwise, product
from threading import Lock

import cv2
import numpy as np

from fetlab.interpolation.aligned.things import MAX_WAY, SPOT
from fetlab.interpolation.model import Gap
from fetlab.motion.boxes import CELL, Box, pasted
from fetlab.motion.regions import Regions
from fetlab.runtime.parallel import mapped
from fetlab.video.frames import Frame
from fetlab.video.runs import widened

# A preset's gaps between some frames at some times. They may be cut from a picture of this shape.
Preset = Callable[[Sequence[Frame], Sequence[float], tuple[int, ...]], Iterator[Gap]]

# A box costs as much as so many pixels, before any is drawn.
OVERHEAD = 30_000
# Each frame of context adds this share to a box's cost, as its motion is not shared with the next.
PER_CONTEXT = 0.8
# Cells around what changes, in which a box fades in and its search sees the backdrop.
MARGIN = 4
# A camera is taken to be fixed if this share of the cells is still.
MIN_STILL = 0.4


def gaps(
    preset: Preset, context: int, shot: Iterable[Frame], peak: int, times: Iterable[float] | None
) -> Iterator[Gap]:
    """The gaps of a shot. Each depends on its two frames, and on `context` more on each side."""
    frames = list(shot)
    times = list(range(len(frames)) if times is None else times)
    found = mapped(partial(_boxes, context, peak), pairwise(frames))
    for is_whole, group in groupby(range(len(found)), lambda at: found[at][1] is None):
        numbers = list(group)
        for run in [numbers] if is_whole else ([at] for at in numbers):
            near = widened(range(run[0], run[-1] + 2), context, len(frames))
            seen, first = slice(near.start, near.stop), run[0] - near.start
            if (boxes := found[run[0]][1]) is None:
                whole = preset(frames[seen], times[seen], frames[0][0].shape)
                for at, gap in zip(run, islice(whole, first, None), strict=False):
                    yield partial(_with_grain, gap, frames[at : at + 2], found[at][0])
            else:
                gap = _Patchwork(preset, frames[seen], times[seen], first, boxes)
                yield partial(_with_grain, gap, frames[run[0] : run[0] + 2], found[run[0]][0])


class _Patchwork:
    """The gap after frame number `at`. Its motion is found when a picture is first wanted."""

    def __init__(
        self,
        preset: Preset,
        frames: list[Frame],
        times: list[float],
        at: int,
        boxes: list[Box],
    ) -> None:
        self._ends = frames[at], frames[at + 1]
        self._waiting = (
            (box, next(islice(preset(list(map(box.cut, frames)), times, box.shape), at, None)))
            for box in boxes
        )
        self._gaps: list[tuple[Box, Gap]] = []
        self._lock = Lock()

    def __call__(self, phase: float) -> Frame:
        with self._lock:
            self._gaps += self._waiting
        pieces = ((box, gap(phase)) for box, gap in self._gaps)
        return pasted(_blend(self._ends, phase), pieces, feather=True)


def _blend(ends: Sequence[Frame], phase: float) -> Frame:
    return tuple(cv2.addWeighted(a, 1 - phase, b, phase, 0) for a, b in zip(*ends, strict=True))


def _with_grain(gap: Gap, ends: Sequence[Frame], busy: Regions, phase: float) -> Frame:
    """A gap's picture, and a plain blend wherever nothing moves.

    A preset removes much of the grain, and a still scene would then shimmer.
    """
    if busy.cells.mean() > 1 - MIN_STILL:
        return gap(phase)
    moving, planes = cv2.blur(busy.cells.astype(np.float32), (3, 3)), []
    for made, plain in zip(gap(phase), _blend(ends, phase), strict=True):
        share = cv2.resize(moving, made.shape[::-1])
        planes.append(np.rint(plain + share * (made - plain.astype(np.float32))).astype(made.dtype))
    return tuple(planes)


def _boxes(context: int, peak: int, pair: tuple[Frame, Frame]) -> tuple[Regions, list[Box] | None]:
    """What moves between two frames, and boxes around it unless the whole picture costs less."""
    first, second = pair
    busy = Regions.between(first, second)
    if busy.cells.mean() > 1 - MIN_STILL:
        return busy, None
    _mark_jumps(busy, first[0], second[0], SPOT / 2 * peak / 255)
    return busy.grown(MARGIN - 1), busy.grown(MARGIN).cheaper_boxes(
        OVERHEAD, 1 + PER_CONTEXT * context
    )


def _mark_jumps(busy: Regions, first: np.ndarray, second: np.ndarray, limit: float) -> None:
    """Join each spot that darkens to like ones that brighten: a small thing may have jumped."""
    spots: tuple[list[tuple[np.ndarray, int]], ...] = [], []
    for box in busy.boxes(-np.inf):
        change = cv2.subtract(box.of(first), box.of(second), dtype=cv2.CV_32F)
        fewer, more = sorted([((change > limit).sum(), 0), ((change < -limit).sum(), 1)])
        if more[0] > 3 * fewer[0]:
            spots[more[1]].append((np.add(box[:2], box[2:4])[::-1] // 2, more[0]))
    for (start, area), (stop, other) in product(*spots):
        if 1 / 3 < area / other < 3 and np.hypot(*(stop - start)) < MAX_WAY * max(busy.shape):
            cv2.line(busy.cells, (start // CELL).tolist(), (stop // CELL).tolist(), 1)
