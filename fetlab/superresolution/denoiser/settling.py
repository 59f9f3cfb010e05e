"""Where the picture stands still, more frames help than the six that the first network sees."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

# Frames are averaged while they differ by less than about this many times the noise.
TOLERANCE = 1.1
# Each step away counts for this much, so that slow changes are followed.
MEMORY = 0.9
NEIGHBOURHOOD = (7, 7)


def settle(planes: Sequence[np.ndarray], noise: float) -> None:
    """Average consecutive float32 planes with those around them where they agree, in place."""
    forwards = list(_running_means(planes, TOLERANCE * noise))
    for plane, (later, count) in zip(
        planes[::-1], _running_means(planes[::-1], TOLERANCE * noise), strict=True
    ):
        earlier, earlier_count = forwards.pop()
        # Both means hold the plane itself, which must count once.
        plane[:] = (earlier * earlier_count + later * count - plane) / (earlier_count + count - 1)


def _running_means(
    planes: Sequence[np.ndarray], tolerance: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each plane's mean with those before it, and how many frames that is worth."""
    mean, count = planes[0], np.zeros_like(planes[0])
    for plane in planes:
        change = mean - plane
        energy = cv2.sqrBoxFilter(change, cv2.CV_32F, NEIGHBOURHOOD)
        # The bound keeps denormal numbers, which are slow, out of the arithmetic.
        past = MEMORY * count * np.exp(np.maximum(energy / -(tolerance**2), -20))
        count = past + 1
        mean = plane + change * (past / count)
        yield mean, count
