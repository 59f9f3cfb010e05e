"""Fit the decoder's weights: decoded pictures in, the encoder's own frames as the target."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from fetlab.coding.bitstream.stream import Header
from fetlab.coding.gop import Gop
from fetlab.coding.version1 import sent
from fetlab.coding.version1.correction import features
from fetlab.coding.version1.restoration import Restorer
from fetlab.coding.version1.sent import CORRECTING, RESTORING, STEP, Splitter
from fetlab.parallel import ordered_map
from fetlab.superresolution.model import detail_of
from fetlab.superresolution.steered.estimator import normal_equations, some_pixels
from fetlab.video.frames import Frame

FRAMES_PER_WINDOW = 24
RIDGE = 0.001

Example = tuple[np.ndarray, np.ndarray]


def fit(gop: Gop, header: Header, pictures: Sequence[Frame]) -> tuple[Header, list[Frame]]:
    """The header with its weights, and exactly what the decoder will make of it.

    This is `sent.rebuild` with a fit before each of its two steps.
    """
    starts = sent.starts(header.spans)
    restorer = Restorer([picture[0] for picture in pictures], gop.info.peak)

    def noise(at: int) -> Example:
        source = gop.source(starts[at], header.spans[at])[0]
        pixels = some_pixels(source.size, seed=at)
        errors = source.flat[pixels].astype(np.float32) - pictures[at][0].flat[pixels]
        terms = [term.ravel()[pixels] for term in restorer.terms(at)]
        return np.transpose(terms), errors * restorer.gain

    header = _with_fit(header, RESTORING, noise, dict(enumerate(starts)))
    weights = sent.unpack_weights(header)
    restored = sent.restore(header, pictures, restorer, weights)
    splitter = Splitter(header, restored, gop.info.peak)

    def missing_detail(slot: int) -> Example:
        (luma, *_), index = splitter.solved[slot]
        (wanted,) = detail_of(*(frame[:1] for frame in gop.reference[2 * slot : 2 * slot + 2]))
        errors = wanted * luma.gain - luma.details[index]
        pixels = some_pixels(errors.size, seed=slot)
        return features(luma, index, pixels), errors.flat[pixels]

    slots = {slot: 2 * slot for slot in splitter.solved if len(gop.captured) > 1}
    header = _with_fit(header, CORRECTING, missing_detail, slots)
    return header, splitter.output(sent.unpack_weights(header))


def _with_fit(
    header: Header, part: slice, example: Callable[[int], Example], starts: Mapping[int, int]
) -> Header:
    """Fit one part of each window's weights to the examples whose `starts` lie in it."""
    weights = sent.unpack_weights(header)
    for window, group in groupby(starts, key=lambda key: starts[key] // header.window):
        keys = list(group)
        # At random, as any fixed step could fall in with x264's pattern of B-frames.
        chosen = np.random.default_rng(0).permutation(keys)[:FRAMES_PER_WINDOW].tolist()
        rows, errors = map(np.concatenate, zip(*ordered_map(example, chosen), strict=True))
        weights[window, part] = _fit_in_steps(rows, errors)
    return replace(header, side=sent.pack_weights(weights))


def _fit_in_steps(rows: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Round one weight at a time and fit the rest again, so that they make up for the rounding."""
    normal, wanted = normal_equations(rows, errors, RIDGE)
    weights = np.zeros(len(wanted))
    for at in range(len(weights)):
        left = wanted[at:] - normal[at:, :at] @ weights[:at]
        weights[at] = sent.in_steps(np.linalg.solve(normal[at:, at:], left)[0]) * STEP
    return weights
