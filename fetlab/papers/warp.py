"""Sampling a picture along a motion field."""

import functools

import cv2
import numpy as np

LINEAR, CUBIC, LANCZOS = cv2.INTER_LINEAR, cv2.INTER_CUBIC, cv2.INTER_LANCZOS4


def warp(image: np.ndarray, flow: np.ndarray, scale: float = 1, kernel: int = CUBIC) -> np.ndarray:
    """Sample `image` at each pixel's position plus `scale * flow`; its edges extend outwards.

    Parameters
    ----------
    image
        Shape (rows, columns) or (rows, columns, channels). The result has the same type, so pass
        float32 to avoid rounding.
    flow
        Float32 of shape (rows, columns, 2): horizontal, then vertical motion in pixels.
    kernel
        `LINEAR`, `CUBIC` or `LANCZOS`, from fastest to sharpest.
    """
    return sample(image, positions(flow, scale), kernel)


def positions(flow: np.ndarray, scale: float = 1) -> np.ndarray:
    """Each pixel's (x, y) plus `scale * flow`."""
    return cv2.scaleAdd(flow, scale, pixel_grid(*flow.shape[:2]))


def sample(image: np.ndarray, where: np.ndarray, kernel: int = CUBIC) -> np.ndarray:
    """The values of `image` at the (x, y) positions in `where`."""
    return cv2.remap(image, where, None, kernel, borderMode=cv2.BORDER_REPLICATE)


@functools.lru_cache(maxsize=8)
def pixel_grid(rows: int, columns: int) -> np.ndarray:
    """Each pixel's (x, y), as read-only float32 of shape (rows, columns, 2)."""
    grid = np.dstack(np.meshgrid(np.arange(columns), np.arange(rows))).astype(np.float32)
    grid.flags.writeable = False
    return grid


def resize_flow(flow: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The same motion on a plane of another shape, such as chroma, in that plane's pixels."""
    if flow.shape[:2] == shape:
        return flow
    rows, columns = shape
    shrinking = columns < flow.shape[1]
    method = cv2.INTER_AREA if shrinking else cv2.INTER_LINEAR
    resized = cv2.resize(flow, (columns, rows), interpolation=method)
    return cv2.transform(resized, np.diag([columns / flow.shape[1], rows / flow.shape[0]]))
