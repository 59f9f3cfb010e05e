"""Motion-steered super-resolution, corrected by what the clip teaches about itself.

`steered_solver` finds the half exposures that change least along the motion. Where the flow is
wrong, or the picture noisy, it errs in ways that repeat across scales. So it is also run on the
self-similar video (frames averaged in pairs, halved in size), where the answer is known, and a
small correction is fitted there: a few *terms*, each weighted by a few *gates* that say how well
the motion explains the neighbourhood.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from fetlab.motion.flow import resize_flow
from fetlab.motion.warp import warp
from fetlab.parallel import ordered_map, serial_blas
from fetlab.superresolution.model import CONTEXT, Detail
from fetlab.superresolution.steered_solver import SIGNS, Exposures, Round
from fetlab.video.clip import Frame

ROUNDS = (Round(2, 3, stride=3, refinement=5), Round(1, 4), Round(0, 6, stride=6, refinement=2))
CHROMA_SWEEPS = 5

EXAMPLES_PER_FRAME = 3000
# Fewer examples than this teach more about chance than about the clip.
MIN_EXAMPLES = 2000
RIDGE = 0.01
# Errors beyond this many grey levels count less: the self-similar video has more of them, since
# its motion is twice as erratic.
OUTLIER = 4.0
REWEIGHTINGS = 3


@dataclass(frozen=True)
class Steered:
    """The solver and, unless `weights` is None, its correction (gates by terms)."""

    peak: int
    weights: np.ndarray | None = None
    rounds: Sequence[Round] = ROUNDS

    def __call__(self, frames: Sequence[Frame], wanted: Sequence[int]) -> Iterator[Detail]:
        first = max(min(wanted) - CONTEXT, 0)
        nearby = frames[first : max(wanted) + CONTEXT + 1]
        luma, *chroma = (Exposures(planes, self.peak) for planes in zip(*nearby, strict=True))
        luma.solve(self.rounds)
        for plane in chroma:
            plane.follow(luma, CHROMA_SWEEPS)

        def detail(index: int) -> Detail:
            return tuple(self._detail(plane, index - first) for plane in (luma, *chroma))

        return ordered_map(detail, wanted)

    def _detail(self, plane: Exposures, index: int) -> np.ndarray:
        detail = plane.details[index]
        if self.weights is not None and 0 < index < len(plane) - 1:
            for sign, (gates, terms) in zip(SIGNS, _evidence(plane, index), strict=True):
                mixed = self.weights @ terms.reshape(len(terms), -1)
                detail = detail + sign * (gates * mixed.reshape(gates.shape)).sum(axis=0)
        return detail / plane.gain


def learn(frames: Sequence[Frame], peak: int, known: Mapping[int, Detail] | None = None) -> Steered:
    """Fit the correction to the self-similar video of `frames`; `known` is not needed."""
    rows, columns = frames[0][0].shape
    size = (-(-columns // 2), -(-rows // 2))
    small = [
        cv2.resize(frame[0].astype(np.float32), size, interpolation=cv2.INTER_AREA)
        for frame in frames
    ]
    examples = [*_examples(small, peak), *_examples(small[1:], peak)]
    if sum(len(errors) for _, errors in examples) < MIN_EXAMPLES:
        return Steered(peak)
    features, errors = (np.concatenate(part) for part in zip(*examples, strict=True))
    with serial_blas():
        weights = _robust_fit(features.reshape(len(errors), -1), errors)
    return Steered(peak, weights.reshape(features.shape[1:]))


def _examples(planes: list[np.ndarray], peak: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Features, and the solver's error, when `planes` play the part of half exposures."""
    pairs = list(zip(planes[::2], planes[1::2], strict=False))
    if len(pairs) < 3:
        return iter(())
    video = Exposures([(first + second) / 2 for first, second in pairs], peak).solve(ROUNDS)

    def example(index: int) -> tuple[np.ndarray, np.ndarray]:
        first, second = pairs[index]
        error = (first - second) * (video.gain / 2) - video.details[index]
        chosen = np.random.default_rng(index).permutation(error.size)[:EXAMPLES_PER_FRAME]
        rows, columns = np.unravel_index(chosen, error.shape)
        early, late = (
            np.einsum("gn,tn->ngt", gates[:, rows, columns], terms[:, rows, columns])
            for gates, terms in _evidence(video, index)
        )
        return early - late, error[rows, columns]

    return ordered_map(example, range(1, len(pairs) - 1))


def _evidence(plane: Exposures, index: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Gates and terms for each half of a frame that has both neighbours.

    Both halves share the weights, with opposite signs, so reversing time negates the correction.
    """
    detail = plane.details[index]
    moving, still, change = [], [], []
    for half, sign in enumerate(SIGNS):
        own, adjacent = plane.half(index, half), plane.half(index - sign, 1 - half)
        moving.append(warp(adjacent, resize_flow(plane.links[index][half].outer, own.shape)) - own)
        still.append(adjacent - own)
        change.append(plane.captured(index - sign) - plane.captured(index))
    misfit, activity = [_level(m) for m in moving], [_level(c) for c in change]
    doubt = _share(misfit[0] + misfit[1], 2 * _level(detail))
    smooth = cv2.GaussianBlur(detail, (0, 0), 3)
    for half, sign in enumerate(SIGNS):
        gates = [
            np.full_like(detail, 0.5),
            doubt,
            _share(misfit[half], misfit[1 - half]),  # covered or uncovered on this side
            _share(misfit[half], _level(still[half])),  # standing still fits better
            _share(activity[half], activity[1 - half]),  # starting or stopping
        ]
        terms = [sign * detail, sign * smooth, moving[half], still[half], change[half]]
        yield np.stack(gates), np.stack(terms)


def _level(difference: np.ndarray) -> np.ndarray:
    """Local magnitude, kept above the rounding noise."""
    return cv2.GaussianBlur(np.abs(difference), (9, 9), 1.5) + 0.5


def _share(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """From -1/2, where `other` dominates, to 1/2."""
    return one**2 / (one**2 + other**2) - 0.5


def _robust_fit(features: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Ridge regression under a Cauchy loss, by reweighted least squares."""
    trust = np.ones_like(targets)
    for _ in range(REWEIGHTINGS + 1):
        weighted = features.T * trust
        normal = (weighted @ features).astype(np.float64)
        normal += np.diag(RIDGE * normal.diagonal() + 1)
        weights = np.linalg.solve(normal, weighted @ targets).astype(np.float32)
        trust = 1 / (1 + np.square((features @ weights - targets) / OUTLIER))
    return weights
