"""How noisy some frames are, against brightness.

Noise is what neither motion nor smoothness explains: in each block, the lesser of how much it
differs from a later frame along the flow, and how much from its own blur.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.padded import Padded
from fetlab.motion.patches import find_flow
from fetlab.motion.sampling import pulled
from fetlab.video.frames import Frame

BLACK = 16
BLOCK = 8
PAIRS = 3
# A codec copies much of the noise from one frame to the next, so the pairs lie further apart.
LAG = 3
MAX_FLOW_PIXELS = 1 << 16
BRIGHTNESSES = np.array([16, 28, 44, 64, 90, 124, 166, 220], np.float32)
# The quietest blocks show the noise, and not the flow's errors.
QUANTILE = 0.3
# A brightness with this many blocks is taken halfway at its word, and never beyond this ratio.
ENOUGH_BLOCKS, MAX_RATIO = 20, 2.5
# Grey levels: rounding leaves this much, and from this much on denoising pays.
ROUNDING, NOISY = 0.2, 1.0


class Noise(NamedTuple):
    """Standard deviations in grey levels out of 255: overall, at `BRIGHTNESSES`, and of chroma.

    `darkest` is about the lowest luma, which tells whether black is at 16 or at 0.
    """

    level: float
    curve: np.ndarray
    chroma: float
    darkest: float

    def at(self, brightness: np.ndarray) -> np.ndarray:
        """Luma's noise for each value of a plane in grey levels."""
        table = np.interp(np.arange(256), BRIGHTNESSES, self.curve).astype(np.float32)
        return cv2.LUT(cv2.convertScaleAbs(brightness), table)

    def shadows(self, brightness: np.ndarray) -> list[np.ndarray]:
        """Planes of about unit size that say how near black a pixel is, where noise is clipped."""
        darkest = np.full_like(brightness, np.clip(self.darkest / 8 - 2, -2, 2))
        above = np.maximum(brightness - BLACK, 0)
        return [np.log(brightness.clip(0) + 4) - 4, 16 / (above + 4), darkest]


def is_noisy(frames: Sequence[Frame], peak: int) -> bool:
    """Whether denoising would improve some consecutive frames."""
    return measure(frames, peak).level >= NOISY


def measure(frames: Sequence[Frame], peak: int) -> Noise:
    """The noise of consecutive frames of one shot."""
    lag = min(LAG, len(frames) - 1)
    starts = sorted({round(at) for at in np.linspace(0, len(frames) - 1 - lag, PAIRS)})
    blocks = [_blocks(frames[at], frames[at + lag], 255 / peak) for at in starts]
    (brightness, deviations), *chroma = (np.hstack(each) for each in zip(*blocks, strict=True))
    # Black bars and burnt-out lamps have no noise, whatever the rest has.
    live = (deviations > 0.05) | (np.abs(brightness - 125.5) < 108)
    brightness, deviations = brightness[live], deviations[live]
    level = _quiet(deviations)
    bins = np.abs(brightness[:, None] - BRIGHTNESSES).argmin(axis=1)
    groups = [deviations[bins == number] for number in range(len(BRIGHTNESSES))]
    ratios = np.clip([_quiet(group) / level for group in groups], 1 / MAX_RATIO, MAX_RATIO)
    trust = np.array([len(group) / (len(group) + ENOUGH_BLOCKS) for group in groups])
    colour = [_quiet(plane[1][plane[1] > 0.05]) for plane in chroma]
    darkest = float(np.quantile(frames[0][0][::3, ::3], 0.005)) * 255 / peak
    return Noise(level, level * ratios**trust, float(np.mean(colour or ROUNDING)), darkest)


def _quiet(deviations: np.ndarray) -> float:
    return max(float(np.quantile(deviations, QUANTILE)), ROUNDING) if len(deviations) else ROUNDING


def _blocks(frame: Frame, later: Frame, gain: float) -> list[np.ndarray]:
    """For each plane, a row of its blocks' means and a row of their noise."""
    own, other = ([Padded.of(plane, gain) for plane in each] for each in (frame, later))
    flow = find_flow(own[0].shrunk(MAX_FLOW_PIXELS, 1), other[0].shrunk(MAX_FLOW_PIXELS, 1), 4)
    found = []
    for a, b in zip(own, other, strict=True):
        in_time = _variance(pulled(b, flow).plane - a.plane) / 2
        in_space = _variance(a.plane - cv2.blur(a.plane, (7, 7)))
        deviation = np.sqrt(np.maximum(np.minimum(in_time, in_space), 0))
        found.append(np.stack([_means(a.plane).ravel(), deviation.ravel()]))
    return found


def _variance(plane: np.ndarray) -> np.ndarray:
    return _means(plane * plane) - _means(plane) ** 2


def _means(plane: np.ndarray) -> np.ndarray:
    rows, columns = (max(side // BLOCK, 1) for side in plane.shape)
    whole = plane[: rows * BLOCK, : columns * BLOCK]
    return cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)
