"""The kernel that draws a picture as a weighted mean of overlapping 16x16 patches.

Each patch is read from both frames, compared, weighed and added up while it is in cache.
tests/interpolation/aligned/test_plain.py says the same in NumPy.
"""

from typing import NamedTuple

import numpy as np

from fetlab.motion.midway.pyramid import MARGIN, locate
from fetlab.runtime.compiled import inlined, kernel
from fetlab.runtime.lanes import (
    Lanes,
    greater,
    high_twice,
    lesser,
    load,
    low_twice,
    magnitude,
    pair_sums,
    splat,
    store,
    total,
)

single = np.float32

SIDE, TAPS, FRACTIONS = 16, 8, 64
AREA = SIDE * SIDE
_ARCH = np.sin(np.pi * (np.arange(SIDE) + 0.5) / SIDE)
WINDOW = (np.outer(_ARCH, _ARCH) / _ARCH.sum() ** 2).astype(single)
# Smooths the mismatch: its centre, and the taps one and two pixels out.
CENTRE, NEAR, FAR = single(0.3), single(0.22), single(0.13)
# The most that a path can mismatch if one of its ends is hidden.
LONE = single(12)

# A row of `paths`: the patch's corner; how far from there it lies in each frame; its weight; the
# doubt of a perfect match, and how much the whole patch's mismatch adds; a factor on the odds of
# the later frame; and its kind.
X, Y, EARLY_X, EARLY_Y, LATE_X, LATE_Y, PRIOR, FLOOR, WIDE, LEAN, KIND, COLUMNS = range(12)
# A candidate is weighed by its mismatch; a calm patch is not; one in front covers all others.
CANDIDATE, CALM, FRONT = range(3)
# Visibilities other than 1: off the picture or beside something in front, and in front.
HIDDEN, IN_FRONT = single(1e-3), single(1e-6)

# Places in the scratch array, and the length of a row of mismatches with its margins.
EARLY, LATE, SHARE, DOUBT, WEIGHT, ROWS, SEEN, ROUGH, SCRATCH = (
    AREA * k for k in (0, 3, 6, 7, 8, 9, 10, 11, 13)
)
LINE = SIDE + 8


def _filters() -> np.ndarray:
    """For each fraction of a pixel, the least-squares taps for a 1/f² spectrum up to f = 0.4."""
    frequencies, taps = np.linspace(0, 0.4, 100), np.arange(TAPS) - 3
    wanted = np.linspace(0, 1, FRACTIONS + 1)
    apart = taps[:, None] - np.concatenate([taps, wanted])
    covariance = np.cos(2 * np.pi * apart[..., None] * frequencies) @ (1 / (frequencies**2 + 4e-4))
    filters = np.linalg.solve(covariance[:, :TAPS], covariance[:, TAPS:]).T.round(7)
    return (filters / filters.sum(axis=1, keepdims=True)).astype(single, order="C")


FILTERS = _filters()


class End(NamedTuple):
    """One of the two frames: padded stacks of its luma, its chroma and its luma's visibility."""

    luma: np.ndarray
    chroma: np.ndarray
    visibility: np.ndarray


@inlined
def _filtered(values: np.ndarray, at: int, step: int, taps: tuple[np.float32, ...]) -> Lanes:
    a = load(values, at) * taps[0] + load(values, at + step) * taps[1]
    b = load(values, at + 2 * step) * taps[2] + load(values, at + 3 * step) * taps[3]
    a += load(values, at + 4 * step) * taps[4]
    b += load(values, at + 5 * step) * taps[5]
    return a + load(values, at + 6 * step) * taps[6] + (b + load(values, at + 7 * step) * taps[7])


@inlined
def _taps(fraction: np.float32) -> tuple[np.float32, ...]:
    row = FILTERS[int(fraction * single(FRACTIONS) + single(0.5))]
    return row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7]


@inlined
def read(
    stack: np.ndarray,
    plane: int,
    x: np.float32,
    y: np.float32,
    rows: int,
    columns: int,
    scratch: np.ndarray,
    to: int | np.intp,
) -> None:
    """A patch from between the pixels of a plane, into `scratch` from `to` on, `SIDE` to a row."""
    at, right, down = locate(stack, x, y)
    stride = stack.shape[2]
    at += plane * stack.shape[1] * stride
    across, along = _taps(right), _taps(down)
    for left in range(0, columns, 8):
        if right + down == 0:
            for row in range(rows):
                store(scratch, to + row * SIDE + left, load(stack, at + row * stride + left))
            continue
        for row in range(rows + TAPS - 1):
            start = at + (row - 3) * stride + left - 3
            store(scratch, ROWS + 8 * row, _filtered(stack, start, 1, across))
        for row in range(rows):
            store(scratch, to + row * SIDE + left, _filtered(scratch, ROWS + 8 * row, 8, along))


@inlined
def _add(sums: np.ndarray, at: int, values: Lanes) -> None:
    store(sums, at, load(sums, at) + values)


@inlined
def _change(scratch: np.ndarray, at: int) -> Lanes:
    return magnitude(load(scratch, LATE + at) - load(scratch, EARLY + at))


@inlined
def _smoothed(scratch: np.ndarray, a: int, b: int, c: int, d: int, e: int) -> Lanes:
    near, far = load(scratch, b) + load(scratch, d), load(scratch, a) + load(scratch, e)
    return load(scratch, c) * CENTRE + near * NEAR + far * FAR


