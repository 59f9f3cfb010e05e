"""Dense flow by inverse search of 8x8 patches (after Kroeger et al., 2016), from a first guess.

Unlike OpenCV's version it reads float planes, so dark video keeps its precision, and it can carry
on from the flow of an earlier round, which then costs a few comparisons for each patch.

Version 2 streams are decoded with this search: released ones must not lose by a change.
"""

import cv2
import numpy as np

from fetlab.motion.boxes import CELL, covering
from fetlab.motion.dense.flow import resize_flow
from fetlab.motion.padded import BORDER, Padded
from fetlab.motion.regions import Regions
from fetlab.runtime.compiled import inlined, kernel
from fetlab.runtime.lanes import WIDTH, Lanes, greater, load, magnitude, splat, store, total

PATCH = WIDTH
SMALLEST_SIDE = 10
# Candidates nearer than this to the best one, in pixels, are not worth a comparison.
SAME = 0.3
STEPS = 4
SMALL_STEP = 0.02
# In squared grey levels over a patch. A flat patch keeps its guess; a perfect match is left alone.
DAMPING = 30.0
PERFECT = 1.0
# Where a patch looks for other guesses, in pixels.
REACH = 4


def find_flow(
    source: Padded, target: Padded, stride: int, median: int = 0, busy: Regions | None = None
) -> np.ndarray:
    """Where each pixel of `source` has moved to, from coarse to fine: shape (rows, columns, 2)."""
    smaller = source.halved(SMALLEST_SIDE)
    if smaller is source or (busy and not busy.cells.any()):
        guess = np.zeros((1, 1, 2), np.float32)
    else:
        guess = find_flow(smaller, target.halved(SMALLEST_SIDE), min(stride, 3), median, busy)
    return refine_flow(source, target, guess, stride, median, busy)


def refine_flow(
    source: Padded,
    target: Padded,
    guess: np.ndarray,
    stride: int,
    median: int = 0,
    busy: Regions | None = None,
) -> np.ndarray:
    """Improve a flow of any size, with a patch every `stride` pixels. What is not `busy` is still.

    A `median` of 3 or 5 patches each way keeps it from following noise, but costs small movers.
    """
    shape = source.rows, source.columns
    cells = (busy or Regions.everywhere(shape)).on(shape)
    vectors: np.ndarray = np.zeros((*covering(shape, stride), 2), np.float32)
    _search(source, target, resize_flow(guess, shape), stride, cells, vectors)
    if median:
        vectors = cv2.merge([cv2.medianBlur(part, median) for part in cv2.split(vectors)])
    sums = np.zeros((3, *source.values.shape), np.float32)
    flow = np.empty((source.rows, source.columns, 2), np.float32)
    _spread(source, target, vectors, stride, cells, sums, flow)
    return flow


