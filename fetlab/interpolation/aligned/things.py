"""Small things that move further than their own size, which a search from coarse to fine loses.

Once the backdrop is aligned, such a thing leaves two like spots of opposite sign in the difference
of the frames: where it was, and where it is.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.midway.field import Field
from fetlab.motion.midway.pyramid import MARGIN, Pyramid, inner

# On the 8-bit scale, the difference that makes a spot.
SPOT = 20.0
# A spot's least area in pixels at half size, the least share of its box that it fills, and its
# longest side and its longest way as shares of the picture's longer side.
MIN_AREA, MIN_FILL, MAX_SIDE, MAX_WAY = 5, 0.4, 0.15, 0.35
MAX_SPOTS = 16
# The most that a thing may differ from itself, as a share of its contrast with the backdrop.
MAX_MISMATCH = 0.25
# The share of its rim that must differ from a thing, and pixels that the spots may be off by.
MIN_RIM, SLACK = 0.8, 3
# Parts of a larger object leave spots too, and drawn on their own they would tear it. A thing
# stands apart if backdrop is at least this share of what is around it.
APART = 0.85

_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


class Thing(NamedTuple):
    """Its mask within a box, that box's corner (x, y) in the first frame, and its motion."""

    mask: np.ndarray
    corner: np.ndarray
    motion: np.ndarray


class _Spot(NamedTuple):
    """A mask with a blank rim, at half size, and its corner midway between the frames."""

    mask: np.ndarray
    corner: np.ndarray
    area: int


