"""Dense motion through the instant midway between two frames.

The field lives on the picture that is to be made, so it has no holes: pixel x of that picture lies
at x - v/2 in the first frame and at x + v/2 in the second. It is found from coarse to fine. On each
level a pixel first tries its neighbours' vectors, which sharpens the edges of objects, and then
takes Lucas-Kanade steps, which find the fraction of a pixel.

Fields and positions are float32 of shape (2, rows, columns): x, then y.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from fetlab.motion.warp import LINEAR

SMALLEST_SIDE = 4
MATCH_WINDOW = 7
# A neighbour's vector must match this much better to be taken.
STICKINESS = 0.95
# On the 8-bit scale: the mismatch and the texture that count for little, and a pixel of change.
NOISE, BLANK, JUMP_COST = 3.0, 2.0, 0.3

# On the 8-bit scale: the mismatch, and the gradient, at which a pixel's say in a step falls off.
OUTLIER, STRONG_EDGE = 4.0, 10.0
DAMPING = 1.0

CROSS = ((1, 0), (-1, 0), (0, 1), (0, -1))
DIAGONALS = ((1, 1), (-1, 1), (1, -1), (-1, -1))

# How badly a candidate field fits at each pixel, given the current field.
Cost = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Level:
    """The work on one level of the pyramid.

    Attributes
    ----------
    reaches
        For each round of borrowing, how many pixels away the neighbours are.
    steps, window
        How many Lucas-Kanade steps follow, and the side of their window.
    careful
        Judge the neighbours' vectors by a cost that keeps thin objects, at twice the work.
    """

    reaches: tuple[int, ...] = ()
    steps: int = 0
    window: int = 7
    careful: bool = False


def symmetric_flow(
    first: np.ndarray, second: np.ndarray, plan: Sequence[Level], finest: int = 0
) -> list[np.ndarray]:
    """The motion from `first` to `second` at the midway instant, on each level of a pyramid.

    Parameters
    ----------
    first, second
        Float32 planes on the 8-bit scale.
    plan
        The work on the finest levels; the last entry serves all that are coarser.
    finest
        How many times the planes are halved before the finest level.

    Returns
    -------
    list of ndarray
        Fields from fine to coarse, each in its own level's pixels.
    """
    pyramid = [(first, second)]
    while min(pyramid[-1][0].shape) >= 2 * SMALLEST_SIDE:
        pyramid.append((halve(pyramid[-1][0]), halve(pyramid[-1][1])))
    pyramid = pyramid[min(finest, len(pyramid) - 1) :]
    fields = [np.zeros((2, *pyramid[-1][0].shape), np.float32)]
    for depth, (a, b) in reversed(list(enumerate(pyramid))):
        fields.append(_refine(a, b, rescale(fields[-1], a.shape), plan[min(depth, len(plan) - 1)]))
    return fields[:0:-1]


def _refine(first: np.ndarray, second: np.ndarray, field: np.ndarray, level: Level) -> np.ndarray:
    """Improve a field of the planes' size."""
    reaches = [reach for reach in level.reaches if reach < max(first.shape)]
    cost = (_careful_cost if level.careful else _plain_cost)(first, second)
    for turn, reach in enumerate(reaches):
        rivals = _neighbours(field, reach, DIAGONALS if turn % 2 else CROSS)
        field = _best_of(cost, field, rivals if turn else [*rivals, np.zeros_like(field)])
    if reaches:
        field = np.stack([cv2.medianBlur(part, 5) for part in field])
    for _ in range(level.steps):
        field = _lucas_kanade(first, second, field, level.window)
    return field


def halve(plane: np.ndarray) -> np.ndarray:
    """The next level of a pyramid."""
    return cv2.pyrDown(plane)


