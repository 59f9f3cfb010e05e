"""STAR: a spatio-temporal auto-regressive model for frame-rate up-conversion (Zhang et al., 2009).

Three originals and a baseline's two estimates between them are cut into windows. Each window
learns the filter that makes the new frames from the originals and, from those, the middle original.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise, product

import numpy as np

from fetlab.papers.baselines.blocks import Estimate, rounded
from fetlab.papers.frames import Frame
from fetlab.papers.star.settings import DEFAULT, Settings
from fetlab.papers.star.training import NEW, Training, train
from fetlab.runtime.parallel import ordered_map

# The weight of a window's edge; its centre has 1. It is above 0, as the edges of two grids cross.
EDGE_TRUST = 0.1


@dataclass(frozen=True)
class _Version:
    """A new frame as one grid of windows made it, and the weight of each of its pixels."""

    planes: list[np.ndarray]
    trust: list[np.ndarray]


def midpoints(
    shot: Iterable[Frame],
    peak: int,
    settings: Settings = DEFAULT,
    outcomes: Counter[str] | None = None,
) -> Iterator[Frame]:
    """Yield the frame midway between each two of a shot.

    Training needs three originals, so a shot of two frames gets the starting baseline's midpoint.

    Parameters
    ----------
    peak
        The largest sample value.
    outcomes
        If given, it counts the luma windows by their `Training.failure`, or as "trained".
    """
    estimates = settings.baseline.estimates(shot, peak)
    if (first := next(estimates, None)) is None:
        return
    untrained = rounded(first.midpoint, peak)
    pairs = _pairs(chain([first], estimates), settings.twice)
    del first  # or its planes would stay in memory for the whole shot

    def refine(job: tuple[int, Estimate, Estimate]) -> tuple[int, list[_Version], Counter[str]]:
        index, earlier, later = job
        staggered = settings.twice and index % 2 == 1
        return index, *_refine(earlier, later, settings, staggered)

    # A pair's later frame waits for the next pair, which may make it again.
    held_index, held = -1, None
    for index, (earlier, later), counts in ordered_map(refine, pairs):
        if outcomes is not None:
            outcomes.update(counts)
        if held and held_index == index:
            yield _blend([held, earlier] if settings.twice else [held], peak)
        else:
            yield from (_blend([version], peak) for version in (held, earlier) if version)
        held_index, held = index + 1, later
    yield _blend([held], peak) if held else untrained


def train_window(
    earlier: Estimate, later: Estimate, rows: slice, columns: slice, settings: Settings = DEFAULT
) -> Training:
    """Train one luma window of two successive estimates, for a look at its weights."""
    vectors = _vectors(earlier, later, 0, rows, columns)
    return train(_five_frames(earlier, later, 0), rows, columns, vectors, settings)


def _pairs(estimates: Iterable[Estimate], twice: bool) -> Iterator[tuple[int, Estimate, Estimate]]:
    """Successive estimates to train together, with the first one's index.

    The paper's pairs do not overlap; only an estimate left over at the end borrows a partner.
    """
    skipped = None
    for index, pair in enumerate(pairwise(estimates)):
        skipped = (index, *pair)
        if twice or index % 2 == 0:
            yield skipped
            skipped = None
    if skipped:
        yield skipped


def _refine(
    earlier: Estimate, later: Estimate, settings: Settings, staggered: bool
) -> tuple[list[_Version], Counter[str]]:
    """Train every window of every plane."""
    side = settings.window_side(earlier.midpoint[0].size)
    offset = side // 2 if staggered else 0
    planes, trust, outcomes = [], [], Counter[str]()
    for plane in range(len(earlier.midpoint)):
        frames = _five_frames(earlier, later, plane)
        made = np.empty((2, *frames.shape[1:]), np.float32)
        for rows, columns in product(*(_spans(n, side, offset) for n in frames.shape[1:])):
            vectors = _vectors(earlier, later, plane, rows, columns)
            training = train(frames, rows, columns, vectors, settings)
            made[:, rows, columns] = training.made
            if plane == 0:
                outcomes[training.failure or "trained"] += 1
        planes.append(made + np.float32(settings.start_share) * (frames[NEW] - made))
        trust.append(np.outer(*(_taper(n, side, offset) for n in frames.shape[1:])))
    return [_Version([made[k] for made in planes], trust) for k in range(2)], outcomes


def _five_frames(earlier: Estimate, later: Estimate, plane: int) -> np.ndarray:
    frames = earlier.previous, earlier.midpoint, later.previous, later.midpoint, later.following
    return np.stack([frame[plane] for frame in frames])


def _vectors(
    earlier: Estimate, later: Estimate, plane: int, rows: slice, columns: slice
) -> np.ndarray:
    return np.concatenate([one.motion[plane].within(rows, columns) for one in (earlier, later)])


def _spans(length: int, side: int, offset: int) -> list[slice]:
    """Windows along one axis. A sliver at the end, too small to train, joins its neighbour."""
    inner = range(offset or side, length - (side - 1) // 2, side)
    return [slice(*ends) for ends in pairwise([0, *inner, length])]


def _taper(length: int, side: int, offset: int) -> np.ndarray:
    """Along one axis, a weight that is largest at the windows' centres, where they fit best."""
    windows = (np.arange(length, dtype=np.float32) + 0.5 - offset) / side
    return np.abs(np.sin(np.pi * windows)) + EDGE_TRUST


def _blend(versions: list[_Version], peak: int) -> Frame:
    planes = zip(*(version.planes for version in versions), strict=True)
    trust = zip(*(version.trust for version in versions), strict=True)
    blends = (np.average(p, axis=0, weights=w) for p, w in zip(planes, trust, strict=True))
    return rounded(blends, peak)
