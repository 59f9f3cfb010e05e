"""A gap in which little moves: a preset works on boxes around that, and the rest is a mean."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby, islice, pairwise, product
from threading import Lock

import cv2
import numpy as np

from fetlab.interpolation.aligned.things import MAX_WAY, SPOT
from fetlab.interpolation.model import Gap
from fetlab.motion.regions import CELL, Box, Regions, means, pasted
from fetlab.runtime.parallel import mapped
from fetlab.video.frames import Frame, to_samples
from fetlab.video.runs import widened

# A preset's gaps between some frames at some times. They may be cut from a picture of this shape.
Preset = Callable[[Sequence[Frame], Sequence[float], tuple[int, ...]], Iterator[Gap]]

# A box costs as much as so many pixels, before any is drawn.
OVERHEAD = 30_000
# Each frame of context adds this share to a box's cost, as its motion is not shared with the next.
PER_CONTEXT = 0.45
# Cells around what changes, in which a box fades in and its search sees the backdrop.
MARGIN = 4
# The outer frames count like the inner ones if they differ at most so many times as much, as noise
# does. From the second on they do not count.
LIKE_NOISE = 1.1, 1.9
# The grain that is left, as a share of the squared change and the outer frames' say. Less than the
# second, in squared samples, is lost in the rounding.
LEFT, NEGLIGIBLE = 0.15, 0.2


def gaps(
    preset: Preset, context: int, shot: Iterable[Frame], peak: int, times: Iterable[float] | None
) -> Iterator[Gap]:
    """The gaps of a shot. Each depends on its two frames, and on `context` more on each side."""
    frames = list(shot)
    times = list(range(len(frames)) if times is None else times)
    found = mapped(partial(_boxes, context, peak), pairwise(frames))
    for is_whole, group in groupby(range(len(found)), lambda at: found[at] is None):
        numbers = list(group)
        for run in [numbers] if is_whole else ([at] for at in numbers):
            near = widened(range(run[0], run[-1] + 2), context, len(frames))
            seen, first = slice(near.start, near.stop), run[0] - near.start
            if (boxes := found[run[0]]) is None:
                whole = preset(frames[seen], times[seen], frames[0][0].shape)
                yield from islice(whole, first, first + len(run))
            else:
                yield _Patchwork(preset, frames[seen], times[seen], first, boxes, peak)


class _Patchwork:
    """The gap after frame number `at`. Its motion is found when a picture is first wanted."""

    def __init__(
        self,
        preset: Preset,
        frames: list[Frame],
        times: list[float],
        at: int,
        boxes: list[Box],
        peak: int,
    ) -> None:
        self._around = [frames[min(max(at + step, 0), len(frames) - 1)] for step in (-1, 0, 1, 2)]
        self._waiting = (
            (box, next(islice(preset(list(map(box.cut, frames)), times, box.shape), at, None)))
            for box in boxes
        )
        self._gaps: list[tuple[Box, Gap]] = []
        self._peak, self._lock = peak, Lock()

    def __call__(self, phase: float) -> Frame:
        with self._lock:
            self._gaps += self._waiting
        planes = zip(*self._around, strict=True)
        rest = (to_samples(_mean(each, phase), self._peak) for each in planes)
        return pasted(tuple(rest), ((box, gap(phase)) for box, gap in self._gaps), feather=True)


def _mean(planes: Sequence[np.ndarray], phase: float) -> np.ndarray:
    """A straight line between two planes; and between four, where they differ by noise alone."""
    before, first, second, after = planes

    def line(a: np.ndarray, b: np.ndarray, share: float) -> np.ndarray:
        return cv2.addWeighted(a, 1 - share, b, share, 0, dtype=cv2.CV_32F)

    def change(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Its variance in each cell, as a change of light is no reason to trust fewer frames."""
        difference = cv2.subtract(a, b, dtype=cv2.CV_32F)
        light = means(difference, CELL)
        power = means(np.square(difference, out=difference), CELL)
        return cv2.blur(np.maximum(power - light * light, 0), (3, 3))

    inner = line(first, second, phase)
    if before is first and after is second:
        return inner
    noise = change(first, second)
    ratio = (change(before, after) + 1e-3) / (noise + 1e-6)
    say = np.interp(ratio, LIKE_NOISE, (2 * phase * (1 - phase), 0)).astype(np.float32)
    outer = line(before, after, (1 + phase) / 3) - inner
    # The light itself comes from the nearer frames.
    outer -= cv2.resize(cv2.blur(means(outer, CELL), (3, 3)), inner.shape[::-1])
    mean = cv2.accumulateProduct(outer, cv2.resize(say, inner.shape[::-1]), inner)
    if np.median(left := LEFT * say * noise) < NEGLIGIBLE:
        return mean
    # A Wiener filter for the grain that four frames leave, in a band that holds little picture.
    fine = mean - cv2.GaussianBlur(mean, (3, 3), 0)
    grain = cv2.GaussianBlur(fine, (3, 3), 0) - fine
    share = np.minimum(left / (means(grain * grain, CELL) + 1e-6), 1)
    return cv2.accumulateProduct(grain, cv2.resize(share, inner.shape[::-1]), mean)


def _boxes(context: int, peak: int, pair: tuple[Frame, Frame]) -> list[Box] | None:
    """Those around what moves between two frames, or None if the whole picture costs less."""
    first, second = pair
    busy = Regions.between(first, second)
    most = (first[0].size + OVERHEAD) / (1 + PER_CONTEXT * context)
    if np.count_nonzero(busy.cells) * CELL**2 + OVERHEAD > most:
        return None
    _mark_jumps(busy, first[0], second[0], SPOT / 2 * peak / 255)
    boxes = busy.grown(MARGIN).boxes(OVERHEAD)
    return boxes if sum(box.size + OVERHEAD for box in boxes) < most else None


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
