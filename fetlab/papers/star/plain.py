"""STAR's arithmetic on one window, written to read like the paper. `tuned` is what runs.

A *sample space* holds what the window's pixels in one frame are made from: an array of shape
(3, rows + 2L, columns + 2L) with the previous frame, the following frame and the frame itself,
each with a margin of L, the order. Weights come as one vector, [W_p, W_f, W_s] in raster order.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def neighbourhoods(picture: np.ndarray, order: int) -> np.ndarray:
    """A row for each pixel of the window: the (2L+1)² pixels around it, in raster order."""
    side = 2 * order + 1
    return sliding_window_view(picture, (side, side)).reshape(-1, side**2)


def predict(space: np.ndarray, weights: np.ndarray, order: int) -> np.ndarray:
    """Equations 6 and 8: the window's pixels in one frame, from its sample space."""
    previous, following, made = space.copy()
    side = 2 * order + 1
    w_p, w_f, w_s = np.split(weights, [side**2, 2 * side**2])
    window = made[order:-order, order:-order]
    temporal = neighbourhoods(previous, order) @ w_p + neighbourhoods(following, order) @ w_f
    # Each pixel needs those made before it, so this sum is a recursive filter.
    for (y, x), value in np.ndenumerate(temporal.reshape(window.shape)):
        window[y, x] = value + made[y : y + side, x : x + side].ravel()[: len(w_s)] @ w_s
    return window


def normal_equations(order: int) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """A function from the sample spaces of frames t-1, t and t+1 to A and B (Appendix B)."""
    return partial(_normal_equations, order=order)


def _normal_equations(spaces: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    centre = 2 * order**2 + 2 * order
    rows, targets = [], []
    for space in spaces:
        previous, following, own = (neighbourhoods(picture, order) for picture in space)
        rows.append(np.hstack([previous, following, own[:, :centre]]))
        targets.append(own[:, centre])
    samples = np.vstack(rows)
    return samples.T @ samples, samples.T @ np.concatenate(targets)  # equations 18 and 19
