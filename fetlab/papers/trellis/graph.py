"""The DAG of frame and QP choices (section 4.1). It knows nothing about video.

Output frames count from 0 here and from 1 in the papers: their F(3,6) is `State(2, 4, qp)`, and
their plane i holds the states whose `end` is i.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

# How many output frames a super-resolved, a captured and a low-rate frame cover.
SR, MR, LR = 1, 2, 4


class State(NamedTuple):
    """The frame over `span` output frames from `start`, coded at `qp`: 1 is SR, 2 MR, 4 LR."""

    start: int
    span: int
    qp: int

    @property
    def end(self) -> int:
        """The first output frame after this one."""
        return self.start + self.span


# A frame and its predictor; None is the start node s, so the frame is the I-frame.
Edge = tuple[State | None, State]
Path = tuple[State, ...]


def edges_of(path: Path) -> list[Edge]:
    """Each frame of a path with its predictor."""
    return list(zip((None, *path), path, strict=False))


@dataclass(frozen=True)
class Trellis:
    """Every way to cover `length` output frames, each exactly once, at the given QPs."""

    length: int
    qps: tuple[int, ...]

    def starting_at(self, start: int) -> list[State]:
        """The states that any state of plane `start` may predict."""
        # MR and LR frames are made of whole captured frames.
        spans = (1,) if start % 2 else (1, 2, 4)
        fitting = (span for span in spans if start + span <= self.length)
        return [State(start, span, qp) for span in fitting for qp in self.qps]

    def states(self) -> list[State]:
        """All states."""
        return [state for start in range(self.length) for state in self.starting_at(start)]

    def edges(self) -> list[Edge]:
        """All edges but those to the end node t, which cost nothing."""
        predictors: list[State | None] = [None, *self.states()]
        return [(x, y) for x in predictors for y in self.starting_at(x.end if x else 0)]

    def paths(self, start: int = 0) -> Iterator[Path]:
        """All paths from s to t. Their number is exponential: this is for checking toys."""
        if start == self.length:
            yield ()
        for state in self.starting_at(start):
            yield from ((state, *rest) for rest in self.paths(state.end))

    def uniform(self, span: int, qp: int) -> Path:
        """The path of all SR frames (span 1) or all MR frames (span 2) at one QP."""
        return tuple(State(start, span, qp) for start in range(0, self.length, span))
