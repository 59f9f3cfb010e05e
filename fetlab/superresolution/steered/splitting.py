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

from fetlab.motion.boxes import pasted
from fetlab.motion.regions import Regions, of_frames
from fetlab.runtime.parallel import ordered_map
from fetlab.superresolution.model import CONTEXT, Gaps, halves
from fetlab.superresolution.steered import estimator
from fetlab.superresolution.steered.estimator import Steered
from fetlab.superresolution.steered.solver import Exposures, FlowSearch, Round
from fetlab.superresolution.steered.terms import SIGNS
from fetlab.superresolution.steered.unexposed import Retimer
from fetlab.video.frames import Frame
from fetlab.video.runs import widened

# The luma of a doubling that starts from the motion of the one before, and its share of the
# cautious weights: what was learned is about the captured frames, not about their parts.
GUIDED = ((Round(None, 3),), (Round(None, 3), Round(FlowSearch(4), 4)))
GUIDED_FAST = ((Round(None, 3),), (Round(None, 2),))
GUIDED_CAUTION = 0.6
# Colour that has not settled leaves ghosts, which each further doubling sharpens.
SETTLED_CHROMA = ((Round(None, 14),),)
# Later doublings take so many frames of the one before at a time, which bounds memory.
AT_ONCE = 6
# Under a shutter shorter than this share, an interpolator helps with the unexposed time.
ASSISTED_BELOW = 0.65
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
        boxes = Regions.union([busy[at] for at in wanted]).grown().cheaper_boxes(OVERHEAD)
        # Unexposed time is a mean of two frames, and so has less noise than the rest would.
        if shutter < 1 or boxes is None:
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


def _still_parts(frames: Sequence[Frame], factor: int, peak: int, at: int) -> list[Frame]:
    """The parts of a frame in which nothing moves: each half is halved again along one slope."""
    parts = [frames[at]]
    while len(parts) < factor:
        detail = estimator.still_detail(frames, at, 1 / len(parts))
        parts = [half for part in parts for half in halves(part, detail, peak)]
    return parts
