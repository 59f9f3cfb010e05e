"""How noisy some frames are, against brightness.

Noise is what neither motion nor smoothness explains: in each block, the lesser of how much it
differs from a later frame along the flow, and how much from its own blur.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.motion.dense.patches import find_flow
from fetlab.motion.padded import Padded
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
# Rounding leaves this much, in grey levels.
ROUNDING = 0.2

# The networks would smooth clean video a little, so they come in only between these amounts of
# noise that is beyond doubt, in grey levels, or else of blockiness.
NOISY, BLOCKY = (0.7, 1.2), (0.07, 0.1)
FLATTEST = 0.15
MIN_BLOCKS_ACROSS = 12


class Noise(NamedTuple):
    """Standard deviations in grey levels out of 255: overall, at `BRIGHTNESSES`, and of chroma.

    `darkest` is about the lowest luma, which tells whether black is at 16 or at 0. `certain` is
    the noise that moving texture cannot account for.
    """

    level: float
    curve: np.ndarray
    chroma: float
    darkest: float
    certain: float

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
    """Whether some consecutive frames have noise that is well worth removing."""
    return measure(frames, peak).certain >= NOISY[1]


def strength(noise: Noise, frames: Sequence[Frame], peak: int) -> float:
    """From 0, for clean frames, to 1, for those with noise or with a codec's blocks."""
    sampled = np.array([frame[0] for frame in frames[: 2 * LAG + 1 : LAG]], np.float32) * (
        255 / peak
    )
    blockiness = max(map(_blockiness, (sampled, np.diff(sampled, axis=0))))
    amounts = (noise.certain, NOISY), (blockiness, BLOCKY)
    return max(float(np.interp(amount, ends, (0, 1))) for amount, ends in amounts)


def measure(frames: Sequence[Frame], peak: int) -> Noise:
    """The noise of consecutive frames of one shot."""
    lag = min(LAG, len(frames) - 1)
    starts = sorted({round(at) for at in np.linspace(0, len(frames) - 1 - lag, PAIRS)})
    blocks = [_blocks(frames[at], frames[at + lag], 255 / peak) for at in starts]
    (brightness, deviations, textures), *chroma = (
        np.hstack(each) for each in zip(*blocks, strict=True)
    )
    # Black bars and burnt-out lamps have no noise, whatever the rest has.
    live = (deviations > 0.05) | (np.abs(brightness - 125.5) < 108)
    brightness, deviations, textures = brightness[live], deviations[live], textures[live]
    level = _quiet(deviations)
    bins = np.abs(brightness[:, None] - BRIGHTNESSES).argmin(axis=1)
    groups = [deviations[bins == number] for number in range(len(BRIGHTNESSES))]
    ratios = np.clip([_quiet(group) / level for group in groups], 1 / MAX_RATIO, MAX_RATIO)
    trust = np.array([len(group) / (len(group) + ENOUGH_BLOCKS) for group in groups])
    colour = [_quiet(plane[1][plane[1] > 0.05]) for plane in chroma]
    darkest = float(np.quantile(frames[0][0][::3, ::3], 0.005)) * 255 / peak
    certain = _certain(deviations, textures)
    return Noise(level, level * ratios**trust, float(np.mean(colour or ROUNDING)), darkest, certain)


def _certain(deviations: np.ndarray, textures: np.ndarray) -> float:
    """The noise of the flattest blocks, times the share of their texture that it makes up."""
    if not len(textures):
        return 0
    flattest = textures <= np.quantile(textures, FLATTEST)
    return float(np.median(deviations[flattest]) ** 2 / (np.median(textures[flattest]) + 0.01))


def _blockiness(planes: np.ndarray) -> float:
    """How much faint curvature depends on a pixel's place in a grid of 8x8."""
    if not len(planes) or min(planes.shape[1:]) < MIN_BLOCKS_ACROSS * BLOCK:
        return 0
    unevenness = []
    for lines in (planes[:, ::4], planes[:, :, ::4].swapaxes(1, 2)):
        curvature = np.minimum(np.abs(np.diff(lines, 2)), 3).mean(axis=(0, 1))
        places = curvature[: len(curvature) // BLOCK * BLOCK].reshape(-1, BLOCK).mean(axis=0)
        unevenness.append(places.std() / (places.mean() + 0.02))
    return float(np.mean(unevenness))


def _quiet(deviations: np.ndarray) -> float:
    return max(float(np.quantile(deviations, QUANTILE)), ROUNDING) if len(deviations) else ROUNDING


def _blocks(frame: Frame, later: Frame, gain: float) -> list[np.ndarray]:
    """For each plane, rows of its blocks' means, their noise, and their texture, noise included."""
    own, other = ([Padded.of(plane, gain) for plane in each] for each in (frame, later))
    flow = find_flow(own[0].shrunk(MAX_FLOW_PIXELS, 1), other[0].shrunk(MAX_FLOW_PIXELS, 1), 4)
    found = []
    for a, b in zip(own, other, strict=True):
        in_time = _variance(pulled(b, flow).plane - a.plane) / 2
        in_space = _variance(a.plane - cv2.blur(a.plane, (7, 7)))
        deviation = np.sqrt(np.maximum(np.minimum(in_time, in_space), 0))
        texture = np.sqrt(np.maximum(in_space, 0))
        found.append(np.reshape([_means(a.plane), deviation, texture], (3, -1)))
    return found


def _variance(plane: np.ndarray) -> np.ndarray:
    return _means(plane * plane) - _means(plane) ** 2


def _means(plane: np.ndarray) -> np.ndarray:
    rows, columns = (max(side // BLOCK, 1) for side in plane.shape)
    whole = plane[: rows * BLOCK, : columns * BLOCK]
    return cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)
