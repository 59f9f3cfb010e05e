"""Motion-steered super-resolution, corrected by what the clip teaches about itself.

`steered_solver` finds the half exposures that change least along the motion. Where the flow is
wrong, or the picture noisy, it errs in ways that repeat across scales. So it is also run on the
self-similar video (frames averaged in pairs and halved in size), where the answer is known, and
`steered_correction` is fitted to its errors there.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fetlab.parallel import ordered_map, serial_blas
from fetlab.superresolution.model import CONTEXT, Detail
from fetlab.superresolution.steered_correction import corrected, features
from fetlab.superresolution.steered_solver import (
    Exposures,
    Round,
    Schedule,
    Search,
    halved,
    solve_planes,
)
from fetlab.video.clip import Frame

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

EXAMPLES_PER_FRAME = 3000
# Fewer examples than this teach more about chance than about the clip.
MIN_EXAMPLES = 2000
RIDGE = 0.01
# Errors beyond this many grey levels count less: the self-similar video has more of them, since
# its motion is more erratic.
OUTLIER = 4.0
REWEIGHTINGS = 3


@dataclass(frozen=True)
class Steered:
    """The solver and, unless `weights` is None, its correction."""

    peak: int
    weights: np.ndarray | None = None
    schedule: Schedule = LUMA

    def __call__(self, frames: Sequence[Frame], wanted: Sequence[int]) -> Iterator[Detail]:
        first = max(min(wanted) - CONTEXT, 0)
        nearby = frames[first : max(wanted) + CONTEXT + 1]
        planes = solve_planes(nearby, self.peak, self.schedule, CHROMA)

        def detail(index: int) -> Detail:
            return tuple(corrected(plane, index - first, self.weights) for plane in planes)

        return ordered_map(detail, wanted)


def learn(frames: Sequence[Frame], peak: int, known: Mapping[int, Detail] | None = None) -> Steered:
    """Fit the correction to the self-similar video of `frames`; `known` is not needed."""
    small = [halved(frame[0].astype(np.float32)) for frame in frames]
    examples = [*_examples(small, peak), *_examples(small[1:], peak)]
    if sum(len(errors) for _, errors in examples) < MIN_EXAMPLES:
        return Steered(peak)
    with serial_blas():
        return Steered(peak, _robust_fit(*map(np.concatenate, zip(*examples, strict=True))))


def some_pixels(size: int, seed: int) -> np.ndarray:
    """A repeatable sample of flat positions in a plane."""
    return np.random.default_rng(seed).choice(size, min(size, EXAMPLES_PER_FRAME), replace=False)


def ridge_fit(
    rows: np.ndarray, targets: np.ndarray, ridge: float, trust: np.ndarray | float = 1
) -> np.ndarray:
    """Weighted least squares, damped so that still or black pictures give zeros."""
    weighted = rows.T * trust
    normal = (weighted @ rows).astype(np.float64)
    normal += np.diag(ridge * normal.diagonal() + 1)
    return np.linalg.solve(normal, weighted @ targets).astype(np.float32)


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
    weights = ridge_fit(rows, targets, RIDGE)
    for _ in range(REWEIGHTINGS):
        misses = (rows @ weights - targets) / OUTLIER
        weights = ridge_fit(rows, targets, RIDGE, 1 / (1 + misses**2))
    return weights
