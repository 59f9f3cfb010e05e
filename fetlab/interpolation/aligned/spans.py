"""The motion across each gap of a shot, and across the gaps on either side."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import cv2
import numpy as np

from fetlab.interpolation.aligned.pictures import Picture
from fetlab.motion.flow import FlowSettings, dense_flow
from fetlab.motion.symmetric import Level, grid, halve, look_field, moved, rescale, symmetric_flow
from fetlab.parallel import ordered_map
from fetlab.video.frames import Frame

PLAN = (
    Level((5,), 2),
    Level((12, 6, 3), 2, careful=True),
    Level((6, 3), 2, careful=True),
    Level((2,), 2, window=5, careful=True),
    Level((), 2, window=5),
)
ONE_WAY = FlowSettings(finest_scale=0, patch=4, stride=2, descent=12, refinement=3)
# Larger pictures are halved for the search, which bounds its memory.
MAX_SEARCH_PIXELS = 1_000_000
# Luma pixels between the samples of a smoothed field.
COARSE = 4


@dataclass(frozen=True)
class Span:
    """Two frames and the motion between them.

    Attributes
    ----------
    fields
        Motion at the midway instant, in luma pixels, each on a grid of its own size: "main" from
        the symmetric search, a "smooth" version, and the one-way "forward" and "backward".
    """

    first: Picture
    second: Picture
    fields: dict[str, np.ndarray]

    @classmethod
    def between(cls, first: Picture, second: Picture) -> "Span":
        """Measure the motion."""
        a, b = first.luma(), second.luma()
        while a.size > MAX_SEARCH_PIXELS:
            a, b = halve(a), halve(b)
        main, *coarser = symmetric_flow(a, b, PLAN)
        smooth = smoothed(rescale((coarser or [main])[0], _coarse(a.shape)))
        a, b = halve(halve(a)), halve(halve(b))
        found = {
            "main": main,
            "smooth": smooth,
            "forward": _one_way(a, b),
            "backward": -_one_way(b, a),
        }
        fields = {name: f * _ratio(first.shape, f.shape[1:]) for name, f in found.items()}
        return cls(first, second, fields)

    def motion(self, where: np.ndarray, name: str = "main") -> np.ndarray:
        """One of the fields at some positions."""
        return self.read(self.fields[name], where)

    def read(self, field: np.ndarray, where: np.ndarray) -> np.ndarray:
        """Any field that covers the picture, at some positions."""
        if field.shape[1:] != self.first.shape:
            shrink = _ratio(field.shape[1:], self.first.shape)
            where = where * shrink + (shrink - 1) / 2
        return look_field(field, where)


@dataclass(frozen=True)
class Surroundings:
    """A span and its neighbours, which are missing at the ends of a shot."""

    before: Span | None
    span: Span
    after: Span | None

    def onward(self, side: int, where: np.ndarray, motion: np.ndarray) -> np.ndarray:
        """The motion in the span before (side -1) or after (+1) of what leaves this one `where`."""
        if neighbour := self.before if side < 0 else self.after:
            for _ in range(2):
                motion = neighbour.motion(moved(where, motion, side / 2))
        return motion

    def bend(self, phase: float) -> np.ndarray:
        """How far the straight path lies from the cubic through four frames; a coarse field."""
        shape = self.span.first.shape
        coarse = _coarse(shape)
        here = (grid(*coarse) + 0.5) * _ratio(shape, coarse) - 0.5
        motion = self.span.motion(here)
        gained = motion - self.onward(-1, moved(here, motion, -0.5), motion)
        gaining = self.onward(1, moved(here, motion, 0.5), motion) - motion
        return smoothed(phase * (1 - phase) / 6 * ((2 - phase) * gained + (1 + phase) * gaining))


def surroundings(frames: Iterable[Frame], peak: int) -> Iterator[Surroundings]:
    """Each gap of a shot in turn."""
    pairs = pairwise(Picture(frame, peak) for frame in frames)
    spans = ordered_map(lambda pair: Span.between(*pair), pairs)
    before, span = None, next(spans, None)
    for after in chain(spans, [None]):
        if span:
            yield Surroundings(before, span, after)
        before, span = span, after


def smoothed(field: np.ndarray) -> np.ndarray:
    """A field without its outliers and its fine detail."""
    return np.stack([cv2.GaussianBlur(cv2.medianBlur(part, 5), (0, 0), 1.2) for part in field])


def _one_way(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Flow moved to the midway instant. It follows small, fast objects that "main" steps over."""
    field = np.stack(cv2.split(dense_flow(source, target, settings=ONE_WAY)))
    return look_field(field, moved(grid(*source.shape), field, -0.5))


def _coarse(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(math.ceil(side / COARSE) for side in shape)


def _ratio(shape: tuple[int, ...], other: tuple[int, ...]) -> np.ndarray:
    """The widths' ratio and the heights', to multiply a field by."""
    return np.divide(shape, other).astype(np.float32)[::-1, None, None]
