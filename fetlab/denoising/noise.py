"""How noisy some frames are, against brightness.

Noise is what neither motion nor smoothness explains: in each block, the lesser of how much it
differs from a later frame along the flow, and how much from its own wide blur.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import cv2
import numpy as np

from fetlab.motion.dense.patches import find_flow
from fetlab.motion.padded import Padded
from fetlab.motion.sampling import pulled
from fetlab.video.frames import Frame

# Blocks are large, so that coarse grain counts in full. Cells tell how coarse it is.
BLOCK, CELL = 16, 4
PAIRS = 4
# Codecs and cameras copy noise from frame to frame, so a block that stands still over the short
# lag is compared over the long one.
SHORT_LAG, LONG_LAG = 2, 12
# A block stands still unless following the flow divides its variance by more than this.
STILL = 1.5
MAX_FLOW_PIXELS = 1 << 16
BRIGHTNESSES = np.array([16, 28, 44, 64, 90, 124, 166, 220], np.float32)
# The quieter blocks show the noise, and not the flow's errors. Real noise is nowhere less than
# about half of the usual, so the quietest blocks of a busy, clean picture give it away.
USUAL, QUIETEST, MAX_UNEVENNESS = 0.4, 0.08, 1.7
# A brightness with this many blocks is taken halfway at its word, and never beyond this ratio.
ENOUGH_BLOCKS, MAX_RATIO = 8, 2.5
# In grey levels: below the first a block is dead, and rounding alone leaves the second.
DEAD, ROUNDING = 0.1, 0.25
# A lone frame shows its noise to this filter, which is blind to edges along either axis. It passes
# white noise at twice its variance, since it passes little of coarse grain.
PROBE = np.outer([1, -2, 1], [1, -2, 1]).astype(np.float32) / np.sqrt(18, dtype=np.float32)
# Noise begins between these deviations within a cell.
PRESENT = 0.58, 0.8
# Noise is about even over a picture. A measure that is more `uneven` than this is partly the change
# of a busy scene, so it must be larger in proportion to count as noise.
BUSY = 2.0
# If all of a picture moves fast, the measure is uneven, coarse, and weak in chroma. These are the
# ranges over which those three signs rise. With all of them, this share of the measure is motion.
MOTION, MOTION_SHARE = ((1.8, 2.3), (0.45, 0.6), (-0.55, -0.35)), 0.85
# Fewer blocks than this share do not speak for a picture.
MIN_SHARE = 0.2
# Noise is plain from this level on, if it is less `uneven` than this; or from twice that level, if
# it has less `change` than this.
PLAIN, EVEN, CALM = 1.12, 1.38, 2.6
# Within a shot, a measure within this ratio of the last moves that one by this share.
SAME_NOISE, FOLLOWING = 2.0, 0.2
# Noise is frozen if the usual change from one frame to the next is less than this share of it.
FROZEN = 0.55
# So many pairs of adjacent frames give that change, and the blockiness.
STEPS = 7
# Codecs work in blocks of this side. Their artefacts begin between these values of `blocky`.
GRID, BLOCKY = 8, (0.04, 0.08)


class Noise(NamedTuple):
    """Standard deviations in grey levels out of 255: overall, at `BRIGHTNESSES`, and of chroma.

    Attributes
    ----------
    coarse
        The share of the deviation that is left in the mean of a cell: a quarter for white noise.
    darkest
        About the lowest luma, which tells whether black is at 16 or at 0.
    certain
        The share of `level` that even the quietest blocks have.
    uneven
        The deviation of a median block over that of the quietest. A busy scene raises it.
    change
        The usual change between adjacent frames over `level`: near 0 if a codec froze the noise.
    blocky
        How much larger the steps between pixels are across a codec's block borders than elsewhere.
    """

    level: float
    curve: np.ndarray
    chroma: float
    coarse: float
    darkest: float
    certain: float
    uneven: float = 1
    change: float = 1
    blocky: float = 0

    @property
    def presence(self) -> float:
        """0 for the faint changes that all video has, rising to 1 for noise or codec artefacts."""
        grain = np.interp(self._grain, PRESENT, (0, 1))
        return float(max(grain, np.interp(self.blocky, BLOCKY, (0, 1))))

    @property
    def _grain(self) -> float:
        fine = self.level * np.sqrt(1 - self.coarse**2)
        return float(max(fine, self.chroma / 1.5) / max(self.uneven / BUSY, 1))

    def at(self, brightness: np.ndarray) -> np.ndarray:
        """Luma's noise for each value of a plane in grey levels."""
        table = np.interp(np.arange(256), BRIGHTNESSES, self.curve).astype(np.float32)
        return cv2.LUT(cv2.convertScaleAbs(brightness), table)

    @property
    def has_artefacts(self) -> bool:
        """Whether a codec's blocks show."""
        return self.blocky > BLOCKY[1]

    @property
    def is_plain(self) -> bool:
        """Whether it is surely noise, and not the change of a clean picture with fine detail."""
        return (self.level >= PLAIN and self.uneven < EVEN) or self.is_strong(CALM)

    def is_strong(self, calm: float) -> bool:
        """Whether it is too much for motion, in a picture with less `change` than `calm`."""
        return self.change < calm and self.level > 2 * PLAIN and self._motion < 0.5

    @property
    def _motion(self) -> float:
        """From 0 to 1: how surely this measures motion that the flow missed, and not noise."""
        signs = self.uneven, self.coarse, -self.chroma / self.level
        return float(
            np.prod([np.interp(*each, (0, 1)) for each in zip(signs, MOTION, strict=True)])
        )

    def at_strength(self, strength: float) -> "Noise":
        """What the network is told. Above 1 it always acts, as on the faintest full noise.

        It has learned to correct a measure that is too low, so a strength below 1 is applied to
        its result instead.
        """
        noise = self.times(1 - MOTION_SHARE * self._motion)
        return noise.times(strength * max(PRESENT[1] / noise._grain, 1)) if strength > 1 else noise

    def after(self, earlier: "Noise | None") -> "Noise":
        """This measure, held near the `earlier` one of the same shot if it is not far from that.

        A codec renews its noise only at key frames, so the measure varies more than the noise.
        """
        if earlier is None or not 1 / SAME_NOISE < self.level / earlier.level < SAME_NOISE:
            return self
        pairs: Iterable[tuple[Any, Any]] = zip(earlier, self, strict=True)
        return Noise(*(old + FOLLOWING * (new - old) for old, new in pairs))

    def times(self, strength: float) -> "Noise":
        """The same kind of noise, stronger or weaker."""
        strength = float(strength)  # a NumPy double would make every plane one
        return self._replace(
            level=self.level * strength, curve=self.curve * strength, chroma=self.chroma * strength
        )


