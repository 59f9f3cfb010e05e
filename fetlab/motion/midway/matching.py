"""Kernels that match 8x8 patches between two stacks of planes, a row of a patch at a time.

Vectors have shape (2, rows, columns), in the planes' own pixels, for a patch every `stride`
pixels. A patch lies at `phase` between the pictures: it meets the first at `-phase * v` from its
place, and the second at `(1 - phase) * v`. Costs are on the 8-bit scale.
"""

from typing import NamedTuple

import numpy as np

from fetlab.motion.midway.pyramid import MARGIN, locate
from fetlab.runtime.compiled import inlined, kernel
from fetlab.runtime.lanes import (
    Lanes,
    counting,
    greater,
    lesser,
    load,
    magnitude,
    splat,
    store,
    total,
)

single = np.float32

SIDE = 8
_BELL = np.exp(-0.5 * np.square((np.arange(SIDE) - 3.5) / 2.5))
WINDOW = (_BELL / _BELL.sum()).astype(single)

# What a pixel off the picture costs, and how much it counts. Were it cheap, poor matches would
# flee there; did it count in full, a pan would stall at the edge.
UNSEEN, UNSEEN_SAY = single(24), single(0.15)
# The cost of each pixel between a vector and a neighbour's, and the most pixels that count.
SMOOTHNESS, JUMP = single(0.3), single(3)
# The mismatch and the texture that count for little, and the texture that is usual.
NOISE, BLANK, USUAL = single(3), single(4), single(8)
# Vectors this close, in pixels, are not worth comparing; nor is any candidate to so good a match.
ALIKE, PERFECT = single(0.3), single(0.2)
# The mismatch at which a pixel's say in a step halves, and what holds a blank patch in place.
OUTLIER, DAMPING = single(3), single(0.05)
# Ties between neighbours weaken beyond the first of these differences, and fast beyond the second.
SLACK, EDGE = single(0.2), single(2)

# The planes of a system of equations: the vectors, their next values, each patch's normal
# equations, and its ties to the patches on its right and below.
X, Y, NEXT_X, NEXT_Y, XX, XY, YY, P, Q, RIGHT, DOWN, PLANES = range(12)


class Pair(NamedTuple):
    """Two stacks, where the patches lie, how they are judged, and eight floats of room."""

    first: np.ndarray
    second: np.ndarray
    stride: int
    phase: np.float32
    careful: bool
    scratch: np.ndarray


@inlined
def between(planes: np.ndarray, at: int, share: np.float32) -> Lanes:
    """Eight values from `share` of a pixel to the right of a flat index."""
    left = load(planes, at)
    return left + (load(planes, at + 1) - left) * share


@inlined
def _on_screen(start: np.float32, end: np.float32, size: int) -> Lanes:
    """The window along one axis, where neither end of the path has left the picture."""
    low, high = counting(min(start, end) + single(1)), counting(max(start, end))
    return load(WINDOW, 0) * lesser(greater(lesser(low, (size - 2 * MARGIN) - high), 0), 1)


