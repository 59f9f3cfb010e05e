"""`warp(plane, resize_flow(flow, plane.shape))` fused into one pass, a row at a time."""

import numpy as np

from fetlab.compiled import inlined, kernel
from fetlab.lanes import (
    WIDTH,
    Lanes,
    all_equal,
    counting,
    first,
    floor,
    gather,
    greater,
    lesser,
    load,
    magnitude,
    splat,
    store,
)
from fetlab.motion.padded import BORDER, Padded


def pulled(source: Padded, flow: np.ndarray) -> Padded:
    """`source` along a flow of any size. The result's border is zero."""
    result = np.zeros_like(source.values)
    _pull(source, flow, result, scratch_for(source, flow))
    return Padded(result, source.rows, source.columns)


def scratch_for(source: Padded, flow: np.ndarray) -> np.ndarray:
    """The room that `pull_row` works in."""
    return np.zeros((2, max(source.values.shape[1], 2 * flow.shape[1] + WIDTH)), np.float32)


@inlined
def _cubic(t: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The weights of OpenCV's bicubic kernel at a fraction `t` of a pixel."""
    rest = 1 - t
    outer = t * rest * -0.75
    near = (t * 1.25 - 2.25) * t * t + 1
    return outer * rest, near, 1 - outer - near, outer * t


@kernel(allocates=False)
def pull_row(
    source: Padded, flow: np.ndarray, y: int, out: np.ndarray, start: int, scratch: np.ndarray
) -> None:
    """Write row `y` to `out` from `start` on, and to `scratch[1]` whether it lay on the plane."""
    values, rows, columns = source
    stride = values.shape[1]
    flow_rows, flow_columns, _ = flow.shape
    down, across = np.float32(rows / flow_rows), np.float32(columns / flow_columns)
    place = max((y + 0.5) * flow_rows / rows - 0.5, 0.0)
    above = int(place)
    below, share = min(above + 1, flow_rows - 1), np.float32(place - above)
    for k in range(2 * flow_columns):
        upper = flow.flat[np.uint64(above * 2 * flow_columns + k)]
        lower = flow.flat[np.uint64(below * 2 * flow_columns + k)]
        scratch[0, np.uint64(k)] = upper + share * (lower - upper)

    shrink, corner = np.float32(1) / across, (BORDER - 1) * (stride + 1)
    for x in range(0, columns, WIDTH):
        here = counting(x)
        place_x = lesser(greater((here + 0.5) * shrink - 0.5, 0), flow_columns - 1)
        left = floor(place_x)
        dx, dy, next_dx, next_dy = gather(scratch, splat(0), left + left, 0, 0)
        wanted_x = here + (dx + (place_x - left) * (next_dx - dx)) * across
        wanted_y = y + (dy + (place_x - left) * (next_dy - dy)) * down
        at_x = lesser(greater(wanted_x, 0), columns - 1)
        at_y = lesser(greater(wanted_y, 0), rows - 1)
        beyond = magnitude(wanted_x - at_x) + magnitude(wanted_y - at_y)
        store(scratch, scratch.shape[1] + x, greater(1 - beyond, 0))

        column, row = floor(at_x), floor(at_y)
        a, b, c, d = _cubic(at_x - column)
        weights, value = _cubic(at_y - row), splat(0)
        if all_equal(row, first(row)) and all_equal(column, counting(first(column))):
            # Mostly, neighbours move by the same whole number of pixels, and can be read together.
            at = corner + int(first(row)) * stride + int(first(column))
            for k in range(4):
                p, q = load(values, at), load(values, at + 1)
                r, s = load(values, at + 2), load(values, at + 3)
                value += weights[k] * (a * p + b * q + c * r + d * s)
                at += stride
        else:
            for k in range(4):
                p, q, r, s = gather(values, row, column, stride, corner + k * stride)
                value += weights[k] * (a * p + b * q + c * r + d * s)
        store(out, start + x, value)


@kernel(allocates=False)
def _pull(source: Padded, flow: np.ndarray, out: np.ndarray, scratch: np.ndarray) -> None:
    for y in range(source.rows):
        pull_row(source, flow, y, out, (y + BORDER) * out.shape[1] + BORDER, scratch)