class _Blocks(NamedTuple):
    """For each block of a plane: its mean, its noise, and the noise in the means of its cells."""

    brightness: np.ndarray
    deviation: np.ndarray
    coarse: np.ndarray


def measure(frames: Sequence[Frame], peak: int) -> Noise:
    """The noise of consecutive frames of one shot. Repeated ones would hide it."""
    noise, gain = _over_lags(frames, peak), 255 / peak
    lumas = [frame[0] for frame in frames]
    starts = np.unique(np.linspace(0, max(len(lumas) - 2, 0), STEPS).round().astype(int))
    steps = [_difference(lumas[at : at + 2], gain) for at in starts]
    change = _usual_change(steps, _difference(lumas, gain), noise.level)
    if change < FROZEN * noise.level:
        # Frozen noise shows in full at a key frame, where the picture changes most.
        key = int(np.argmax([cv2.norm(a, b, cv2.NORM_L1) for a, b in pairwise(lumas)]))
        pair = frames[key : key + 2]
        jumps = _over_lags(pair, peak), _over_lags(pair[::-1], peak)
        noise = max(noise, *jumps, key=lambda each: each.level)
    pictures = [lumas[at] * np.float32(gain) for at in starts[::3]]
    blocky = max(_blockiness(steps), _blockiness(pictures))
    return noise._replace(change=change / noise.level, blocky=blocky)


def _difference(lumas: Sequence[np.ndarray], gain: float) -> np.ndarray:
    """The first plane less the last, in grey levels."""
    return cv2.addWeighted(lumas[0], gain, lumas[-1], -gain, 0, dtype=cv2.CV_32F)


def _usual_change(steps: Sequence[np.ndarray], overall: np.ndarray, otherwise: float) -> float:
    """The deviation of the noise between adjacent frames, in the blocks that ever change."""
    ever, *each = (np.sqrt(variances(step)[0] / 2) for step in (overall, *steps))
    live = ever > DEAD
    return float(np.median(np.median(each, axis=0)[live])) if live.any() else otherwise


def _blockiness(planes: Sequence[np.ndarray]) -> float:
    """The excess of small steps on the grid's lines, less what chance gives, on the weaker axis."""
    found = []
    for axis in (0, 1):
        lines = (planes[0].shape[axis] - 1) // GRID
        if lines < 4:
            return 0
        # Steps are capped at a few grey levels, so that the picture's own edges count little.
        steps = sum(np.abs(np.diff(each, axis=axis)).clip(0, 3).mean(1 - axis) for each in planes)
        steps = np.reshape(steps, -1)[: lines * GRID].reshape(lines, GRID) / len(planes)
        excess = steps[:, -1] - steps[:, :-1].mean(axis=1)
        found.append((excess.mean() - excess.std() / np.sqrt(lines)) / (steps.mean() + 0.02))
    return float(max(min(found), 0))


