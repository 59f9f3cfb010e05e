"""Temporal super-resolution by self-similarity (section 3 of both coding papers).

The papers give the idea; the estimator is ours. Examples are grouped around anchors by their
descriptors. Near an anchor the detail is taken as Gaussian about w·patch, with a Gaussian prior
that centres w on the `linear` answer, so the MAP estimate is a ridge regression on the matching
examples. Solving it once for each anchor makes a patch cost one filter instead of one search.
"""

import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.special import softmax

from fetlab.papers.exposure import Detail, Model
from fetlab.papers.frames import Frame
from fetlab.papers.selfsim import patches
from fetlab.papers.selfsim.examples import Examples, collect
from fetlab.papers.selfsim.patches import TAPS, Triple
from fetlab.runtime.parallel import ordered_map, serial_libraries

WINDOW = 150
ANCHORS = 48
EXAMPLES_PER_ANCHOR = 300
# Widths of the matching kernels, in units of the squared distance between neighbouring anchors.
SHARING, BLENDING = 0.8, 0.5
# Precision of the prior: a share of the examples' energy, plus a floor for anchors with few.
PRIOR_SHARE, PRIOR_FLOOR = 0.01, 10_000.0
# Examples with less energy than this (squared grey levels) are mostly noise.
CONTRAST_FLOOR = 25.0

LINEAR_FILTER = np.eye(1, len(TAPS), dtype=np.float32)[0] / 8


@dataclass(frozen=True)
class ExampleIndex:
    """Anchors in descriptor space, and the MAP filter of the examples around each."""

    anchors: np.ndarray
    filters: np.ndarray
    spacing: float

    def filters_for(self, triple: Triple) -> np.ndarray:
        """A filter for each block: those of the nearest anchors, blended."""
        descriptors = patches.describe(triple)
        distances = _squared_distances(descriptors.reshape(-1, descriptors.shape[-1]), self.anchors)
        shares = softmax(-distances / (BLENDING * self.spacing), axis=1)
        return (shares @ self.filters).reshape(*descriptors.shape[:2], -1)


def build_index(examples: Examples) -> ExampleIndex:
    """Group the examples and solve for each group's filter."""
    anchors = _anchors(examples.descriptors)
    nearest = _squared_distances(examples.descriptors, anchors).argmin(axis=1)
    # Errors grow with contrast, so strong patches count for less than their energy.
    weight = (np.mean(examples.patches**2, axis=1) + CONTRAST_FLOOR) ** -0.5
    residual = examples.details - examples.patches @ LINEAR_FILTER
    rows = np.column_stack([examples.patches, residual]) * (weight / weight.mean())[:, None]
    groups = (rows[nearest == anchor] for anchor in range(len(anchors)))
    moments = np.array([group.T @ group for group in groups], dtype=np.float64)

    between = _squared_distances(anchors, anchors)
    np.fill_diagonal(between, 0)
    spacing = max(float(np.median(np.sort(between, axis=1)[:, :2].max(axis=1))), 1e-6)
    moments = np.tensordot(np.exp(-between / (SHARING * spacing)), moments, axes=1)
    gram, target = moments[:, :-1, :-1], moments[:, :-1, -1:]
    prior = PRIOR_SHARE * np.einsum("aii->a", gram) / len(TAPS) + PRIOR_FLOOR
    correction = np.linalg.solve(gram + prior[:, None, None] * np.eye(len(TAPS)), target)
    return ExampleIndex(anchors, LINEAR_FILTER + correction[..., 0].astype(np.float32), spacing)


def _squared_distances(points: np.ndarray, anchors: np.ndarray) -> np.ndarray:
    # One matrix product; several times as fast here as scipy's cdist.
    lengths = [np.einsum("ij,ij->i", rows, rows) for rows in (points, anchors)]
    return np.maximum(points @ (-2 * anchors.T) + lengths[0][:, None] + lengths[1], 0)


def _anchors(descriptors: np.ndarray) -> np.ndarray:
    count = int(np.clip(len(descriptors) // EXAMPLES_PER_ANCHOR, 1, ANCHORS))
    subset = np.ascontiguousarray(descriptors[:: max(1, len(descriptors) // 1200)])
    cv2.setRNGSeed(1)  # the generator is this thread's own
    stop = (cv2.TERM_CRITERIA_MAX_ITER, 6, 0.0)
    labels = np.zeros((len(subset), 1), np.int32)
    return cv2.kmeans(subset, count, labels, stop, 1, cv2.KMEANS_PP_CENTERS)[2]


class SelfSimilarity:
    """The model of one construction window."""

    def __init__(self, frames: Sequence[Frame], peak: int, known: Mapping[int, Detail]) -> None:
        self._lumas = [frame[0] for frame in frames]
        self._known = {index: detail[0] for index, detail in known.items()}
        self._peak = peak
        self._indexes: dict[bool, ExampleIndex | None] = {}
        self._lock = threading.Lock()

    def index(self, *, one_sided: bool = False) -> ExampleIndex | None:
        """The example index, built on first use; None if the window is too short for one."""
        with self._lock, serial_libraries():
            if one_sided not in self._indexes:
                examples = collect(self._lumas, self._peak, self._known, one_sided=one_sided)
                self._indexes[one_sided] = build_index(examples) if examples else None
            return self._indexes[one_sided]

    def __call__(self, frames: Sequence[Frame], wanted: Sequence[int]) -> Iterator[Detail]:
        last = len(frames) - 1
        # Indexes are built here, outside the pool, where they have all the cores.
        jobs = [(at, self.index(one_sided=at in (0, last))) for at in wanted]

        def estimate(job: tuple[int, ExampleIndex | None]) -> Detail:
            at, index = job
            if at == last:
                backwards = self._detail(index, frames[at], frames[at], frames[max(at - 1, 0)])
                return tuple(-plane for plane in backwards)
            return self._detail(index, frames[max(at - 1, 0)], frames[at], frames[at + 1])

        return ordered_map(estimate, jobs)

    def _detail(self, index: ExampleIndex | None, *frames: Frame) -> Detail:
        # Colour planes are brought to luma's size, where luma's filters describe their motion.
        shapes = [plane.shape for plane in frames[0]]
        triples = [
            (_resized(a, shapes[0]), _resized(b, shapes[0]), _resized(c, shapes[0]))
            for a, b, c in zip(*frames, strict=True)
        ]
        filters = LINEAR_FILTER[None, None]
        if index is not None:
            before, current, after = (plane * (255 / self._peak) for plane in triples[0])
            filters = index.filters_for((before, current, after))
        details = (patches.apply(triple, filters) for triple in triples)
        return tuple(map(_resized, details, shapes))


def _resized(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    values = plane.astype(np.float32, copy=False)
    if plane.shape == shape:
        return values
    kernel = cv2.INTER_AREA if shape < plane.shape else cv2.INTER_CUBIC
    return cv2.resize(values, shape[::-1], interpolation=kernel)


def learn(frames: Sequence[Frame], peak: int, known: Mapping[int, Detail] | None = None) -> Model:
    """The self-similarity model of one window."""
    return SelfSimilarity(frames, peak, known or {})
