"""The motion across each gap of a shot, and across the gaps on either side."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, count, pairwise

import cv2
import numpy as np

from fetlab.motion.midway.field import Field
from fetlab.motion.midway.pyramid import Pyramid, inner
from fetlab.motion.midway.symmetric import MIDWAY, Level, Motion, find_motion
from fetlab.runtime.parallel import ordered_map
from fetlab.video.frames import Frame

PLAN = (
    Level(1, 2, neighbours=4, careful=True),
    Level(2, 2, one_way=True, careful=True),
    Level(2, 2, one_way=True, careful=True),
    Level(2, 2, stride=2, one_way=True, careful=True),
)
# Larger pictures are searched from half size up, which bounds the memory.
MAX_SEARCH_PIXELS = 1_000_000
# A gap that changes or lasts this many times as much as the next says nothing of its motion: one
# of them is a repeated frame or a pause.
UNLIKE = 4.5


@dataclass(frozen=True)
class Span:
    """Two frames, the time and the motion between them, and how much they differ."""

    first: Pyramid
    second: Pyramid
    duration: float
    motion: Motion
    change: float

    @classmethod
    def between(cls, start: tuple[Pyramid, float], end: tuple[Pyramid, float]) -> "Span":
        """Measure the motion between two frames, each with its time."""
        (first, began), (second, ended) = start, end
        finest = int(np.prod(first.whole) > MAX_SEARCH_PIXELS)
        motion = find_motion(first, second, PLAN[finest:], finest)
        change = cv2.absdiff(inner(first.levels[2])[0], inner(second.levels[2])[0]).mean()
        return cls(first, second, float(ended - began), motion, float(change))

    @property
    def finest(self) -> Field:
        """The most exact of the midway fields."""
        return self.motion.get((0, MIDWAY), self.motion[1, MIDWAY])

    def resembles(self, other: "Span") -> bool:
        """Whether the motion can be expected to carry on from one into the other."""
        pairs = (self.change, other.change), (self.duration, other.duration)
        return all(max(pair) < UNLIKE * min(pair) for pair in pairs)


@dataclass(frozen=True)
class Surroundings:
    """A span and its neighbours, which are missing where the motion does not carry on."""

    before: Span | None
    span: Span
    after: Span | None

    def continued(self, phase: float) -> Field | None:
        """The motion of the first frame (phase 0) or the second (1), were it as in the next gap."""
        if not (neighbour := self.after if phase else self.before):
            return None
        field = neighbour.motion[1, 1 - phase]
        return Field(field.values * (self.span.duration / neighbour.duration), field.step)

    def onward(self, side: int, where: np.ndarray, motion: np.ndarray) -> np.ndarray:
        """The motion in the span before (side -1) or after (+1) of what leaves this one `where`."""
        if neighbour := self.before if side < 0 else self.after:
            motion = motion * (neighbour.duration / self.span.duration)
            for _ in range(2):
                motion = neighbour.finest.at(where + side / 2 * motion)
        return motion

    def bend(self, phase: float) -> Field | None:
        """How far the straight path lies from the cubic through four frames."""
        if not (self.before or self.after):
            return None
        main = self.span.motion[1, MIDWAY]
        here, motion = main.centres, main.values
        past, future = (
            each.duration / self.span.duration if each else 1 for each in (self.before, self.after)
        )
        gained = (motion - self.onward(-1, here - motion / 2, motion) / past) / (1 + past)
        gaining = (self.onward(1, here + motion / 2, motion) / future - motion) / (1 + future)
        curve = (gained * (1 + future - phase) + gaining * (past + phase)) / (past + 1 + future)
        lag = Field(phase * (1 - phase) * curve, main.step).median(5)
        return Field(np.stack([cv2.GaussianBlur(v, (0, 0), 0.9) for v in lag.values]), main.step)


def surroundings(
    frames: Iterable[Frame],
    peak: int,
    times: Iterable[float] | None = None,
    whole: tuple[int, ...] = (),
) -> Iterator[Surroundings]:
    """Each gap of a shot in turn. Without `times` the frames are evenly spaced."""
    pyramids = map(partial(Pyramid, peak=peak, whole=whole), frames)
    timed = zip(pyramids, count() if times is None else times, strict=False)
    spans = ordered_map(lambda pair: Span.between(*pair), pairwise(timed))
    before, span = None, next(spans, None)
    for after in chain(spans, [None]):
        if span:
            ends = [each if each and span.resembles(each) else None for each in (before, after)]
            yield Surroundings(ends[0], span, ends[1])
        before, span = span, after