@inlined
def _corner(index: int, stride: int, side: int) -> int:
    """Where a patch starts. It stays on the plane if it can."""
    return max(min(index * stride + (stride - PATCH) // 2, side - PATCH), 0)


@inlined
def _reading(
    target: Padded, top: int, left: int, dx: float, dy: float
) -> tuple[int, np.float32, np.float32]:
    """The flat index of a moved patch, and the fractions of a pixel that are left over."""
    x = min(max(np.float32(left + BORDER) + dx, np.float32(0)), np.float32(target.columns + 6))
    y = min(max(np.float32(top + BORDER) + dy, np.float32(0)), np.float32(target.rows + 6))
    column, row = np.int32(x), np.int32(y)
    return row * target.values.shape[1] + column, x - np.float32(column), y - np.float32(row)


@inlined
def _line(values: np.ndarray, at: int, share: np.float32) -> Lanes:
    left = load(values, at)
    return left + (load(values, at + 1) - left) * share


@kernel(allocates=False)
def _search(
    source: Padded,
    target: Padded,
    guess: np.ndarray,
    stride: int,
    cells: np.ndarray,
    vectors: np.ndarray,
) -> None:
    own, other, pitch = source.values, target.values, source.values.shape[1]
    area, zero = np.float32(1 / PATCH**2), np.float32(0)
    for i in range(vectors.shape[0]):
        top = _corner(i, stride, source.rows)
        y = min(top + PATCH // 2, source.rows - 1)
        for j in range(vectors.shape[1]):
            left = _corner(j, stride, source.columns)
            x = min(left + PATCH // 2, source.columns - 1)
            if not cells[y // CELL, x // CELL]:
                continue
            start = (top + BORDER) * pitch + left + BORDER

            sum_x = sum_y = sum_xx = sum_yy = sum_xy = splat(0)
            for at in range(start, start + PATCH * pitch, pitch):
                gx = load(own, at + 1) - load(own, at - 1)
                gy = load(own, at + pitch) - load(own, at - pitch)
                sum_x, sum_y = sum_x + gx, sum_y + gy
                sum_xx, sum_yy, sum_xy = sum_xx + gx * gx, sum_yy + gy * gy, sum_xy + gx * gy
            mean_x, mean_y = total(sum_x) * area, total(sum_y) * area
            xx = total(sum_xx) - mean_x * mean_x / area + np.float32(4 * DAMPING)
            yy = total(sum_yy) - mean_y * mean_y / area + np.float32(4 * DAMPING)
            xy = total(sum_xy) - mean_x * mean_y / area
            scale = np.float32(2) / (xx * yy - xy * xy)

            best_x = best_y = step_x = step_y = zero
            lowest = np.float32(np.inf)
            # The guess, five other candidates, then Gauss-Newton steps from the best of them.
            for turn in range(6 + STEPS):
                if turn == 0:
                    dx, dy = guess[y, x, 0], guess[y, x, 1]
                elif turn == 1 and j:
                    dx, dy = vectors[i, j - 1, 0], vectors[i, j - 1, 1]
                elif turn == 2 and i:
                    dx, dy = vectors[i - 1, j, 0], vectors[i - 1, j, 1]
                elif turn == 3:
                    ahead = min(x + REACH, source.columns - 1)
                    dx, dy = guess[y, ahead, 0], guess[y, ahead, 1]
                elif turn == 4:
                    ahead = min(y + REACH, source.rows - 1)
                    dx, dy = guess[ahead, x, 0], guess[ahead, x, 1]
                elif turn < 6:
                    dx, dy = zero, zero
                else:
                    dx, dy = best_x - step_x, best_y - step_y
                if turn and abs(dx - best_x) + abs(dy - best_y) < (
                    SAME if turn < 6 else SMALL_STEP
                ):
                    continue

                moved, share_x, share_y = _reading(target, top, left, dx, dy)
                upper = _line(other, moved, share_x)
                errors = squares = along_x = along_y = splat(0)
                for at in range(start, start + PATCH * pitch, pitch):
                    moved += pitch
                    lower = _line(other, moved, share_x)
                    error = upper + (lower - upper) * share_y - load(own, at)
                    errors, squares, upper = errors + error, squares + error * error, lower
                    along_x += error * (load(own, at + 1) - load(own, at - 1))
                    along_y += error * (load(own, at + pitch) - load(own, at - pitch))
                # A change of brightness is no mismatch.
                offset = total(errors)
                cost = total(squares) - offset * offset * area
                if cost < lowest:
                    best_x, best_y, lowest = dx, dy, cost
                    p, q = total(along_x) - offset * mean_x, total(along_y) - offset * mean_y
                    step_x, step_y = (yy * p - xy * q) * scale, (xx * q - xy * p) * scale
                    if cost < PERFECT:
                        break
                elif turn >= 6:
                    break
            vectors[i, j, 0], vectors[i, j, 1] = best_x, best_y


@kernel(allocates=False)
def _spread(
    source: Padded,
    target: Padded,
    vectors: np.ndarray,
    stride: int,
    cells: np.ndarray,
    sums: np.ndarray,
    flow: np.ndarray,
) -> None:
    """Each pixel takes the mean vector of the patches on it, weighted by how well it matches."""
    own, other, pitch = source.values, target.values, source.values.shape[1]
    for i in range(vectors.shape[0]):
        top = _corner(i, stride, source.rows)
        for j in range(vectors.shape[1]):
            left = _corner(j, stride, source.columns)
            y, x = (
                min(top + PATCH // 2, source.rows - 1),
                min(left + PATCH // 2, source.columns - 1),
            )
            if not cells[y // CELL, x // CELL]:
                continue
            dx, dy = vectors[i, j, 0], vectors[i, j, 1]
            start = (top + BORDER) * pitch + left + BORDER
            moved, share_x, share_y = _reading(target, top, left, dx, dy)
            upper = _line(other, moved, share_x)
            for at in range(start, start + PATCH * pitch, pitch):
                moved += pitch
                lower = _line(other, moved, share_x)
                error = upper + (lower - upper) * share_y - load(own, at)
                weight, upper = 1 / greater(magnitude(error), 1), lower
                store(sums, at, load(sums, at) + weight)
                store(sums, at + own.size, load(sums, at + own.size) + weight * dx)
                store(sums, at + 2 * own.size, load(sums, at + 2 * own.size) + weight * dy)
    for row in range(np.uint64(source.rows)):
        down = row + np.uint64(BORDER)
        for column in range(np.uint64(source.columns)):
            across = column + np.uint64(BORDER)
            share = np.float32(1) / (sums[0, down, across] + np.float32(1e-20))
            flow[row, column, 0] = sums[1, down, across] * share
            flow[row, column, 1] = sums[2, down, across] * share
