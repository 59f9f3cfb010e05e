"""The best preset: candidates for each patch's path, weighed by evidence, and then polished."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from threading import Lock

import cv2
import numpy as np

from fetlab.interpolation.aligned import still
from fetlab.interpolation.aligned.front import Front
from fetlab.interpolation.aligned.guesses import GUESSES, guess, trust_from
from fetlab.interpolation.aligned.networks import Network, evaluate, shipped
from fetlab.interpolation.aligned.paths import PRIORS, Patches, on_picture, summed
from fetlab.interpolation.aligned.polish import Draft
from fetlab.interpolation.aligned.spans import Surroundings, surroundings
from fetlab.interpolation.aligned.splat import CALM
from fetlab.interpolation.model import Gap
from fetlab.motion.midway.pyramid import inner
from fetlab.runtime.parallel import serial_libraries
from fetlab.video.frames import Frame, to_samples

# Frames on each side of a pair that its gap depends on.
CONTEXT = 1

# The variance among a pixel's patches, on the 8-bit scale, at which its dispersion is one half.
HALF_DISPERSION = 30.0


@dataclass(frozen=True)
class Recipe:
    """The parts of the model, which the ablation leaves out in turn."""

    guesses: tuple[str, ...] = GUESSES
    trained: bool = True
    taps: bool = True


FULL = Recipe()


def gaps(
    shot: Iterable[Frame], peak: int, times: Iterable[float] | None = None, recipe: Recipe = FULL
) -> Iterator[Gap]:
    """A picture maker for each gap of a shot. `times` are the frames', if they are uneven."""
    trust = shipped("trust") if recipe.trained else None
    polish = shipped("polish") if recipe.taps else None

    def preset(
        frames: Sequence[Frame], times: Sequence[float], whole: tuple[int, ...]
    ) -> Iterator[Gap]:
        for around in surroundings(frames, peak, times, whole):
            yield Maker(around, recipe.guesses, trust, polish)

    return still.gaps(preset, CONTEXT, shot, peak, times)


class Maker:
    """The pictures of one gap. What all of them share is worked out for the first.

    That includes the `front` layer, unless one is given.
    """

    def __init__(
        self,
        around: Surroundings,
        guesses: tuple[str, ...],
        trust: Network | None,
        polish: Network | None,
        front: Front | None = None,
    ) -> None:
        self._around, self._guesses, self._trust, self._polish = around, guesses, trust, polish
        self._front, self._lock = front, Lock()
        self._layers: tuple[list[Patches], Front] | None = None

    def __call__(self, phase: float) -> Frame:
        first, second = self._around.span.first, self._around.span.second
        if all(map(np.array_equal, first.frame, second.frame)):
            return first.frame
        planes = []
        with serial_libraries():
            for picture, in_front, draft in self.drafts(phase):
                if self._polish:
                    polished = draft.corrected(evaluate(self._polish, draft.evidence))
                    np.copyto(picture, polished, where=~in_front)
                planes.append(to_samples(picture * np.float32(first.peak / 255), first.peak))
        return tuple(planes)

    def drafts(self, phase: float) -> Iterator[tuple[np.ndarray, np.ndarray, Draft]]:
        """For each plane: the mean of the patches, where the front layer is, and the draft."""
        around, (candidates, front) = self._around, self._weighed()
        first, bend = around.span.first, around.bend(phase)
        paths = [each.paths(phase, bend) for each in candidates]
        paths += [each.paths(phase) for each in front.patches]
        ends = front.ends(first, around.span.second)
        luma, chroma = map(inner, summed(ends, first, on_picture(paths, first.shape), phase, True))
        picture = luma[1] / luma[0]
        variance = np.maximum(luma[2] / luma[0] - np.square(picture), 0)
        dispersion = variance / (variance + HALF_DISPERSION)
        yield picture, luma[0] > PRIORS[CALM], Draft.of(around, 0, picture, dispersion, phase, bend)
        dispersion = cv2.resize(dispersion, first.frame[-1].shape[::-1])
        for index in range(1, len(chroma)):
            picture = chroma[index] / chroma[0]
            draft = Draft.of(around, index, picture, dispersion, phase, bend)
            yield picture, chroma[0] > PRIORS[CALM], draft

    def _weighed(self) -> tuple[list[Patches], Front]:
        span = self._around.span
        with self._lock:
            if self._layers is None:
                candidates = [
                    patches._replace(trust=trust_from(evaluate(self._trust, evidence)))
                    if self._trust
                    else patches
                    for patches, evidence in guess(self._around, self._guesses)
                ]
                front = self._front or Front.between(span.first, span.second, span.motion)
                self._layers = candidates, front
            return self._layers