def rescale(field: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The same motion on a plane of another shape, in that plane's pixels."""
    if field.shape[1:] == shape:
        return field
    gains = np.divide(shape, field.shape[1:])[::-1].tolist()
    return np.stack(
        [cv2.resize(part * gain, shape[::-1]) for part, gain in zip(field, gains, strict=True)]
    )


@functools.lru_cache(maxsize=32)
def grid(rows: int, columns: int) -> np.ndarray:
    """Each pixel's own position; read-only."""
    positions = np.indices((rows, columns), np.float32)[::-1].copy()
    positions.flags.writeable = False
    return positions


def moved(where: np.ndarray, field: np.ndarray, scale: float) -> np.ndarray:
    """`where + scale * field`, in one pass."""
    flat = (-1, field.shape[-1])
    return cv2.scaleAdd(field.reshape(flat), scale, where.reshape(flat)).reshape(field.shape)


def look(plane: np.ndarray, where: np.ndarray, kernel: int = LINEAR) -> np.ndarray:
    """A plane's values at some positions; its edges extend outwards."""
    return cv2.remap(plane, where[0], where[1], kernel, borderMode=cv2.BORDER_REPLICATE)


def look_field(field: np.ndarray, where: np.ndarray) -> np.ndarray:
    """A field's vectors at some positions."""
    vectors = np.empty_like(where)
    for part, out in zip(field, vectors, strict=True):
        cv2.remap(part, where[0], where[1], LINEAR, out, cv2.BORDER_REPLICATE)
    return vectors


def inside(shape: tuple[int, ...], where: np.ndarray) -> np.ndarray:
    """One for positions on a plane, falling to zero within a pixel of its edge."""
    return cv2.remap(_ones(shape), where[0], where[1], LINEAR, borderMode=cv2.BORDER_CONSTANT)


def box(plane: np.ndarray, side: int) -> np.ndarray:
    """The mean over a square around each pixel."""
    return cv2.blur(plane, (side, side))


@functools.lru_cache(maxsize=32)
def _ones(shape: tuple[int, ...]) -> np.ndarray:
    return np.ones(shape, np.float32)


def _ends(field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    here = grid(*field.shape[1:])
    return moved(here, field, -0.5), moved(here, field, 0.5)


def _neighbours(
    field: np.ndarray, reach: int, directions: Sequence[tuple[int, int]]
) -> list[np.ndarray]:
    _, rows, columns = field.shape
    margins = reach, reach, reach, reach
    padded = np.stack([cv2.copyMakeBorder(part, *margins, cv2.BORDER_REPLICATE) for part in field])
    corners = [(reach * (1 + y), reach * (1 + x)) for x, y in directions]
    return [padded[:, top : top + rows, left : left + columns] for top, left in corners]


def _plain_cost(first: np.ndarray, second: np.ndarray) -> Cost:
    def cost(candidate: np.ndarray, _current: np.ndarray) -> np.ndarray:
        start, end = _ends(candidate)
        return box(cv2.absdiff(look(first, start), look(second, end)), MATCH_WINDOW)

    return cost


def _careful_cost(first: np.ndarray, second: np.ndarray) -> Cost:
    """Mismatch over texture. Blank matches blank on both sides of a thin object, and erases it."""
    plain = _plain_cost(first, second)
    early, late = (cv2.absdiff(plane, box(plane, 5)) for plane in (first, second))

    def cost(candidate: np.ndarray, current: np.ndarray) -> np.ndarray:
        start, end = _ends(candidate)
        texture = box(np.minimum(look(early, start), look(late, end)), MATCH_WINDOW)
        jump = box(cv2.magnitude(*(candidate - current)), MATCH_WINDOW)
        return (plain(candidate, current) + JUMP_COST * jump + NOISE) / (texture + BLANK)

    return cost


def _best_of(mismatch: Cost, field: np.ndarray, rivals: Sequence[np.ndarray]) -> np.ndarray:
    best, lowest = field.copy(), STICKINESS * mismatch(field, field)
    for rival in rivals:
        cost = mismatch(np.ascontiguousarray(rival), field)
        better = (cost < lowest).view(np.uint8)
        np.minimum(lowest, cost, out=lowest)
        for axis in (0, 1):
            cv2.copyTo(rival[axis], better, best[axis])
    return best


def _lucas_kanade(
    first: np.ndarray, second: np.ndarray, field: np.ndarray, window: int
) -> np.ndarray:
    """Solve each window for its whole vector, not a correction, which also smooths the field."""
    start, end = _ends(field)
    a, b = look(first, start), look(second, end)
    total, change = a + b, b - a
    gx, gy = (cv2.Sobel(total, -1, dx, 1 - dx, ksize=1, scale=0.25) for dx in (1, 0))
    say = inside(a.shape, start) * inside(a.shape, end)
    say *= OUTLIER / (OUTLIER + box(np.abs(change), 3))
    say *= STRONG_EDGE / np.sqrt(STRONG_EDGE**2 + gx * gx + gy * gy)
    wanted, wx, wy = gx * field[0] + gy * field[1] - change, say * gx, say * gy
    xx, yy = box(wx * gx + DAMPING, window), box(wy * gy + DAMPING, window)
    xy = box(wx * gy, window)
    p = box(wx * wanted + DAMPING * field[0], window)
    q = box(wy * wanted + DAMPING * field[1], window)
    solved = np.stack([yy * p - xy * q, xx * q - xy * p])
    solved /= xx * yy - xy * xy
    return solved
