"""Two, four or eight frames from each one, for any shutter.

A doubling makes two frames a quarter of a frame before and after the captured one's centre, each
exposed for half a frame, or for the shutter's time if that is less. At 360 degrees they are the
two halves. Otherwise each is the part of it that a half covers, plus a picture of the rest, which
the camera never saw: that is fetched along the motion from the frames on both sides.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import cv2
import numpy as np

from fetlab.motion.padded import Padded
from fetlab.motion.regions import Regions, of_frames, pasted
from fetlab.motion.sampling import pulled
from fetlab.motion.warp import LINEAR, warp
from fetlab.runtime.parallel import ordered_map
from fetlab.superresolution.model import CONTEXT, Detail, Gaps, halves
from fetlab.superresolution.steered import estimator
from fetlab.superresolution.steered.estimator import Steered
from fetlab.superresolution.steered.solver import Exposures, Round, Search
from fetlab.superresolution.steered.terms import SIGNS
from fetlab.video.frames import Frame, to_samples
from fetlab.video.runs import widened

# The luma of a doubling that starts from the motion of the one before, and its share of the
# cautious weights: what was learned is about the captured frames, not about their parts.
GUIDED = ((Round(None, 3),), (Round(None, 3), Round(Search(4), 4)))
GUIDED_FAST = ((Round(None, 3),), (Round(None, 2),))
GUIDED_CAUTION = 0.6
# Colour that has not settled leaves ghosts, which each further doubling sharpens.
SETTLED_CHROMA = ((Round(None, 14),),)
# Later doublings take so many frames of the one before at a time, which bounds memory.
AT_ONCE = 6
# Under a shutter shorter than this share, an interpolator has a say in the unexposed time.
ASSISTED_BELOW = 0.65
# The solver's own say there: where the two sides agree, and where they differ by far more than so
# many grey levels.
SURE, UNSURE, DISAGREEMENT = 0.65, 0.27, 10.0
# A box costs as much as so many pixels, before any is solved.
OVERHEAD = 60_000


@dataclass(frozen=True)
class Splitter:
    """Splits the frames of one window by its `model`, with the help of an interpolator's `gaps`."""

    model: Steered
    gaps: Gaps | None

    @classmethod
    def of(cls, window: Sequence[Frame], peak: int, preset: str, gaps: Gaps | None) -> "Splitter":
        """Learn from the window, if the preset does."""
        fast = preset == "fast"
        return cls(estimator.unlearned(peak) if fast else estimator.learn(window, peak), gaps)

    def parts(
        self, frames: Sequence[Frame], wanted: Sequence[int], factor: int, shutter: float
    ) -> Iterator[Sequence[Frame]]:
        """The `factor` parts of each wanted frame. Only boxes around what moves are solved."""
        busy = of_frames([frame[0] for frame in frames])
        boxes = Regions.union([busy[at] for at in wanted]).grown().boxes(OVERHEAD)
        # Unexposed time is a mean of two frames, and so has less noise than the rest would.
        if shutter < 1 or sum(box.size + OVERHEAD for box in boxes) > frames[0][0].size:
            yield from self._in_batches(frames, wanted, factor, shutter, busy)
            return
        solved = [
            self._in_batches(
                list(map(box.cut, frames)), wanted, factor, 1, [each.within(box) for each in busy]
            )
            for box in boxes
        ]
        still = ordered_map(partial(_still_parts, frames, factor, self.model.peak), wanted)
        for parts in zip(still, *solved, strict=True):
            yield [
                pasted(rest, zip(boxes, pieces, strict=True))
                for rest, *pieces in zip(*parts, strict=True)
            ]

    def _in_batches(
        self,
        frames: Sequence[Frame],
        wanted: Sequence[int],
        factor: int,
        shutter: float,
        busy: Sequence[Regions],
    ) -> Iterator[Sequence[Frame]]:
        model = self._model(factor, shutter, guided=False)
        for batch in estimator.batches(frames[0], wanted):
            near = widened(range(batch[0], batch[-1] + 1), CONTEXT, len(frames))
            seen, indices = slice(near.start, near.stop), [at - near.start for at in batch]
            yield from self._parts(model, frames[seen], indices, factor, busy[seen])

    def _model(self, factor: int, shutter: float, guided: bool) -> Steered:
        effort, weights = self.model.effort, self.model.weights
        best = effort is estimator.BEST
        if guided:
            effort = effort._replace(luma=GUIDED if best else GUIDED_FAST)
            weights = GUIDED_CAUTION * estimator.cautious_weights()
        elif best and shutter < ASSISTED_BELOW:
            effort = estimator.ASSISTED
        if best and (guided or factor > 2):
            effort = effort._replace(chroma=SETTLED_CHROMA)
        return Steered(self.model.peak, weights, effort, shutter)

    def _parts(
        self,
        model: Steered,
        frames: Sequence[Frame],
        wanted: Sequence[int],
        factor: int,
        busy: Sequence[Regions],
        guide: Exposures | None = None,
    ) -> Iterator[Sequence[Frame]]:
        if len(frames) == 1:
            yield [frames[0]] * factor
            return
        planes = model.solve(frames, guide, busy)
        if factor == 2:
            yield from self._doubled(model, planes, frames, wanted)
            return
        # One more frame on each side is context for the doublings that follow.
        around = widened(range(wanted[0], wanted[-1] + 1), 1, len(frames))
        pairs = dict(zip(around, self._doubled(model, planes, frames, around), strict=True))
        # Only exact halves lie where the solver's motion is, and so can follow it.
        exact = model.shutter == 1
        step = AT_ONCE if exact else len(wanted)
        for some in (wanted[at : at + step] for at in range(0, len(wanted), step)):
            near = widened(range(some[0], some[-1] + 1), 1, len(frames))
            doubled = [half for at in near for half in pairs[at]]
            indices = [2 * (at - near.start) + half for at in some for half in (0, 1)]
            moving = [busy[at] for at in near for _ in SIGNS]
            if exact:
                finer, guide = self._model(factor // 2, 1, guided=True), planes[0].guide(near)
                later = self._parts(finer, doubled, indices, factor // 2, moving, guide)
            else:
                shutter = min(2 * model.shutter, 1)
                later = self._in_batches(doubled, indices, factor // 2, shutter, moving)
            for first in later:
                yield [*first, *next(later)]

    def _doubled(
        self,
        model: Steered,
        planes: Sequence[Exposures],
        frames: Sequence[Frame],
        wanted: Sequence[int],
    ) -> Iterator[Sequence[Frame]]:
        peak, shutter = model.peak, model.shutter
        if shutter == 1:
            for at, detail in zip(wanted, model.details(planes, frames, wanted), strict=True):
                yield halves(frames[at], detail, peak)
            return
        near = widened(range(wanted[0], wanted[-1] + 1), 1, len(frames))
        details = dict(zip(near, model.details(planes, frames, near), strict=True))
        retimer = Retimer(frames, details, planes[0], peak)
        opinions: dict[tuple[int, int], Frame] = {}
        if self.gaps and shutter < ASSISTED_BELOW:
            gaps = islice(self.gaps(frames, peak), near.start, near.stop - 1)
            both = ordered_map(lambda gap: (gap(retimer.time), gap(1 - retimer.time)), gaps)
            for at, (late, early) in enumerate(both, near.start):
                opinions[at, 1], opinions[at + 1, 0] = late, early

        def pair(at: int) -> list[Frame]:
            return [retimer.frame(at, half, opinions.get((at, half))) for half in (0, 1)]

        yield from ordered_map(pair, wanted)


@dataclass(frozen=True)
class Retimer:
    """Makes the two output frames of a frame whose shutter was shorter than 360 degrees.

    Times are in frames, from a captured frame's centre towards the output frame's.
    """

    frames: Sequence[Frame]
    details: dict[int, Detail]
    motion: Exposures
    peak: int

    @property
    def covered(self) -> float:
        """The share of an output frame's exposure during which the shutter was open."""
        shutter = self.motion.shutter
        return shutter if shutter >= 0.5 else max(1 - 0.25 / shutter, 0)

    @property
    def time(self) -> float:
        """The time of the rest, such that the whole is centred on a quarter."""
        return (1 - self.covered * self.motion.shutter) / (4 * (1 - self.covered))

    def frame(self, at: int, half: int, opinion: Frame | None) -> Frame:
        """One output frame. `opinion` is an interpolator's picture at `time`."""
        unseen = self._moved(at, half, self.time)
        if (other := at - SIGNS[half]) in self.details:
            far = self._moved(other, 1 - half, 1 - self.time)
            misfit = cv2.sqrBoxFilter(far[0] - unseen[0], cv2.CV_32F, (9, 9))
            phase = (self.time - self._centre) / (1 - 2 * self._centre)
            unseen = [_mixed(a, b, phase) for a, b in zip(unseen, far, strict=True)]
            if opinion is not None:
                scale = (DISAGREEMENT * self.peak / 255) ** 2
                say = UNSURE + (SURE - UNSURE) * scale / (scale + misfit)
                unseen = [
                    theirs + cv2.resize(say, ours.shape[::-1]) * (ours - theirs)
                    for ours, theirs in zip(unseen, opinion, strict=True)
                ]
        pairs = zip(unseen, self._sharpened(at, SIGNS[half]), strict=True)
        return tuple(to_samples(_mixed(*pair, self.covered), self.peak) for pair in pairs)

    @property
    def _sharpness(self) -> float:
        """What is fetched is a half, or more of the whole frame as it stands for more time."""
        return min(2 * self.covered, 1)

    @property
    def _centre(self) -> float:
        return self._sharpness * self.motion.shutter / 4

    def _sharpened(self, at: int, gain: float) -> list[np.ndarray]:
        planes = zip(self.frames[at], self.details[at], strict=True)
        return [cv2.addWeighted(m, 1, d, gain, 0, dtype=cv2.CV_32F) for m, d in planes]

    def _moved(self, at: int, half: int, time: float) -> list[np.ndarray]:
        """One side of a frame at another time. Speed changes steadily, from inner to outer flow."""
        shutter, (outer, inner) = self.motion.shutter, self.motion.flows[at][half]
        span, outward = time - self._centre, time + self._centre
        gains = span * (1 - outward) / (shutter / 2), -span * outward / (1 - shutter / 2)
        back = cv2.addWeighted(inner, gains[0], outer, gains[1], 0)
        # The flow is known where a point starts, and is wanted where it arrives.
        back = warp(back, back, 1, LINEAR)
        planes = self._sharpened(at, SIGNS[half] * self._sharpness)
        return [pulled(Padded.of(plane), back).plane for plane in planes]


def _still_parts(frames: Sequence[Frame], factor: int, peak: int, at: int) -> list[Frame]:
    """The parts of a frame in which nothing moves: each half is halved again along one slope."""
    parts = [frames[at]]
    while len(parts) < factor:
        detail = estimator.still_detail(frames, at, 1 / len(parts))
        parts = [half for part in parts for half in halves(part, detail, peak)]
    return parts


def _mixed(first: np.ndarray, second: np.ndarray, share: float) -> np.ndarray:
    return cv2.addWeighted(first, 1 - share, second, share, 0)
