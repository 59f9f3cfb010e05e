"""The solver's sweep and the correction, fused. Their tests have the same in plain NumPy.

Each makes one pass down the picture. The last five rows of every difference wait in a *ring* that
stays in the processor's cache, and a row is finished when the two below it have arrived.

Only the busy cells are visited. At their rim, which is still, the ring holds older rows' noise.
"""

import math
from collections.abc import Callable
from functools import partial

import cv2
import numpy as np

from fetlab.motion.padded import BORDER, Padded
from fetlab.motion.sampling import INSIDE, in_row, pull_row, scratch_for
from fetlab.runtime.compiled import inlined, kernel
from fetlab.runtime.lanes import WIDTH, Lanes, load, magnitude, root, splat, store
from fetlab.superresolution.steered.terms import (
    SIDE,
    TUNING,
    Link,
    Pair,
    Tuning,
    smoothed,
)

REACH = SIDE // 2
# The gates that need only the detail and the moving mismatches. Unlearned weights use no others.
FIRST_GATES = 2


def relaxer(
    halves: Pair, links: list[Link], busy: np.ndarray, tuning: Tuning = TUNING
) -> Callable[[], None]:
    """Each call is a step of a frame's half exposures towards their links, in place."""
    first, pitch = halves[0], halves[0].values.shape[1]
    scratch = np.stack([scratch_for(first, link.flow) for link in links])
    ring = np.zeros((len(links), 2, SIDE, pitch), np.float32)
    # A row's step waits until the links between the two halves have done with reading that row.
    inner = [link.flow for link in links if link.closing == 2]
    reach = max(cv2.norm(flow, cv2.NORM_INF) * first.rows / len(flow) for flow in inner)
    waiting = min(math.ceil(reach) + REACH, first.rows)
    sums, step = np.zeros((2, pitch), np.float32), np.empty((waiting + 1, pitch), np.float32)
    # The kernel is compiled for four links, of which a shot's first and last frames lack one.
    four = tuple(links[min(at, len(links) - 1)] for at in range(4))
    return partial(_relax, halves, four, busy, ring, sums, scratch, step, *tuning[:3])


def correct(
    halves: Pair,
    outer: list[Link],
    others: list[Pair],
    weights: np.ndarray,
    busy: np.ndarray,
    detail: Padded,
) -> None:
    """Write a frame's `detail` plus the weighted terms, given its one or two outer links."""
    first, second = halves
    smooth = smoothed(cv2.addWeighted(first.values, 0.5, second.values, -0.5, 0))
    ring = np.zeros((7, SIDE, first.values.shape[1]), np.float32)
    levels = np.ones((8, ring.shape[2]), np.float32)
    sides = (outer[0], outer[-1]), (others[0], others[-1])
    scratch = np.stack([scratch_for(first, link.flow) for link in sides[0]])
    weights = weights if weights[FIRST_GATES:].any() else weights[:FIRST_GATES]
    _correct(halves, *sides, busy, smooth, weights, ring, levels, scratch, detail.values)


@inlined
def extend(plane: Padded) -> None:
    """Fill the border again from the plane's edges."""
    values, pitch = plane.values, plane.values.shape[1]
    bottom, right = BORDER + plane.rows, BORDER + plane.columns
    for y in range(BORDER, bottom):
        store(values, y * pitch, splat(values[y, BORDER]))
        for x in (right, pitch - WIDTH):
            store(values, y * pitch + x, splat(values[y, right - 1]))
    for y in range(BORDER):
        for x in range(0, pitch, WIDTH):
            store(values, y * pitch + x, load(values, BORDER * pitch + x))
            store(values, (bottom + y) * pitch + x, load(values, (bottom - 1) * pitch + x))


@inlined
def _column_sums(
    ring: np.ndarray,
    start: int,
    y: int,
    xs: np.ndarray,
    like: Padded,
    squared: bool,
    out: np.ndarray,
    to: int,
) -> None:
    """Sum the squares or magnitudes of the ring's rows around row `y`, into row `to` of `out`."""
    pitch, last = like.values.shape[1], like.rows - 1
    for x in xs:
        column = splat(0)
        for down in range(-REACH, REACH + 1):
            value = load(ring, start + min(max(y + down, 0), last) % SIDE * pitch + x)
            column += value * value if squared else magnitude(value)
        store(out, to * pitch + BORDER + x, column)
    for k in range(REACH):
        out[to, BORDER - 1 - k] = out[to, BORDER]
        out[to, BORDER + like.columns + k] = out[to, BORDER + like.columns - 1]


@inlined
def _mean(sums: np.ndarray, at: int) -> Lanes:
    across = load(sums, at - REACH)
    for k in range(1 - REACH, REACH + 1):
        across += load(sums, at + k)
    return across * (1 / SIDE**2)


