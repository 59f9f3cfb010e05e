"""The sprite for a known path, by accelerated proximal gradient steps (FISTA)."""

from typing import NamedTuple

import numpy as np

from fetlab.layers.sweeps import sweep
from fetlab.runtime.compiled import kernel

OUTSIDE = 1e9


class Prior(NamedTuple):
    """What is expected of a sprite (G, M), in which G is in grey levels.

    Attributes
    ----------
    variation, knee, contrast
        The weight of the total variation, the step below which that is quadratic, and the grey
        levels that a step of one in the mask counts as.
    pull, opaque
        The weight of the mask's squared difference from this one.
    sparsity
        The weight of G's length at each pixel. It is `OUTSIDE` beyond the sprite's disc.
    low, high
        The range of G in each channel.
    """

    variation: float
    knee: float
    contrast: float
    pull: float
    opaque: np.ndarray
    sparsity: np.ndarray
    low: np.ndarray
    high: np.ndarray


@kernel(fastmath=True)
def add_error_slope(
    sprite: np.ndarray,
    poses: np.ndarray,
    texture: np.ndarray,
    wanted: np.ndarray,
    weight: np.ndarray,
    slope: np.ndarray,
) -> None:
    """Add the gradient of the weighted squares of (swept G - swept M * texture - wanted)."""
    drawn = np.zeros((*weight.shape, 4), np.float32)
    sweep(sprite, poses, drawn, False)
    for y in range(weight.shape[0]):
        for x in range(weight.shape[1]):
            mask, total = drawn[y, x, 3], np.float32(0)
            for k in range(3):
                error = (drawn[y, x, k] - mask * texture[y, x, k] - wanted[y, x, k]) * weight[y, x]
                drawn[y, x, k], total = error, total - error * texture[y, x, k]
            drawn[y, x, 3] = total
    sweep(slope, poses, drawn, True)


@kernel(fastmath=True, error_model="numpy")
def step(
    ahead: np.ndarray,
    last: np.ndarray,
    slope: np.ndarray,
    prior: Prior,
    rates: np.ndarray,
    momentum: float,
) -> None:
    """One step from `ahead`. It becomes the `last` estimate, from which `ahead` goes on."""
    scale, side = prior.contrast**2, len(ahead)
    for y in range(side - 1):
        for x in range(side - 1):
            size = prior.knee**2
            for k in range(4):
                across, down = (
                    ahead[y, x + 1, k] - ahead[y, x, k],
                    ahead[y + 1, x, k] - ahead[y, x, k],
                )
                size += (across * across + down * down) * (scale if k == 3 else 1)
            share = prior.variation / np.sqrt(size)
            for k in range(4):
                gain = share * (scale if k == 3 else 1)
                across, down = (
                    ahead[y, x + 1, k] - ahead[y, x, k],
                    ahead[y + 1, x, k] - ahead[y, x, k],
                )
                slope[y, x, k] -= gain * (across + down)
                slope[y, x + 1, k] += gain * across
                slope[y + 1, x, k] += gain * down
    new = np.zeros(4, np.float32)
    for y in range(side):
        for x in range(side):
            slope[y, x, 3] += prior.pull * (ahead[y, x, 3] - prior.opaque[y, x])
            for k in range(4):
                new[k], slope[y, x, k] = ahead[y, x, k] - rates[k] * slope[y, x, k], 0
            length = np.sqrt(new[0] ** 2 + new[1] ** 2 + new[2] ** 2) + 1e-6
            kept = max(1 - rates[0] * prior.sparsity[y, x] / length, 0)
            for k in range(3):
                new[k] = min(max(kept * new[k], prior.low[k]), prior.high[k])
            # No colour is darker than black or brighter than white.
            needed = max(new[0] / (prior.low[0] - 1), new[0] / (prior.high[0] + 1))
            new[3] = min(max(new[3], needed), 1) if prior.sparsity[y, x] < OUTSIDE else 0
            for k in range(4):
                ahead[y, x, k], last[y, x, k] = new[k] + momentum * (new[k] - last[y, x, k]), new[k]


@kernel(fastmath=True)
def write_column(
    sprite: np.ndarray, poses: np.ndarray, texture: np.ndarray, root: np.ndarray, column: np.ndarray
) -> None:
    """Write `root` times (swept G - swept M * texture) to a `column` of the texture's shape."""
    drawn = np.zeros((*root.shape, 4), np.float32)
    sweep(sprite, poses, drawn, False)
    for y in range(root.shape[0]):
        for x in range(root.shape[1]):
            for k in range(3):
                column[y, x, k] = (drawn[y, x, k] - drawn[y, x, 3] * texture[y, x, k]) * root[y, x]