@inlined
def _start(pair: Pair, index: int, motion: np.float32) -> np.float32:
    return single(index * pair.stride + (pair.stride - SIDE) // 2) - pair.phase * motion


@inlined
def _steepness(planes: np.ndarray, at: int, stride: int) -> Lanes:
    here = load(planes, at)
    return magnitude(load(planes, at + 1) - here) + magnitude(load(planes, at + stride) - here)


@inlined
def _mismatch(pair: Pair, i: int, j: int, vx: np.float32, vy: np.float32) -> np.float32:
    """The windowed mean absolute difference, summed over the planes.

    Blank matches blank on both sides of a thin object, and erases it. So a careful cost is divided
    by the texture that both ends have.
    """
    first, second, _, _, _, scratch = pair
    count, rows, columns = first.shape
    x, y = _start(pair, j, vx), _start(pair, i, vy)
    a, a_right, a_down = locate(first, x, y)
    b, b_right, b_down = locate(second, x + vx, y + vy)
    across, down = _on_screen(x, x + vx, columns), _on_screen(y, y + vy, rows)
    store(scratch, 0, down)
    sums = texture = splat(0)
    if pair.careful:
        early = a + (a_right > 0.5) + columns * (a_down > 0.5)
        late = b + (b_right > 0.5) + columns * (b_down > 0.5)
        for row in range(SIDE):
            shared = lesser(_steepness(first, early, columns), _steepness(second, late, columns))
            texture += shared * WINDOW[row]
            early, late = early + columns, late + columns
    for _ in range(count):
        a_above, b_above = between(first, a, a_right), between(second, b, b_right)
        for row in range(SIDE):
            a_below = between(first, a + (row + 1) * columns, a_right)
            b_below = between(second, b + (row + 1) * columns, b_right)
            early = a_above + (a_below - a_above) * a_down
            sums += magnitude(b_above + (b_below - b_above) * b_down - early) * scratch[row]
            a_above, b_above = a_below, b_below
        a, b = a + rows * columns, b + rows * columns
    seen = total(across) * total(down)
    unseen = UNSEEN_SAY * max(single(1) - seen, single(0))
    cost = (total(sums * across) + UNSEEN * unseen) / (seen + unseen)
    if pair.careful:
        cost = (cost + NOISE) * (BLANK + USUAL) / (BLANK + total(texture * load(WINDOW, 0)))
    return cost


@kernel(allocates=False)
def measure(pair: Pair, vectors: np.ndarray, costs: np.ndarray) -> None:
    """Replace each of `costs` that is not zero by its patch's mismatch."""
    for i in range(costs.shape[0]):
        for j in range(costs.shape[1]):
            if costs[i, j]:
                costs[i, j] = _mismatch(pair, i, j, vectors[0, i, j], vectors[1, i, j])


@inlined
def _roughness(vectors: np.ndarray, i: int, j: int, vx: np.float32, vy: np.float32) -> np.float32:
    """What it costs a vector to differ from the four around it."""
    _, rows, columns = vectors.shape
    distance = single(0)
    for side in range(4):
        row = np.uintp(min(max(i + (side == 0) - (side == 1), 0), rows - 1))
        column = np.uintp(min(max(j + (side == 2) - (side == 3), 0), columns - 1))
        distance += min(abs(vectors[0, row, column] - vx) + abs(vectors[1, row, column] - vy), JUMP)
    return SMOOTHNESS * distance


@kernel(allocates=False)
def borrow(
    pair: Pair,
    vectors: np.ndarray,
    costs: np.ndarray,
    offsets: np.ndarray,
    candidates: np.ndarray,
    step: int,
) -> None:
    """Let each patch in turn take a better vector: from `offsets` away, or from a candidate field.

    `step` is 1 or -1: the direction of the sweep, along which a good vector travels any distance.
    """
    rows, columns = costs.shape
    for down in range(rows):
        i = down if step > 0 else rows - 1 - down
        for across in range(columns):
            j = across if step > 0 else columns - 1 - across
            if costs[i, j] < PERFECT:
                continue
            best_x, best_y, lowest = vectors[0, i, j], vectors[1, i, j], single(-1)
            for turn in range(len(offsets) + len(candidates)):
                if turn < len(offsets):
                    row = np.uintp(min(max(i + step * offsets[turn, 0], 0), rows - 1))
                    column = np.uintp(min(max(j + step * offsets[turn, 1], 0), columns - 1))
                    vx, vy = vectors[0, row, column], vectors[1, row, column]
                else:
                    candidate = turn - len(offsets)
                    vx, vy = candidates[candidate, 0, i, j], candidates[candidate, 1, i, j]
                if abs(vx - best_x) + abs(vy - best_y) < ALIKE:
                    continue
                if lowest < 0:
                    lowest = costs[i, j] + _roughness(vectors, i, j, best_x, best_y)
                penalty = _roughness(vectors, i, j, vx, vy)
                if penalty < lowest:
                    cost = _mismatch(pair, i, j, vx, vy)
                    if cost + penalty < lowest:
                        best_x, best_y, lowest, costs[i, j] = vx, vy, cost + penalty, cost
            vectors[0, i, j], vectors[1, i, j] = best_x, best_y


@inlined
def _slope(first: np.ndarray, a: int, second: np.ndarray, b: int, step: int) -> Lanes:
    ahead = load(first, a + step) + load(second, b + step)
    return (ahead - load(first, a - step) - load(second, b - step)) * 0.25


@kernel(allocates=False)
def linearise(pair: Pair, vectors: np.ndarray, system: np.ndarray) -> None:
    """Each patch's Lucas-Kanade equations, reweighted towards the least absolute error.

    They take the first plane alone. `system` has a blank row above the patches and one below.
    """
    first, second, _, _, _, scratch = pair
    _, rows, columns = first.shape
    for i in range(vectors.shape[1]):
        for j in range(vectors.shape[2]):
            vx, vy = vectors[0, i, j], vectors[1, i, j]
            x, y = _start(pair, j, vx), _start(pair, i, vy)
            a, a_right, a_down = locate(first, x, y)
            b, b_right, b_down = locate(second, x + vx, y + vy)
            across = _on_screen(x, x + vx, columns)
            store(scratch, 0, _on_screen(y, y + vy, rows))
            a_near = (a_right > 0.5) + columns * (a_down > 0.5)
            b_near = (b_right > 0.5) + columns * (b_down > 0.5)
            xx = xy = yy = p = q = splat(0)
            a_above, b_above = between(first, a, a_right), between(second, b, b_right)
            for row in range(SIDE):
                gx = _slope(first, a + a_near, second, b + b_near, 1)
                gy = _slope(first, a + a_near, second, b + b_near, columns)
                a, b = a + columns, b + columns
                a_below, b_below = between(first, a, a_right), between(second, b, b_right)
                early = a_above + (a_below - a_above) * a_down
                change = b_above + (b_below - b_above) * b_down - early
                a_above, b_above = a_below, b_below
                say = scratch[row] / (magnitude(change) + OUTLIER)
                wx, wy = say * gx, say * gy
                xx, xy, yy = xx + wx * gx, xy + wx * gy, yy + wy * gy
                p, q = p + wx * change, q + wy * change
            sxx, syy = total(xx * across) + DAMPING, total(yy * across) + DAMPING
            sxy = total(xy * across)
            system[X, i + 1, j], system[Y, i + 1, j] = vx, vy
            system[XX, i + 1, j], system[XY, i + 1, j], system[YY, i + 1, j] = sxx, sxy, syy
            system[P, i + 1, j] = sxx * vx + sxy * vy - total(p * across)
            system[Q, i + 1, j] = sxy * vx + syy * vy - total(q * across)


@kernel(allocates=False)
def relax(system: np.ndarray, rounds: int) -> None:
    """Pairs of Jacobi steps on the patches' equations, tied together except across motion edges."""
    _, rows, columns = system.shape
    size = rows * columns
    for turn in range(2 * rounds):
        now, then = (NEXT_X * size, X * size) if turn & 1 else (X * size, NEXT_X * size)
        for at in range(columns, size - columns, SIDE):
            vx, vy = load(system, now + at), load(system, now + size + at)
            p, q, ties = load(system, P * size + at), load(system, Q * size + at), splat(1e-6)
            for side in range(4):
                step = (columns if side & 1 else 1) * (-1 if side & 2 else 1)
                ux, uy = load(system, now + at + step), load(system, now + size + at + step)
                apart = magnitude(ux - vx) + magnitude(uy - vy)
                tie = load(system, (RIGHT + (side & 1)) * size + at + min(step, 0))
                tie = tie * EDGE / ((apart + SLACK) * (apart + EDGE))
                p, q, ties = p + tie * ux, q + tie * uy, ties + tie
            xx, yy = load(system, XX * size + at) + ties, load(system, YY * size + at) + ties
            xy = load(system, XY * size + at)
            scale = 1 / (xx * yy - xy * xy)
            store(system, then + at, (yy * p - xy * q) * scale)
            store(system, then + size + at, (xx * q - xy * p) * scale)