def _over_lags(frames: Sequence[Frame], peak: int) -> Noise:
    """The noise that shows between frames some way apart."""
    last = len(frames) - 1
    lag = min(LONG_LAG, -(-last * 2 // 3))
    starts = sorted({round(at) for at in np.linspace(0, last - lag, PAIRS)})
    pairs = [
        _blocks([frames[at + step] for step in (0, min(SHORT_LAG, lag), lag)], 255 / peak)
        for at in starts
    ]
    luma, *chroma = zip(*pairs, strict=True)
    level = _level(luma)
    brightness = np.hstack([each.brightness for each in luma])
    relative = np.hstack([each.deviation / _quiet(each.deviation) for each in luma])
    bins = np.abs(brightness[:, None] - BRIGHTNESSES).argmin(axis=1)
    groups = [relative[bins == number] for number in range(len(BRIGHTNESSES))]
    ratios = np.clip([_quiet(group) for group in groups], 1 / MAX_RATIO, MAX_RATIO)
    trust = np.array([len(group) / (len(group) + ENOUGH_BLOCKS) for group in groups])
    coarse = _level([each._replace(deviation=CELL * each.coarse) for each in luma]) / CELL / level
    quietest, median = np.quantile(relative, [QUIETEST, 0.5]) if len(relative) else (1, 1)
    return Noise(
        level,
        np.maximum(level * ratios**trust, ROUNDING),
        float(np.mean([_level(plane) for plane in chroma] or ROUNDING)),
        float(np.clip(coarse, 1 / CELL, 0.9)),
        float(np.quantile(frames[last // 2][0][::3, ::3], 0.005)) * 255 / peak,
        float(quietest),
        float(median / max(quietest, 0.1)),
    )


def _level(pairs: Sequence[_Blocks]) -> float:
    """The root mean square over the pairs, as frozen noise shows only across a key frame."""
    return float(np.sqrt(np.mean([_quiet(each.deviation) ** 2 for each in pairs])))


def _quiet(deviations: np.ndarray) -> float:
    usual, quietest = np.quantile(deviations, [USUAL, QUIETEST]) if len(deviations) else (0, 0)
    return float(max(min(usual, MAX_UNEVENNESS * quietest), ROUNDING))


def _blocks(frames: Sequence[Frame], gain: float) -> list[_Blocks]:
    """The live blocks of each plane of a frame, given it and those after the two lags."""
    padded = [[Padded.of(plane, gain) for plane in frame] for frame in frames]
    own, *later = (frame[0].shrunk(MAX_FLOW_PIXELS, 1) for frame in padded)
    flows = [find_flow(own, other, 4, median=5) for other in later]
    found = []
    for picture, *others in zip(*padded, strict=True):
        plane = picture.plane
        in_place, moved = (
            [variances(other - plane) / 2 for other in pair]
            for pair in (
                [each.plane for each in others],
                [pulled(*each).plane for each in zip(others, flows, strict=True)],
            )
        )
        still = in_place[0][0] <= STILL * moved[0][0] + DEAD**2
        drifts = in_place[1][0] > STILL * moved[1][0]
        in_time = np.where(still, np.where(drifts, moved[1], in_place[1]), moved[0])
        in_space = variances(plane - cv2.blur(plane, (BLOCK - 1, BLOCK - 1)))
        if alone := frames[0] is frames[1]:
            in_time[:] = variances(cv2.filter2D(plane, -1, PROBE))[0] * [[[1]], [[CELL**-2]]]
        deviation, coarse = np.sqrt(np.minimum(in_time, in_space))
        counted = _counted((deviation > DEAD) & still & (not alone), plane)
        found.append(
            _Blocks(cell_means(plane, BLOCK)[counted], deviation[counted], coarse[counted])
        )
    return found


def _counted(restless: np.ndarray, plane: np.ndarray) -> np.ndarray:
    """The blocks that are no mask, bar, overlay or burnt-out lamp, if the others show noise.

    Those are the `restless` ones, which stand still and yet change; or else the grainy ones. A
    picture with few of either is clean, and its blank parts count.
    """
    shifted = plane - np.float32(128)  # keeps the squares exact
    blank = cell_means(shifted * shifted, CELL) - cell_means(shifted, CELL) ** 2 < DEAD**2
    grainy = cell_means(blank.astype(np.float32), BLOCK // CELL) < 0.5
    enough = (each for each in (restless, grainy) if each.mean() > MIN_SHARE)
    return next(enough, np.ones_like(grainy))


def blank_areas(planes: Sequence[np.ndarray]) -> np.ndarray:
    """Nonzero where an area has one value throughout, as a mask or a bar has: there is no noise.

    The area must be larger than a block, since a codec leaves single blocks flat.
    """
    square = np.ones((BLOCK + 1, BLOCK + 1), np.uint8)
    lowest, highest = reduce(np.minimum, planes), reduce(np.maximum, planes)
    centres = cv2.erode(lowest, square) == cv2.dilate(highest, square)
    return cv2.dilate(centres.astype(np.uint8), square)


def variances(plane: np.ndarray) -> np.ndarray:
    """In each block, the variance of the pixels, and that of the means of its cells."""
    cells = cell_means(plane, CELL)
    mean = cell_means(cells, BLOCK // CELL)
    squares = cell_means(plane * plane, CELL), cells * cells
    return np.maximum([cell_means(each, BLOCK // CELL) - mean * mean for each in squares], 0)


def cell_means(plane: np.ndarray, side: int) -> np.ndarray:
    """The mean of each whole square of a plane."""
    rows, columns = (max(length // side, 1) for length in plane.shape)
    whole = plane[: rows * side, : columns * side]
    return cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)
