"""A first estimate, by rule: the mean of the aligned neighbours, each as far as it agrees."""

from collections.abc import Sequence

import cv2
import numpy as np

from fetlab.denoising.noise import CELL, Noise, cell_means

# A neighbour counts half when its mismatch, or that of its cells' means, is so many times as large
# as the noise explains. Faint streaks and shadows show only in the second.
FINE_LIMIT, COARSE_LIMIT = 1.8, 3.5
# The most by which the noise's variance in one place is believed to exceed the measured one.
MAX_EXCESS = 5


class Judge:
    """Gives each neighbour of one frame a weight from 0 to 1 for each cell."""

    def __init__(
        self, luma: np.ndarray, noise: Noise, nearest: Sequence[np.ndarray], boxed: bool = False
    ) -> None:
        """`nearest` are the luma differences of the nearest neighbours along the flow.

        Of a frame that is `boxed` around a mover, only the rim speaks for the whole picture.
        """
        self._coarse, self._boxed = noise.coarse**2, boxed
        self._expected = 2 * noise.at(_smoothed(cell_means(luma, CELL))) ** 2
        mismatches = [self._mismatch(each) for each in nearest]
        fine = np.sort([each for each, _ in mismatches], axis=0) / self._expected
        # Real noise is uneven. And where a codec froze it, it jumps further at the next key frame.
        excess = np.maximum(fine[(len(fine) - 1) // 2], 0.25 / (fine[0] + 1e-3))
        self._expected *= np.clip(excess, 1, MAX_EXCESS)
        self.nearest = [self._weight(*each) for each in mismatches]

    def weight(self, difference: np.ndarray) -> np.ndarray:
        """A neighbour's weight, given its luma difference."""
        return self._weight(*self._mismatch(difference))

    def _mismatch(self, difference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Takes a change in the whole picture's brightness out of `difference`, in place."""
        means = cell_means(difference, CELL)
        rim = means[0], means[-1], means[:, 0], means[:, -1]
        flicker = np.median(np.concatenate(rim) if self._boxed else means[::3, ::3])
        difference -= flicker
        squares = cell_means(difference * difference, CELL), (means - flicker) ** 2
        return _smoothed(squares[0]), _smoothed(squares[1])

    def _weight(self, fine: np.ndarray, coarse: np.ndarray) -> np.ndarray:
        worse = np.maximum(fine / FINE_LIMIT, coarse / (COARSE_LIMIT * self._coarse))
        return 1 / (1 + np.square(np.square(np.minimum(worse / self._expected, 100))))


class Mean:
    """A weighted mean of differences from a frame, which itself counts once."""

    def __init__(self, frame: Sequence[np.ndarray]) -> None:
        self.sums = [np.zeros_like(plane) for plane in frame]
        self.count = np.zeros(np.floor_divide(frame[0].shape, CELL), np.float32)

    def add(self, differences: Sequence[np.ndarray], weight: np.ndarray) -> None:
        """Count a neighbour, with a weight for each cell."""
        self.count += weight
        for total, difference in zip(self.sums, differences, strict=True):
            cv2.accumulateProduct(difference, at_size(weight, total.shape), total)

    def include(self, other: "Mean") -> None:
        """Count all of another mean's neighbours."""
        self.count += other.count
        for total, more in zip(self.sums, other.sums, strict=True):
            total += more

    def plane(self, number: int) -> np.ndarray:
        """One plane of the mean, less the frame."""
        return self.sums[number] / at_size(self.count + 1, self.sums[number].shape)


def at_size(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A plane stretched to some shape."""
    return plane if plane.shape == shape else cv2.resize(plane, shape[::-1])


def _smoothed(cells: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(cells, (3, 3), 0)