def find_things(first: Pyramid, second: Pyramid, backdrop: Field, found: Field) -> list[Thing]:
    """The things that clearly move against `backdrop`; `found` is the search's midway motion."""
    planes = _aligned(first, second, backdrop)
    change = planes[0] - planes[1]
    sizes = np.sort(np.abs(change[::8, ::8]), axis=None)
    limit = max(SPOT, 4 * float(sizes[len(sizes) // 2]))
    things, side = [], max(first.whole) / 2
    brighter, darker = _spots(change > limit, side), _spots(change < -limit, side)
    for starts, stops, sign in ((brighter, darker, 1), (darker, brighter, -1)):
        starts = [spot for spot in starts if stops and _stands_out(spot, planes[0], sign, limit)]
        stops = [spot for spot in stops if starts and _stands_out(spot, planes[1], sign, limit)]
        for start, stop in _pairs(starts, stops, MAX_WAY * side):
            contrast = float(np.abs(_box(change, start)[start.mask]).mean())
            if thing := _matched(first, second, backdrop, found, (start, stop), contrast):
                things.append(thing)
    return things


def _aligned(first: Pyramid, second: Pyramid, backdrop: Field) -> list[np.ndarray]:
    """The luma of both frames at half size, with the backdrop where it is midway."""
    rows, columns = inner(first.levels[1]).shape[1:]
    zoom, planes = backdrop.step / 2, []
    x, y = (cv2.resize(v / 4, None, None, zoom, zoom)[:rows, :columns] for v in backdrop.values)
    across = np.arange(MARGIN, MARGIN + columns, dtype=np.float32)
    down = np.arange(MARGIN, MARGIN + rows, dtype=np.float32)[:, None]
    for frame, where in ((first, (across - x, down - y)), (second, (across + x, down + y))):
        planes.append(
            cv2.remap(frame.levels[1][0], *where, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        )
    return planes


def _spots(marked: np.ndarray, side: float) -> list[_Spot]:
    """The largest compact patches of a mask that keep clear of its edges."""
    solid = cv2.morphologyEx(marked.view(np.uint8), cv2.MORPH_OPEN, _CROSS)
    outlines, _ = cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    spots = []
    for outline in sorted(outlines, key=len, reverse=True)[: 3 * MAX_SPOTS]:
        x, y, width, height = cv2.boundingRect(outline)
        clear = min(x, y, marked.shape[1] - x - width, marked.shape[0] - y - height) >= 2
        if not clear or max(width, height) > MAX_SIDE * side:
            continue
        mask = np.zeros((height + 4, width + 4), np.uint8)
        cv2.fillPoly(mask, [outline], 1, offset=(2 - x, 2 - y))
        if (area := cv2.countNonZero(mask)) >= max(MIN_AREA, MIN_FILL * width * height):
            spots.append(_Spot(mask.view(bool), np.array([x - 2, y - 2]), area))
    return spots[:MAX_SPOTS]


def _box(plane: np.ndarray, spot: _Spot) -> np.ndarray:
    (x, y), (rows, columns) = spot.corner, spot.mask.shape
    return plane[y : y + rows, x : x + columns]


def _grown(mask: np.ndarray, pixels: int) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * pixels + 1,) * 2, np.uint8)).view(bool)


def _stands_out(spot: _Spot, plane: np.ndarray, sign: int, limit: float) -> bool:
    """Whether a spot is a thing in this frame: not the gap it left, nor a larger one's edge."""
    values = sign * _box(plane, spot)
    highest = cv2.mean(values, spot.mask.view(np.uint8))[0] - limit
    rows, columns = values.shape
    # Most spots are edges, and four pixels give them away.
    sides = (0, columns // 2), (-1, columns // 2), (rows // 2, 0), (rows // 2, -1)
    if sum(values.item(side) >= highest for side in sides) > 1:
        return False
    rim = values[_grown(spot.mask, 2) & ~_grown(spot.mask, 1)]
    return bool(np.count_nonzero(rim < highest) >= MIN_RIM * len(rim))


def _pairs(starts: list[_Spot], stops: list[_Spot], reach: float) -> Iterator[tuple[_Spot, _Spot]]:
    """Spots of like size, the nearest first, each used once."""
    ways = [
        (np.hypot(*(stop.corner - start.corner)), i, j)
        for i, start in enumerate(starts)
        for j, stop in enumerate(stops)
        if 0.6 < start.area / stop.area < 1 / 0.6
    ]
    left, arrived = set(), set()
    for way, i, j in sorted(ways):
        if way < reach and i not in left and j not in arrived:
            left.add(i)
            arrived.add(j)
            yield starts[i], stops[j]


def _matched(
    first: Pyramid,
    second: Pyramid,
    backdrop: Field,
    found: Field,
    spots: tuple[_Spot, _Spot],
    contrast: float,
) -> Thing | None:
    """The thing at full size, if it looks the same at both spots and the search has no better."""
    start, stop = spots

    def centre(spot: _Spot, share: float) -> np.ndarray:
        midway = (2 * spot.corner + spot.mask.shape[::-1] - 1).astype(np.float32)
        return midway + share * backdrop.nearest(midway)

    mask = start.mask.repeat(2, 0).repeat(2, 1)
    size = mask.shape[::-1]
    corner, target = (
        np.rint(place - np.divide(size, 2) + 0.5).astype(int)
        for place in (centre(start, -0.5), centre(stop, 0.5))
    )

    def cut(frame: Pyramid, at: np.ndarray, rim: int = 0) -> np.ndarray:
        x, y = (at + np.divide(size, 2) - 0.5 + MARGIN).tolist()
        return cv2.getRectSubPix(frame.luma[0], (size[0] + 2 * rim, size[1] + 2 * rim), (x, y))

    early = cut(first, corner)
    errors = cv2.matchTemplate(
        cut(second, target, SLACK), early, cv2.TM_SQDIFF, mask=mask.view(np.uint8)
    )
    target += np.array(cv2.minMaxLoc(errors)[2]) - SLACK
    mismatch = np.abs(cut(second, target) - early)
    if np.median(mismatch[mask]) > MAX_MISMATCH * contrast:
        return None
    way = np.rint(backdrop.nearest(corner.astype(np.float32))).astype(int)
    if np.abs(target - corner - way).max() < min(size) / 2 - 4:
        return None
    behind = np.abs(cut(second, corner + way) - early)
    apart = np.mean(behind[_grown(mask, 4) & ~_grown(mask, 2)] < SPOT / 2) >= APART
    mask = _grown(mask, 1) & (behind > np.maximum(mismatch, SPOT / 2))
    if not mask.any():
        return None
    motion, limit = target - corner, MAX_MISMATCH * contrast
    # Two like spots need not be one thing. If the search takes either elsewhere, it knows better.
    for own, other, at, sign in ((first, second, corner, 1), (second, first, target, -1)):
        look = cut(own, at)[mask]
        for vector in _vectors_from(mask, at, Field(sign * found.values, found.step)):
            agrees = apart and np.abs(vector - sign * motion).max() <= SLACK
            if not agrees and np.median(np.abs(cut(other, at + vector)[mask] - look)) < limit:
                return None
    return Thing(mask, corner, motion)


def _vectors_from(mask: np.ndarray, corner: np.ndarray, midway: Field) -> np.ndarray:
    """The distinct whole vectors of the paths that start in a mask's box, one to a row."""
    x, y = midway.centres - midway.values / 2 - corner[:, None, None]
    rows, columns = mask.shape
    inside = (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
    return np.unique(np.rint(midway.values[:, inside]), axis=1).T