@kernel(allocates=False)
def _relax(
    halves: Pair,
    links: tuple[Link, ...],
    busy: np.ndarray,
    ring: np.ndarray,
    sums: np.ndarray,
    scratch: np.ndarray,
    step: np.ndarray,
    mismatch: float,
    damping: float,
    over_relaxation: float,
) -> None:
    first, second = halves[0].values, halves[1].values
    rows, pitch = halves[0].rows, first.shape[1]
    for y in range(rows + REACH + len(step)):
        done = y - REACH - len(step)
        if done >= 0:
            at, waited = (done + BORDER) * pitch + BORDER, done % len(step) * pitch
            for x in busy[in_row(busy, done)]:
                store(first, at + x, load(first, at + x) + load(step, waited + x))
                store(second, at + x, load(second, at + x) - load(step, waited + x))
        for k in range(len(ring) if y < rows else 0):
            link, slot = links[k], (2 * k * SIDE + y % SIDE) * pitch
            own, at = halves[link.half].values, (y + BORDER) * pitch + BORDER
            room = scratch[k]
            pull_row(link.other, link.flow, busy, y, ring, slot, room)
            for x in busy[in_row(busy, y)]:
                store(ring, slot + x, load(ring, slot + x) - load(own, at + x))
                store(ring, slot + SIDE * pitch + x, load(room, INSIDE * room.shape[1] + x))
        xs = busy[in_row(busy, min(max(y - REACH, 0), rows - 1))]
        if not REACH <= y < rows + REACH or not len(xs):
            continue
        at, to = (y - REACH + BORDER) * pitch + BORDER, (y - REACH) % len(step) * pitch
        for x in xs:
            store(step, to + x, (load(first, at + x) - load(second, at + x)) * (-damping / 2))
            store(sums, pitch + x, splat(damping))
        for k in range(len(ring)):
            _column_sums(ring, 2 * k * SIDE * pitch, y - REACH, xs, halves[0], True, sums, 0)
            slot = (2 * k * SIDE + (y - REACH) % SIDE) * pitch
            sign, closing = np.float32(1 - 2 * links[k].half), np.float32(links[k].closing)
            for x in xs:
                inside = load(ring, slot + SIDE * pitch + x)
                weight = inside * mismatch / root(_mean(sums, BORDER + x) + mismatch**2)
                store(step, to + x, load(step, to + x) + sign * weight * load(ring, slot + x))
                store(sums, pitch + x, load(sums, pitch + x) + closing * weight)
        for x in xs:
            store(step, to + x, load(step, to + x) * over_relaxation / load(sums, pitch + x))
    for half in halves:
        extend(half)


@inlined
def _share(one: Lanes, other: Lanes) -> Lanes:
    return one * one / (one * one + other * other) - 0.5


@kernel(allocates=False)
def _correct(
    halves: Pair,
    outer: tuple[Link, Link],
    others: tuple[Pair, Pair],
    busy: np.ndarray,
    smooth: np.ndarray,
    weights: np.ndarray,
    ring: np.ndarray,
    levels: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Ring 0 holds the detail; 1 to 3 and 4 to 6 hold each half's three differences."""
    first, second = halves[0].values, halves[1].values
    rows, pitch = halves[0].rows, first.shape[1]
    lap = SIDE * pitch
    for y in range(rows + REACH):
        at, slot = (y + BORDER) * pitch + BORDER, y % SIDE * pitch
        for half in range(2 if y < rows else 0):
            link, start = outer[half], slot + (1 + 3 * half) * lap
            early, late = others[half][0].values, others[half][1].values
            gain = np.float32(1 if link.half == half else -0.5)
            pull_row(link.other, link.flow, busy, y, ring, start, scratch[half])
            for x in busy[in_row(busy, y)]:
                a, b = load(first, at + x), load(second, at + x)
                own, change = (
                    b if link.half else a,
                    load(early, at + x) + load(late, at + x) - a - b,
                )
                store(ring, slot + x, (a - b) * 0.5)
                store(ring, start + x, (load(ring, start + x) - own) * gain)
                store(ring, start + lap + x, (load(link.other.values, at + x) - own) * gain)
                store(ring, start + 2 * lap + x, change * 0.5 * gain)
        xs = busy[in_row(busy, max(y - REACH, 0))]
        if y < REACH or not len(xs):
            continue
        at, slot = at - REACH * pitch, (y - REACH) % SIDE * pitch
        for k in range(7):
            if len(weights) == FIRST_GATES and k not in (0, 1, 4):
                continue
            _column_sums(ring, k * lap, y - REACH, xs, halves[0], False, levels, 7)
            for x in xs:
                store(levels, k * pitch + x, _mean(levels, 7 * pitch + BORDER + x) + 0.5)
        for x in xs:
            early_misfit, late_misfit = load(levels, pitch + x), load(levels, 4 * pitch + x)
            doubtful = _share(early_misfit + late_misfit, load(levels, x) * 2)
            occluded = _share(early_misfit, late_misfit)
            starting = _share(load(levels, 3 * pitch + x), load(levels, 6 * pitch + x))
            detail = result = load(ring, slot + x)
            for half in range(2):
                k, sign = 1 + 3 * half, np.float32(1 - 2 * half)
                standing = _share(load(levels, k * pitch + x), load(levels, (k + 1) * pitch + x))
                gates = splat(0.5), doubtful, occluded * sign, standing, starting * sign
                moving, still = load(ring, slot + k * lap + x), load(ring, slot + (k + 1) * lap + x)
                change = load(ring, slot + (k + 2) * lap + x)
                for gate in range(5):
                    if gate == len(weights):
                        break
                    own = detail * weights[gate, 0] + load(smooth, at + x) * weights[gate, 1]
                    side = moving * weights[gate, 2] + still * weights[gate, 3]
                    result += gates[gate] * (own + (side + change * weights[gate, 4]) * sign)
            store(out, at + x, result)
