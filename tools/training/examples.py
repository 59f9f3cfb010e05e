"""Frames of rendered shots as each network sees them, beside what it should make of them."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fetlab.denoising import network, noise, splitting
from fetlab.denoising.cleaning import Cleaner
from fetlab.denoising.network import Evidence
from fetlab.lab.data.scenes.cameras import Shot
from fetlab.superresolution.steered.solver import Exposures

CROP = 64


class Example(NamedTuple):
    """`Evidence`, the changes wanted of luma, and each chroma plane's terms and then its change."""

    terms: np.ndarray
    scale: np.ndarray
    hints: np.ndarray
    wanted: np.ndarray
    chroma: np.ndarray

    def cropped(self, random: Generator) -> "Example":
        """A random square of it, turned and mirrored at random."""
        top, left = random.integers(0, (self.terms.shape[-1] - CROP) // 2 + 1, 2)
        down, across, turned = random.choice([-1, 1], 3)

        def part(planes: np.ndarray) -> np.ndarray:
            n = planes.shape[-1] // self.scale.shape[-1]
            rows, columns = (slice(n * at, n * (at + CROP // 2)) for at in (top, left))
            square = planes[..., rows, columns][..., ::down, ::across]
            return np.ascontiguousarray(square.swapaxes(-1, -2) if turned > 0 else square, "f")

        return Example(*map(part, self))

    def inputs(self) -> np.ndarray:
        """The network's input planes."""
        return network.inputs(Evidence(*self[:3]), 0, len(self.scale))


def for_cleaning(shot: Shot, random: Generator) -> list[Example]:
    """The answer is the mean of the true halves, which the solver can then split."""
    cleaner = Cleaner(shot.captured, 255, noise.measure(shot.captured, 255))
    examples = []
    for index in _some_frames(shot, 3, random):
        evidence, chroma_terms = cleaner.evidence(index)
        planes = zip(*shot.truth[index], shot.captured[index], strict=True)
        luma, *chroma = ((a.astype("f") + b)[None] / 2 - own for a, b, own in planes)
        pairs = zip(chroma_terms, chroma, strict=True)
        examples.append(_stored(*evidence, luma, np.stack([np.vstack(pair) for pair in pairs])))
    return examples


def for_splitting(shot: Shot, random: Generator) -> list[Example]:
    """The answers are the true halves, less those that the solver found in the cleaned frames."""
    measured = noise.measure(shot.captured, 255)
    cleaner = Cleaner(shot.captured, 255, measured)
    cleaned = [cleaner.cleaned(index)[0] for index in range(len(shot.captured))]
    video = Exposures.of(cleaned, 255).solve(splitting.SCHEDULE)
    examples = []
    for index in _some_frames(shot, 5, random):
        evidence = splitting.evidence(video, index, shot.captured[index][0].astype("f"), measured)
        pairs = zip(shot.truth[index], video.halves[index], strict=True)
        wanted = np.stack([true[0] - found.plane for true, found in pairs])
        examples.append(_stored(*evidence, wanted, evidence.hints[:0]))
    return examples


def _some_frames(shot: Shot, count: int, random: Generator) -> list[int]:
    """Mostly from the middle, as most of a real shot's frames have neighbours on both sides."""
    odds = np.hanning(len(shot.captured) + 2)[1:-1] + 0.1
    return random.choice(len(odds), count, False, odds / odds.sum()).tolist()


def _stored(*arrays: np.ndarray) -> Example:
    return Example(*(array.astype(np.float16) for array in arrays))