@inlined
def _weigh(path: np.ndarray, colours: int, down: int, across: int, scratch: np.ndarray) -> None:
    """Scale each pixel's weight by the window, the prior and how well its two ends match."""
    overall = splat(0)
    for row in range(SIDE):
        for half in range(2):
            at = row * SIDE + 8 * half
            change = _change(scratch, at)
            if colours:
                where = AREA + (row >> (down - 1)) * SIDE + 8 * half * (2 - across)
                hue = _change(scratch, where) + _change(scratch, AREA + where)
                change += hue if across == 1 else high_twice(hue) if half else low_twice(hue)
            change -= greater(change - LONE, 0) * (1 - load(scratch, SEEN + at))
            store(scratch, ROUGH + row * LINE + 4 + 8 * half, change)
            overall += change * load(WINDOW, at)
        start = np.uintp(ROUGH + row * LINE + 2)
        scratch[start] = scratch[start + np.uintp(1)] = scratch[start + np.uintp(2)]
        end = start + np.uintp(SIDE + 1)
        scratch[end + np.uintp(2)] = scratch[end + np.uintp(1)] = scratch[end]
    for row in range(SIDE):
        for half in range(2):
            at = ROUGH + row * LINE + 4 + 8 * half
            smooth = _smoothed(scratch, at - 2, at - 1, at, at + 1, at + 2)
            store(scratch, DOUBT + row * SIDE + 8 * half, smooth)
    floor, prior = path[FLOOR] + path[WIDE] * total(overall), path[PRIOR]
    for row in range(SIDE):
        up, higher = min(row, 1) * SIDE, min(row, 2) * SIDE
        below, lower = min(SIDE - 1 - row, 1) * SIDE, min(SIDE - 1 - row, 2) * SIDE
        for half in range(2):
            at = row * SIDE + 8 * half
            c = DOUBT + at
            doubt = floor + _smoothed(scratch, c - higher, c - up, c, c + below, c + lower)
            weight = load(scratch, WEIGHT + at) * load(WINDOW, at) * prior
            store(scratch, WEIGHT + at, weight / (doubt * doubt * doubt))


@inlined
def _mixed(scratch: np.ndarray, at: int, share: Lanes) -> Lanes:
    early = load(scratch, EARLY + at)
    return early + (load(scratch, LATE + at) - early) * share


@kernel(allocates=False)
def draw(
    ends: tuple[End, End],
    paths: np.ndarray,
    phase: np.float32,
    steps: tuple[int, int],
    sums: np.ndarray,
    chroma_sums: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add patches to `sums` and `chroma_sums`, whose planes are the weight and the weighted values.

    A third plane of `sums`, if there is one, takes the weighted squares. `steps` are the luma
    pixels for each chroma sample, down and across. Corners are even, and less than `SIDE` outside.
    """
    down, across = steps
    stride, chroma_stride = sums.shape[2], chroma_sums.shape[2]
    size, chroma_size = sums.shape[1] * stride, chroma_sums.shape[1] * chroma_stride
    colours, rows, columns = len(ends[0].chroma), SIDE // down, SIDE // across
    for path in paths:
        a = b = 0
        for side in range(2):
            end, to = ends[side], LATE * side
            x, y = path[X] + path[EARLY_X + 2 * side], path[Y] + path[EARLY_Y + 2 * side]
            a, b = b, locate(end.visibility, x + single(0.5), y + single(0.5))[0]
            for plane in range(1 + colours):
                if plane == 1:
                    x, y = x / single(across), y / single(down)
                stack, index = (end.chroma, plane - 1) if plane else (end.luma, 0)
                high, wide = (rows, columns) if plane else (SIDE, SIDE)
                read(stack, index, x, y, high, wide, scratch, to + plane * AREA)

        kind, prior, odds = path[KIND], path[PRIOR], phase * path[LEAN]
        for row in range(SIDE):
            for left in range(0, SIDE, 8):
                early = load(ends[0].visibility, a + row * stride + left)
                late = load(ends[1].visibility, b + row * stride + left)
                share = late * odds / (early * (single(1) - phase) + late * odds)
                store(scratch, SHARE + row * SIDE + left, share)
                if kind == CANDIDATE:
                    weight = greater(early, late)
                    store(scratch, SEEN + row * SIDE + left, lesser(early, late))
                elif kind == CALM:
                    weight = splat(prior)
                else:
                    weight = greater(HIDDEN - early - late, 0) * prior
                store(scratch, WEIGHT + row * SIDE + left, weight)
        if kind == CANDIDATE:
            _weigh(path, colours, down, across, scratch)

        corner = (int(path[Y]) + MARGIN) * stride + int(path[X]) + MARGIN
        for row in range(SIDE):
            for left in range(0, SIDE, 8):
                at, to = row * SIDE + left, corner + row * stride + left
                weight = load(scratch, WEIGHT + at)
                value = _mixed(scratch, at, load(scratch, SHARE + at))
                _add(sums, to, weight)
                _add(sums, size + to, weight * value)
                if len(sums) > 2:
                    _add(sums, 2 * size + to, weight * value * value)

        corner = (int(path[Y]) // down + MARGIN) * chroma_stride + int(path[X]) // across + MARGIN
        for row in range(rows if colours else 0):
            for left in range(0, columns, 8):
                at, to = row * down * SIDE + left, corner + row * chroma_stride + left
                weight, share = load(scratch, WEIGHT + at), load(scratch, SHARE + at)
                if across == 2:
                    weight = pair_sums(weight, load(scratch, WEIGHT + at + 8))
                    share = pair_sums(share, load(scratch, SHARE + at + 8)) * 0.5
                _add(chroma_sums, to, weight)
                for plane in range(1, 3):
                    value = _mixed(scratch, plane * AREA + row * SIDE + left, share)
                    _add(chroma_sums, plane * chroma_size + to, weight * value)
