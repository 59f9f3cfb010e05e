"""Space-time patches: how they are described for matching, sampled and filtered.

A *triple* is three consecutive float32 planes (before, current, after), scaled to 0..255.
"""

import cv2
import numpy as np

from fetlab.runtime.compiled import kernel

Triple = tuple[np.ndarray, np.ndarray, np.ndarray]

# One descriptor for each square of this many pixels a side.
BLOCK = 8
# Pyramid levels that a descriptor looks at, with their pooling radius in blocks.
LEVELS = {1: 1.1, 2: 1.45}
# Keeps descriptors of flat, noisy patches near zero; in squared grey levels.
NOISE_ENERGY = 0.5


def _square(radius: int, step: int) -> set[tuple[int, int]]:
    offsets = range(-radius * step, radius * step + 1, step)
    return {(y, x) for y in offsets for x in offsets}


def _taps() -> np.ndarray:
    across = set().union(*(_square(1, step) for step in (1, 2, 4, 8))) - {(0, 0)}
    within = {tap for tap in _square(2, 1) | _square(2, 2) | _square(1, 8) if tap > (0, 0)}
    rows = [(1, 0, 0), *((1, *t) for t in sorted(across)), *((0, *t) for t in sorted(within))]
    return np.array(rows)


# A patch is the differences V(-tap) - V(+tap) for each (frame, row, column) offset here: dense in
# the middle, sparse further out. Turning a patch round in space and time negates its detail, so
# sums of such pairs could carry no information about it. Tap 0 is "before minus after".
TAPS = _taps()
REACH = int(np.abs(TAPS).max())


def describe(triple: Triple) -> np.ndarray:
    """For each block, the orientation of its structure in (x, y, t): shape (rows, columns, 18).

    Two patches are alike when the same blur pattern runs through them, whatever their contrast
    and sign. The normalised structure tensor and the velocity it implies say just that.
    """
    height, width = triple[1].shape
    grid = (-(-width // BLOCK), -(-height // BLOCK))
    before, current, after = triple
    parts = []
    for pooling in LEVELS.values():
        before, current, after = (cv2.pyrDown(plane) for plane in (before, current, after))
        mean = (before + 2 * current + after) / 4
        dx, dy = (cv2.Sobel(mean, -1, *order, scale=1 / 8) for order in ((1, 0), (0, 1)))
        dt = cv2.GaussianBlur(after - before, (3, 3), 0) / 4
        bend = cv2.GaussianBlur(after - 2 * current + before, (3, 3), 0) / 4
        products = (dx * dx, dy * dy, dt * dt, bend * bend, dx * dy, dx * dt, dy * dt)
        tensor = [
            cv2.GaussianBlur(cv2.resize(p, grid, interpolation=cv2.INTER_AREA), (0, 0), pooling)
            for p in products
        ]
        energy = tensor[0] + tensor[1] + tensor[2] + tensor[3] + NOISE_ENERGY
        parts += [entry / energy for entry in tensor] + _compressed_velocity(tensor)
    return np.stack(parts, axis=-1)


def _compressed_velocity(tensor: list[np.ndarray]) -> list[np.ndarray]:
    xx, yy, _, _, xy, xt, yt = tensor
    damping = 0.05 * (xx + yy) + NOISE_ENERGY
    xx, yy = xx + damping, yy + damping
    determinant = xx * yy - xy * xy
    vx, vy = (yy * xt - xy * yt) / determinant, (xx * yt - xy * xt) / determinant
    # Speeds are compressed, because a small difference matters less between two fast patches.
    scale = 1 / np.sqrt(0.25 + np.hypot(vx, vy))
    return [vx * scale, vy * scale]


def sample(triple: Triple, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The patches around the given pixels, of shape (pixels, taps)."""
    volume = _padded(triple)
    _, height, width = volume.shape
    centres = (height + rows + REACH) * width + columns + REACH
    offsets = TAPS @ (height * width, width, 1)
    return _differences(volume.ravel(), centres, offsets)


def apply(triple: Triple, filters: np.ndarray) -> np.ndarray:
    """Filter every patch; `filters` is (block rows, block columns, taps), blended bilinearly."""
    height, width = triple[1].shape
    by_tap = np.ascontiguousarray(filters.transpose(0, 2, 1)).reshape(-1, filters.shape[1])
    stretched = cv2.resize(by_tap, (width, len(by_tap))).reshape(len(filters), len(TAPS), width)
    result = np.zeros((height, width), np.float32)
    _filter_rows(_padded(triple), stretched, TAPS, result)
    return result


def _padded(triple: Triple) -> np.ndarray:
    border = (REACH, REACH, REACH, REACH, cv2.BORDER_REPLICATE)
    return np.stack([cv2.copyMakeBorder(plane, *border) for plane in triple])


@kernel()
def _differences(volume: np.ndarray, centres: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    patches = np.empty((len(centres), len(offsets)), np.float32)
    for index, centre in enumerate(centres):
        for tap, offset in enumerate(offsets):
            patches[index, tap] = volume[centre - offset] - volume[centre + offset]
    return patches


@kernel()
def _filter_rows(
    volume: np.ndarray, filters: np.ndarray, taps: np.ndarray, result: np.ndarray
) -> None:
    height, width = result.shape
    for y in range(height):
        position = max((y + 0.5) * len(filters) / height - 0.5, 0.0)
        above = int(position)
        below = min(above + 1, len(filters) - 1)
        blend = np.float32(position - above)
        row = result[y]
        for tap in range(len(taps)):
            dt, dy, dx = taps[tap, 0], taps[tap, 1], taps[tap, 2]
            early = volume[1 - dt, y + REACH - dy, REACH - dx :]
            late = volume[1 + dt, y + REACH + dy, REACH + dx :]
            upper, lower = filters[above, tap], filters[below, tap]
            for x in range(width):
                row[x] += (upper[x] + blend * (lower[x] - upper[x])) * (early[x] - late[x])
