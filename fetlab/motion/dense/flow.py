"""Dense optical flow, by OpenCV's dense inverse search (Kroeger et al., 2016)."""

from dataclasses import dataclass

import cv2
import numpy as np

from fetlab.papers.warp import resize_flow as resize_flow

# OpenCV's search fails, or crashes, when its pyramid is shorter than a few patches.
MIN_PATCHES = 4


@dataclass(frozen=True)
class FlowSettings:
    """How hard to search.

    Attributes
    ----------
    finest_scale
        The last pyramid level searched: 0 is full size, 1 is half size, and so on.
    patch, stride
        Side of the matched patches and the step between them, in pixels of each level.
    descent
        Gradient-descent steps for each patch.
    refinement
        Rounds of variational refinement on each level.
    smoothness
        Weight of the refinement's smoothness term.
    """

    finest_scale: int = 1
    patch: int = 8
    stride: int = 3
    descent: int = 25
    refinement: int = 5
    smoothness: float = 20.0


DEFAULT_SETTINGS = FlowSettings()


def dense_flow(
    source: np.ndarray,
    target: np.ndarray,
    peak: int = 255,
    settings: FlowSettings = DEFAULT_SETTINGS,
) -> np.ndarray:
    """Where each pixel of `source` has moved to in `target`.

    Parameters
    ----------
    source, target
        Planes of one shape, of any size and numeric type, with values from 0 to `peak`.

    Returns
    -------
    ndarray of float32, shape (rows, columns, 2)
        Horizontal, then vertical motion in pixels, so that `warp(target, flow)` resembles `source`.
    """
    rows, columns = source.shape
    min_side = MIN_PATCHES * settings.patch << settings.finest_scale
    # A search object keeps buffers between calls, so threads cannot share one.
    search = cv2.DISOpticalFlow.create()
    search.setFinestScale(settings.finest_scale)
    search.setPatchSize(settings.patch)
    search.setPatchStride(settings.stride)
    search.setGradientDescentIterations(settings.descent)
    search.setVariationalRefinementIterations(settings.refinement)
    search.setVariationalRefinementAlpha(settings.smoothness)
    planes = [_searchable(plane, peak, min_side) for plane in (source, target)]
    flow = search.calc(planes[0], planes[1], None)  # type: ignore[call-overload]
    return np.ascontiguousarray(flow[:rows, :columns])


def _searchable(plane: np.ndarray, peak: int, min_side: int) -> np.ndarray:
    """Eight bits, contiguous and at least `min_side` each way."""
    if plane.dtype != np.uint8:
        plane = np.clip(np.rint(plane * np.float32(255 / peak)), 0, 255).astype(np.uint8)
    below, right = (max(0, min_side - side) for side in plane.shape)
    return cv2.copyMakeBorder(plane, 0, below, 0, right, cv2.BORDER_REPLICATE)
