"""Any in-between time, from a method that only makes midpoints."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from fetlab.interpolation.model import Cue, Gap, Midpoints
from fetlab.video.frames import Frame, to_samples

# Rounds of doubling, when no number of them gives the wanted times exactly.
MIN_DOUBLINGS, MAX_DOUBLINGS = 2, 3


def doubled_gaps(
    midpoints: Midpoints, shot: Iterable[Frame], peak: int, cues: Sequence[Cue]
) -> Iterator[Gap]:
    """Double the frames as often as `cues` need. Other times blend the two nearest frames."""
    doublings, dense = _doublings(cues), iter(shot)
    for _ in range(doublings):
        dense = _doubled(midpoints, dense, peak)
    steps = [next(dense)]
    while later := list(islice(dense, 2**doublings)):
        steps = [steps[-1], *later]
        yield partial(_blend_nearest, steps, peak)


def _doublings(cues: Sequence[Cue]) -> int:
    for doublings in range(MAX_DOUBLINGS + 1):
        if all((phase * 2**doublings).is_integer() for _, phase in cues):
            return doublings
    busiest = max(Counter(index for index, _ in cues).values())
    return min(max(math.ceil(math.log2(busiest)), MIN_DOUBLINGS), MAX_DOUBLINGS)


def _doubled(midpoints: Midpoints, shot: Iterable[Frame], peak: int) -> Iterator[Frame]:
    # itertools.tee would keep dozens of frames after both readers have passed them.
    waiting: deque[Frame] = deque()

    def remembered() -> Iterator[Frame]:
        for frame in shot:
            waiting.append(frame)
            yield frame

    for midpoint in midpoints(remembered(), peak):
        yield waiting.popleft()
        yield midpoint
    yield waiting.popleft()


def _blend_nearest(steps: Sequence[Frame], peak: int, phase: float) -> Frame:
    index, share = divmod(phase * (len(steps) - 1), 1)
    if share == 0:
        return steps[int(index)]
    planes = zip(steps[int(index)], steps[int(index) + 1], strict=True)
    return tuple(
        to_samples(np.float32(1 - share) * a + np.float32(share) * b, peak) for a, b in planes
    )
