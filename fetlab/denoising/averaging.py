"""A first estimate, by rule: the mean of the aligned neighbours, each as far as it agrees."""

from collections.abc import Sequence

import cv2
import numpy as np

from fetlab.denoising.noise import CELL, ROUNDING, Noise, cell_means
from fetlab.motion.light import row_gains

# A neighbour counts half when its mismatch, or that of its cells' means, is so many times as large
# as the noise explains. Faint streaks and shadows show only in the second.
FINE_LIMIT, COARSE_LIMIT = 1.8, 3.5
# The most by which the noise's variance in one place is believed to exceed the measured one.
MAX_EXCESS = 5
# The limit for the means of chroma's cells, in variances of chroma's noise.
COLOUR_LIMIT = 4.0
# Rows have gains of their own, as under rolling bands of light, from so many standard errors.
BANDED = 4


class Judge:
    """Gives each neighbour of one frame a weight from 0 to 1 for each cell."""

    def __init__(
        self,
        luma: np.ndarray,
        noise: Noise,
        nearest: Sequence[Sequence[np.ndarray]],
        boxed: bool = False,
    ) -> None:
        """`nearest` are the differences of the nearest neighbours' planes along the flow.

        If a frame is `boxed` around a moving object, only its rim stands for the whole picture.
        """
        self._coarse, self._boxed, self._luma = noise.coarse**2, boxed, luma
        self._cells = cell_means(luma, CELL)
        self._expected = 2 * noise.at(_smoothed(self._cells)) ** 2
        self._chance = noise.coarse * noise.level * np.sqrt(2 / self._cells.shape[1])
        mismatches = [self._mismatch(each) for each in nearest]
        fine, _, colour = (np.sort(each, axis=0) for each in zip(*mismatches, strict=True))
        fine /= self._expected
        # Real noise is uneven. And where a codec froze it, it jumps further at the next key frame.
        middle = (len(fine) - 1) // 2
        self._expected *= np.clip(np.maximum(fine[middle], 0.25 / (fine[0] + 1e-3)), 1, MAX_EXCESS)
        usual = (noise.chroma + ROUNDING) ** 2
        self._colour = COLOUR_LIMIT * np.clip(colour[middle], usual, MAX_EXCESS * usual)
        self.nearest = [self._weight(*each) for each in mismatches]

    def weight(self, differences: Sequence[np.ndarray]) -> np.ndarray:
        """A neighbour's weight, given the differences of its planes."""
        return self._weight(*self._mismatch(differences))

    def _mismatch(self, differences: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
        """For each cell: luma's mean square, the square of its mean, and the same for chroma."""
        luma, *chroma = differences
        means = self._without_flicker(luma)
        colour = np.zeros_like(means)
        for plane in chroma:
            cells = cv2.resize(plane, means.shape[::-1], interpolation=cv2.INTER_AREA)
            cv2.accumulateSquare(cells, colour)
        return tuple(map(_smoothed, (cell_means(luma * luma, CELL), means**2, colour / 2)))

    def _without_flicker(self, difference: np.ndarray) -> np.ndarray:
        """Take a change of the light out of a luma difference, in place. Return its cell means."""
        means = cell_means(difference, CELL)
        rim = means[0], means[-1], means[:, 0], means[:, -1]
        flicker = np.median(np.concatenate(rim) if self._boxed else means[::3, ::3])
        # Cheap, and true of any band of light: whole rows differ by more than noise explains.
        if not self._boxed and np.median(np.abs(means.mean(1) - flicker)) > BANDED * self._chance:
            gains = row_gains(means, self._cells)
            rest = means - gains * self._cells
            if np.abs(rest).mean() < 0.7 * np.abs(means - flicker).mean():
                difference -= at_size(gains, (len(difference), 1)) * self._luma
                return rest
        difference -= flicker
        return means - flicker

    def _weight(self, fine: np.ndarray, coarse: np.ndarray, colour: np.ndarray) -> np.ndarray:
        luma = np.maximum(fine / FINE_LIMIT, coarse / (COARSE_LIMIT * self._coarse))
        worst = np.maximum(luma / self._expected, colour / self._colour)
        return 1 / (1 + np.square(np.square(np.minimum(worst, 100))))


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
