"""Where the picture stands still, more frames help than the six that the first network sees."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from fetlab.parallel import ordered_map

# Frames are averaged while they differ by less than about this many times the noise.
TOLERANCE = 1.1
# Each step away counts for this much, so that slow changes are followed.
MEMORY = 0.9
NEIGHBOURHOOD = (7, 7)
# Bands of rows stay in the cache, and run side by side. Each sees a little of its neighbours.
BAND, OVERLAP = 96, 6


def settled(planes: Sequence[np.ndarray], noise: float) -> list[np.ndarray]:
    """Consecutive float32 planes, each averaged with those around it where they agree."""
    results = [np.empty_like(plane) for plane in planes]

    def settle(top: int) -> None:
        band = [plane[max(top - OVERLAP, 0) : top + BAND + OVERLAP] for plane in planes]
        forwards = list(_running_means(band, TOLERANCE * noise))
        backwards = _running_means(band[::-1], TOLERANCE * noise)
        for own, result, (later, count) in zip(band[::-1], results[::-1], backwards, strict=True):
            earlier, earlier_count = forwards.pop()
            # Both means hold the plane itself, which must count once.
            mean = (earlier * earlier_count + later * count - own) / (earlier_count + count - 1)
            result[top : top + BAND] = mean[min(top, OVERLAP) :][:BAND]

    list(ordered_map(settle, range(0, len(planes[0]), BAND)))
    return results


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
