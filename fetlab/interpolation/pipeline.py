"""Frame-rate conversion of a whole stream: timing, scene cuts and the choice of method."""

import math
import pkgutil
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain, islice

import numpy as np

from fetlab.errors import FetlabError
from fetlab.interpolation.model import Gap, Gaps, Midpoints
from fetlab.methods import INTERPOLATORS, PRESETS
from fetlab.motion.cuts import split_shots
from fetlab.parallel import ordered_map
from fetlab.video.frames import Frame, to_samples

# Rounds of doubling that a midpoint method runs, when no number of them gives the ratio exactly.
MIN_DOUBLINGS, MAX_DOUBLINGS = 2, 3


def interpolate_frames(
    frames: Iterable[Frame], *, method: str, ratio: Fraction, preset: str = "best", peak: int = 255
) -> Iterator[Frame]:
    """Change the frame rate of a stream.

    Output frame k shows the time of input frame `k / ratio`. Where that is a whole number, it is
    that very frame. The last frame of a shot is held until the next shot or the end.

    Parameters
    ----------
    method
        One of `INTERPOLATORS`. Those that only make midpoints are repeated for ratios of
        4 and 8, and any other time is a blend of the two nearest frames of such a repetition.
    ratio
        The output rate over the input rate. N frames give `ceil(N * ratio)`.
    preset
        One of `PRESETS`; it sets the effort of "aligned".
    peak
        The largest sample value.
    """
    if method not in INTERPOLATORS:
        raise FetlabError(f"no method named {method!r}; choose from {', '.join(INTERPOLATORS)}")
    if preset not in PRESETS:
        raise FetlabError(f"no preset named {preset!r}; choose from {', '.join(PRESETS)}")
    if ratio <= 0:
        raise FetlabError("the new frame rate must be positive")
    home = INTERPOLATORS[method].format(preset=preset)
    gaps = pkgutil.resolve_name(f"fetlab.interpolation.{home}")
    if not home.endswith(":gaps"):
        gaps = partial(_doubled_gaps, gaps, _doublings(ratio))
    shots = split_shots(frames, peak)
    intervals = chain.from_iterable(_intervals(shot, gaps, peak) for shot in shots)
    return ordered_map(lambda make: make(), _schedule(intervals, Fraction(ratio)))


def _remembered(frames: Iterable[Frame], memory: deque[Frame]) -> Iterator[Frame]:
    # itertools.tee would keep dozens of frames after both readers have passed them.
    for frame in frames:
        memory.append(frame)
        yield frame


def _intervals(shot: Iterable[Frame], gaps: Gaps, peak: int) -> Iterator[tuple[Frame, Gap | None]]:
    """Each frame of a shot with the gap that follows it; the last has none."""
    waiting: deque[Frame] = deque()
    for gap in gaps(_remembered(shot, waiting), peak):
        yield waiting.popleft(), gap
    yield waiting.popleft(), None


def _schedule(
    intervals: Iterable[tuple[Frame, Gap | None]], ratio: Fraction
) -> Iterator[Callable[[], Frame]]:
    """A job for each output frame."""
    for index, (frame, gap) in enumerate(intervals):
        for output in range(math.ceil(index * ratio), math.ceil((index + 1) * ratio)):
            phase = output / ratio - index
            yield partial(gap, float(phase)) if gap and phase else partial(tuple, frame)


def _doublings(ratio: Fraction) -> int:
    # Every phase is a multiple of 1 / numerator.
    needed = math.log2(ratio.numerator)
    if needed.is_integer() and needed <= MAX_DOUBLINGS:
        return int(needed)
    return min(max(math.ceil(math.log2(ratio)), MIN_DOUBLINGS), MAX_DOUBLINGS)


def _doubled(midpoints: Midpoints, shot: Iterable[Frame], peak: int) -> Iterator[Frame]:
    waiting: deque[Frame] = deque()
    for midpoint in midpoints(_remembered(shot, waiting), peak):
        yield waiting.popleft()
        yield midpoint
    yield waiting.popleft()


def _doubled_gaps(
    midpoints: Midpoints, doublings: int, shot: Iterable[Frame], peak: int
) -> Iterator[Gap]:
    dense = iter(shot)
    for _ in range(doublings):
        dense = _doubled(midpoints, dense, peak)
    steps = [next(dense)]
    while later := list(islice(dense, 2**doublings)):
        steps = [steps[-1], *later]
        yield partial(_blend_nearest, steps, peak)


def _blend_nearest(steps: Sequence[Frame], peak: int, phase: float) -> Frame:
    index, share = divmod(phase * (len(steps) - 1), 1)
    if share == 0:
        return steps[int(index)]
    planes = zip(steps[int(index)], steps[int(index) + 1], strict=True)
    return tuple(
        to_samples(np.float32(1 - share) * a + np.float32(share) * b, peak) for a, b in planes
    )
