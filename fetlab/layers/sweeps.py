"""A sprite swept along a path: the linear map from it to a picture, and that map's derivatives.

A sprite is a square of four float32 channels whose rim is zero. A pose is the x and y of its
centre and its angle. Each sweep is the mean over its poses.
"""

import numpy as np

from fetlab.runtime.compiled import inlined, kernel

# Consecutive poses share one turned sprite, while their angles move its rim by less than this.
SAME_ANGLE = 1.0
# Unsigned indices need no check for negative values, so their loops are vectorised.
ONE, FOUR = np.uint64(1), np.uint64(4)


@inlined
def _turn(sprite: np.ndarray, angle: float, turned: np.ndarray, back: bool) -> None:
    side, one = len(sprite), np.float32(1)
    middle, cos, sin = np.float32((side - 1) / 2), np.cos(angle), np.sin(angle)
    for y in range(side):
        for x in range(side):
            dx, dy = np.float32(x) - middle, np.float32(y) - middle
            u, v = middle + cos * dx + sin * dy, middle - sin * dx + cos * dy
            if dx * dx + dy * dy >= middle * middle:
                continue
            i, j = np.uint64(v), np.uint64(u)
            right, low, down, on = u - np.float32(j), v - np.float32(i), i + ONE, j + ONE
            a, b, c, d = (
                (one - right) * (one - low),
                right * (one - low),
                (one - right) * low,
                right * low,
            )
            for k in range(4):
                if back:
                    value = turned[y, x, k]
                    sprite[i, j, k] += a * value
                    sprite[i, on, k] += b * value
                    sprite[down, j, k] += c * value
                    sprite[down, on, k] += d * value
                else:
                    upper = a * sprite[i, j, k] + b * sprite[i, on, k]
                    turned[y, x, k] = upper + c * sprite[down, j, k] + d * sprite[down, on, k]


@inlined
def _shift(source: np.ndarray, x: float, y: float, share: float, target: np.ndarray) -> None:
    """Add `source`, read at an offset of (x, y), to `target`."""
    column, row = int(np.floor(x)), int(np.floor(y))
    right, low = np.float32(x - column), np.float32(share * (y - row))
    left, high = np.float32(1) - right, np.float32(share) - low
    a, b, c, d = left * high, right * high, left * low, right * low
    start, end = max(-column, 0), min(source.shape[1] - 1 - column, target.shape[1])
    cells, pixels = source.reshape(-1), target.reshape(-1)
    for line in range(max(0, -row), min(len(target), len(source) - 1 - row) if start < end else 0):
        at = np.uint64(4 * (line * target.shape[1] + start))
        upper = np.uint64(4 * ((line + row) * source.shape[1] + start + column))
        lower = upper + np.uint64(4 * source.shape[1])
        for k in range(np.uint64(4 * (end - start))):
            above = a * cells[upper + k] + b * cells[upper + FOUR + k]
            pixels[at + k] += above + c * cells[lower + k] + d * cells[lower + FOUR + k]


@kernel(fastmath=True)
def sweep(sprite: np.ndarray, poses: np.ndarray, picture: np.ndarray, back: bool) -> None:
    """Add the swept sprite to a picture; or, `back`, add the transposed map of it to the sprite."""
    middle, share, start = (len(sprite) - 1) / 2, 1 / len(poses), 0
    while start < len(poses):
        stop = start + 1
        while stop < len(poses) and abs(poses[stop, 2] - poses[start, 2]) * middle < SAME_ANGLE:
            stop += 1
        angle, turned = (
            (poses[start, 2] + poses[stop - 1, 2]) / np.float32(2),
            np.zeros_like(sprite),
        )
        if not back:
            _turn(sprite, angle, turned, False)
        for x, y, _ in poses[start:stop]:
            if back:
                _shift(picture, x - middle, y - middle, share, turned)
            else:
                _shift(turned, middle - x, middle - y, share, picture)
        if back:
            _turn(sprite, angle, turned, True)
        start = stop


def swept(sprite: np.ndarray, poses: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The sprite's sweep over an empty picture."""
    picture = np.zeros((*shape[:2], 4), np.float32)
    sweep(sprite, poses.astype(np.float32), picture, False)
    return picture


def derivatives(sprite: np.ndarray) -> list[np.ndarray]:
    """How a sprite changes as it moves along its own two axes, and as it turns."""
    down, across = np.gradient(sprite, axis=(0, 1))
    v, u = np.indices(sprite.shape[:2], np.float32)[..., None] - np.float32(len(sprite) - 1) / 2
    return [-across, -down, v * across - u * down]
