"""Motion-steered super-resolution, corrected by what the clip teaches about itself.

`solver` finds the half exposures that change least along the motion. Where the flow is
wrong, or the picture noisy, it errs in ways that repeat across scales. So it is also run on the
self-similar video (frames averaged in pairs and halved in size), where the answer is known, and
`correction` is fitted to its errors there.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from fetlab.parallel import ordered_map, serial_libraries
from fetlab.superresolution.model import CONTEXT, Detail
from fetlab.superresolution.steered.correction import GATES, TERMS, corrected, features
from fetlab.superresolution.steered.solver import (
    Exposures,
    Round,
    Schedule,
    Search,
    halved,
    solve_planes,
)
from fetlab.video.frames import Frame

WINDOW = 60

# Unrefined searches keep motion boundaries sharp, which is where hidden patterns are pinned down.
LUMA = Schedule(
    coarse=(
        Round(Search(level=1, stride=3, refinement=3), sweeps=3),
        Round(Search(level=1, stride=2, refinement=1), sweeps=3),
        Round(Search(level=0, stride=3, refinement=0), sweeps=4),
        Round(Search(level=0, stride=2, refinement=0), sweeps=3),
    ),
    fine=(Round(None, sweeps=2), Round(Search(level=0, stride=6, refinement=1), sweeps=4)),
)
CHROMA = Schedule(coarse=(), fine=(Round(None, sweeps=5),))

# Large frames are solved a few at a time, about this many luma samples, which bounds memory.
SAMPLES_AT_ONCE = 1 << 25
MIN_FRAMES_AT_ONCE = 6

EXAMPLES_PER_FRAME = 3000
# The cautious weights count for as much as this many examples.
CAUTION = 15000
# The self-similar video only resembles the real one, so what it teaches is applied in part.
TRANSFER = 0.7
RIDGE = 0.01
# Errors beyond this many grey levels count less: the self-similar video has more of them, since
# its motion is more erratic.
OUTLIER = 4.0
REWEIGHTINGS = 3

# Blind to edges along either axis, and passes white noise at its own variance.
NOISE_PROBE = np.outer([1, -2, 1], [1, -2, 1]).astype(np.float32) / 6
# The variance of the detail that the solver makes up, for each unit of noise in a frame.
NOISE_GAIN = 0.5


@dataclass(frozen=True)
class Steered:
    """The solver, corrected by `weights`, less what the frame's noise can explain."""

    peak: int
    weights: np.ndarray

    def __call__(self, frames: Sequence[Frame], wanted: Sequence[int]) -> Iterator[Detail]:
        count = max(SAMPLES_AT_ONCE // frames[0][0].size, MIN_FRAMES_AT_ONCE)
        for at in range(0, len(wanted), count):
            # The caller may encode a GOP between two details, so keep only those still to come.
            details = self._solve(frames, wanted[at : at + count])
            while details:
                yield details.pop(0)

    def _solve(self, frames: Sequence[Frame], wanted: Sequence[int]) -> list[Detail]:
        first = max(min(wanted) - CONTEXT, 0)
        nearby = frames[first : max(wanted) + CONTEXT + 1]
        planes = solve_planes(nearby, self.peak, LUMA, CHROMA)

        def detail(index: int) -> Detail:
            details = (corrected(plane, index - first, self.weights) for plane in planes)
            return tuple(map(denoised, details, frames[index]))

        return list(ordered_map(detail, wanted))


def learn(frames: Sequence[Frame], peak: int, known: Mapping[int, Detail] | None = None) -> Steered:
    """Fit the correction to the self-similar video of `frames`; `known` is not needed."""
    small = [halved(frame[0].astype(np.float32)) for frame in frames]
    examples = [*_examples(small, peak), *_examples(small[1:], peak)]
    if not examples:
        return Steered(peak, cautious_weights())
    rows, errors = map(np.concatenate, zip(*examples, strict=True))
    with serial_libraries():
        fitted = _robust_fit(rows, errors)
    doubt = CAUTION / (CAUTION + len(errors))
    return Steered(peak, TRANSFER * ((1 - doubt) * fitted + doubt * cautious_weights()))


def cautious_weights() -> np.ndarray:
    """Before any learning: move towards (previous - next) / 8 where motion is in doubt."""
    weights = np.zeros((len(GATES), len(TERMS)), np.float32)
    for gate in ("always", "doubtful"):
        weights[GATES.index(gate), TERMS.index("detail")] = -1 / 2
        weights[GATES.index(gate), TERMS.index("frame change")] = 1 / 8
    return weights.ravel()


def denoised(detail: np.ndarray, plane: np.ndarray) -> np.ndarray:
    """Wiener-filter the fine grain of `detail` for the noise in its captured `plane`.

    The correction cannot learn this in full, because halving the pictures averages noise away.
    """
    grain = cv2.filter2D(plane, cv2.CV_32F, NOISE_PROBE)
    # The flattest quarter of a picture shows its noise rather than its texture.
    noise = float(np.percentile(cv2.blur(grain * grain, (9, 9))[::4, ::4], 25))
    energy = np.maximum(cv2.blur(detail * detail, (7, 7)), 1e-6)
    fine = detail - cv2.GaussianBlur(detail, (13, 13), 2)
    return detail - fine * (NOISE_GAIN * noise / (energy + NOISE_GAIN * noise))


def some_pixels(size: int, seed: int) -> np.ndarray:
    """A repeatable sample of flat positions in a plane."""
    return np.random.default_rng(seed).choice(size, min(size, EXAMPLES_PER_FRAME), replace=False)


def normal_equations(
    rows: np.ndarray, targets: np.ndarray, ridge: float, trust: np.ndarray | float = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Of weighted least squares, damped so that still or black pictures give zeros."""
    weighted = rows.T * trust
    normal = (weighted @ rows).astype(np.float64)
    normal += np.diag(ridge * normal.diagonal() + 1)
    return normal, weighted @ targets


def _examples(planes: list[np.ndarray], peak: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Features, and the solver's errors, when `planes` play the part of half exposures."""
    pairs = list(zip(planes[::2], planes[1::2], strict=False))
    video = Exposures([(first + second) / 2 for first, second in pairs], peak).solve(LUMA)

    def example(index: int) -> tuple[np.ndarray, np.ndarray]:
        first, second = pairs[index]
        errors = (first - second) * (video.gain / 2) - video.details[index]
        pixels = some_pixels(errors.size, seed=index)
        return features(video, index, pixels), errors.flat[pixels]

    return ordered_map(example, range(1, len(video) - 1))


def _robust_fit(rows: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Regression under a Cauchy loss, by reweighted least squares."""
    trust = np.ones_like(targets)
    for _ in range(1 + REWEIGHTINGS):
        weights = np.linalg.solve(*normal_equations(rows, targets, RIDGE, trust)).astype(np.float32)
        trust = 1 / (1 + ((rows @ weights - targets) / OUTLIER) ** 2)
    return weights
