"""The part of its range that a picture uses. Thresholds in grey levels refer to that part."""

from collections.abc import Iterable

import cv2
import numpy as np

# Video of fewer bits is graded for a screen, and has the range that its depth says. Deeper samples
# come from instruments, and are measured if they use less than this share of their range.
MIN_PEAK, NARROW = 2**12 - 1, 0.3
# Room below the darkest and above the brightest value, as a share of their difference.
HEADROOM = 0.1
# The narrowest range, in samples. It keeps the samples of a flat picture from counting as detail.
MIN_SPAN = 256


def extremes(planes: Iterable[np.ndarray]) -> tuple[float, float]:
    """The darkest and the brightest value, without isolated outliers such as stuck pixels."""
    found = np.array(
        [cv2.minMaxLoc(cv2.medianBlur(np.ascontiguousarray(p), 3))[:2] for p in planes]
    )
    return float(found.min()), float(found.max())


def used_range(low: float, high: float, peak: int) -> tuple[int, int]:
    """Black and white, in samples, for a picture with these `extremes`."""
    if peak < MIN_PEAK or high - low >= NARROW * peak:
        return 0, peak
    span = max(round((high - low) * (1 + 2 * HEADROOM)), MIN_SPAN)
    black = min(max(round((low + high - span) / 2), 0), peak - span)
    return black, black + span
