"""Dense optical flow, by OpenCV's dense inverse search (Kroeger et al., 2016)."""

import cv2
import numpy as np

PATCH, DESCENT, SMOOTHNESS = 8, 12, 20.0
# OpenCV's search fails, or crashes, when its pyramid is shorter than a few patches.
MIN_SIDE = 4 * PATCH


def dense_flow(source: np.ndarray, target: np.ndarray, stride: int, refinement: int) -> np.ndarray:
    """Where each pixel has moved to, with a patch every `stride` and so many refining rounds."""
    rows, columns = source.shape
    # A search object keeps buffers between calls, so threads cannot share one.
    search = cv2.DISOpticalFlow.create()
    search.setFinestScale(0)
    search.setPatchSize(PATCH)
    search.setPatchStride(stride)
    search.setGradientDescentIterations(DESCENT)
    search.setVariationalRefinementIterations(refinement)
    search.setVariationalRefinementAlpha(SMOOTHNESS)
    flow = search.calc(_searchable(source), _searchable(target), None)  # type: ignore[call-overload]
    return np.ascontiguousarray(flow[:rows, :columns])


def resize_flow(flow: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The same motion on a plane of another shape, such as chroma, in that plane's pixels."""
    if flow.shape[:2] == shape:
        return flow
    rows, columns = shape
    shrinking = columns < flow.shape[1]
    method = cv2.INTER_AREA if shrinking else cv2.INTER_LINEAR
    resized = cv2.resize(flow, (columns, rows), interpolation=method)
    return cv2.transform(resized, np.diag([columns / flow.shape[1], rows / flow.shape[0]]))


def _searchable(plane: np.ndarray) -> np.ndarray:
    """Eight bits, contiguous and at least `MIN_SIDE` each way."""
    plane = np.clip(np.rint(plane), 0, 255).astype(np.uint8)
    below, right = (max(0, MIN_SIDE - side) for side in plane.shape)
    return cv2.copyMakeBorder(plane, 0, below, 0, right, cv2.BORDER_REPLICATE)
