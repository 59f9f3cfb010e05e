"""The simplest baseline: each pixel's brightness changes along a straight line."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fetlab.papers.exposure import Detail, Model
from fetlab.papers.frames import Frame

WINDOW = 30


def learn(frames: Sequence[Frame], peak: int, known: Mapping[int, Detail] | None = None) -> Model:
    """There is nothing to learn."""
    return details


def details(frames: Sequence[Frame], wanted: Sequence[int]) -> Iterator[Detail]:
    """d = (previous - next) / 8.

    At a shot's end the frame stands in for its missing neighbour. That halves the slope, which
    suits a one-sided difference, as it overshoots wherever there is motion.
    """
    for index in wanted:
        before, after = frames[max(index - 1, 0)], frames[min(index + 1, len(frames) - 1)]
        yield tuple((a.astype(np.float32) - b) / 8 for a, b in zip(before, after, strict=True))
