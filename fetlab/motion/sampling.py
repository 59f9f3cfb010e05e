"""`warp(plane, resize_flow(flow, plane.shape))` fused into one pass, a row at a time."""

import numpy as np

from fetlab.motion.boxes import CELL
from fetlab.motion.padded import BORDER, Padded
from fetlab.motion.regions import Regions
from fetlab.runtime.compiled import inlined, kernel
from fetlab.runtime.lanes import (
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

# Rows of the scratch array. From WIDENED on it holds x and y of two rows of the flow.
INSIDE, AT_X, AT_Y, WIDENED, SLOTS = 0, 1, 2, 3, 7


def pulled(source: Padded, flow: np.ndarray, busy: Regions | None = None) -> Padded:
    """`source` along a flow of any size. Its border, and all that is not `busy`, stay put."""
    result, shape = source.values.copy(), source.plane.shape
    columns = (busy or Regions.everywhere(shape)).columns(shape)
    _pull(source, flow, columns, result, scratch_for(source, flow))
    return source._replace(values=result)


def scratch_for(source: Padded, flow: np.ndarray) -> np.ndarray:
    """The room that `pull_row` works in."""
    return np.zeros((SLOTS, max(source.values.shape[1], 2 * flow.shape[1] + WIDTH)), np.float32)


@inlined
def in_row(busy: np.ndarray, y: int) -> slice:
    """The part of `Regions.columns` that says where row `y`'s busy cells begin."""
    return slice(busy[y // CELL], busy[y // CELL + 1])


@inlined
def _cubic(t: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The weights of OpenCV's bicubic kernel at a fraction `t` of a pixel."""
    rest = 1 - t
    outer = t * rest * -0.75
    near = (t * 1.25 - 2.25) * t * t + 1
    return outer * rest, near, 1 - outer - near, outer * t


@inlined
def _flow_row(y: int, rows: int, flow_rows: int) -> tuple[int, np.float32]:
    """The flow's row at or above a row of the plane, and the share of the next."""
    place = max((y + 0.5) * flow_rows / rows - 0.5, 0.0)
    return int(place), np.float32(place - int(place))


@inlined
def _widen(source: Padded, flow: np.ndarray, row: int, xs: np.ndarray, scratch: np.ndarray) -> None:
    """Stretch a row of the flow to the plane's width and pixels, into its parity's slots."""
    flow_rows, flow_columns, _ = flow.shape
    down, across = np.float32(source.rows / flow_rows), np.float32(source.columns / flow_columns)
    pitch, start = scratch.shape[1], min(row, flow_rows - 1) * 2 * flow_columns
    whole = 2 * flow_columns // WIDTH * WIDTH
    for k in range(0, whole, WIDTH):
        store(scratch, AT_X * pitch + k, load(flow, start + k))
    for k in range(whole, 2 * flow_columns):
        scratch[AT_X, np.uint64(k)] = flow.flat[np.uint64(start + k)]
    to, shrink = (WIDENED + row % 2 * 2) * pitch, np.float32(1) / across
    for x in xs:
        place = lesser(greater((counting(x) + 0.5) * shrink - 0.5, 0), flow_columns - 1)
        left = floor(place)
        dx, dy, next_dx, next_dy = gather(scratch, splat(0), left + left, 0, AT_X * pitch)
        store(scratch, to + x, (dx + (place - left) * (next_dx - dx)) * across)
        store(scratch, to + pitch + x, (dy + (place - left) * (next_dy - dy)) * down)


@inlined
def pull_row(
    source: Padded,
    flow: np.ndarray,
    busy: np.ndarray,
    y: int,
    out: np.ndarray,
    start: int,
    scratch: np.ndarray,
) -> None:
    """Write row `y`'s busy cells to `out` from `start` on, and where they lay on the plane.

    That goes to `scratch[INSIDE]`. Rows must come in order, with one `scratch` for each flow: it
    keeps what the next row shares.
    """
    values, rows, columns = source
    stride, pitch = values.shape[1], scratch.shape[1]
    xs = busy[in_row(busy, y)]
    if not len(xs):
        return
    above, share = _flow_row(y, rows, len(flow))
    is_ready = y % CELL or (y and WIDTH * len(busy[in_row(busy, y - 1)]) >= columns)
    fresh = _flow_row(y - 1, rows, len(flow))[0] + 2 if is_ready else 0
    for flow_row in range(max(above, fresh), above + 2):
        _widen(source, flow, flow_row, xs, scratch)

    upper, lower = (WIDENED + above % 2 * 2) * pitch, (WIDENED + 2 - above % 2 * 2) * pitch
    for x in xs:
        dx, dy = load(scratch, upper + x), load(scratch, upper + pitch + x)
        wanted_x = counting(x) + (dx + (load(scratch, lower + x) - dx) * share)
        wanted_y = y + (dy + (load(scratch, lower + pitch + x) - dy) * share)
        at_x = lesser(greater(wanted_x, 0), columns - 1)
        at_y = lesser(greater(wanted_y, 0), rows - 1)
        beyond = magnitude(wanted_x - at_x) + magnitude(wanted_y - at_y)
        store(scratch, INSIDE * pitch + x, greater(1 - beyond, 0))
        store(scratch, AT_X * pitch + x, at_x)
        store(scratch, AT_Y * pitch + x, at_y)

    # In one loop with the above, each step would be too long for the processor to overlap them.
    corner = (BORDER - 1) * (stride + 1)
    for x in xs:
        at_x, at_y = load(scratch, AT_X * pitch + x), load(scratch, AT_Y * pitch + x)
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
def _pull(
    source: Padded, flow: np.ndarray, busy: np.ndarray, out: np.ndarray, scratch: np.ndarray
) -> None:
    for y in range(source.rows):
        pull_row(source, flow, busy, y, out, (y + BORDER) * out.shape[1] + BORDER, scratch)
