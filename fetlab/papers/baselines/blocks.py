"""The block-based methods that the STAR paper compares with, and that STAR starts from.

Those named "printed" are the methods as published. The others are our stronger versions.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from fetlab.papers.baselines import compensation
from fetlab.papers.baselines.compensation import BlockMotion, Compensation
from fetlab.papers.baselines.search.exhaustive import full_search
from fetlab.papers.baselines.search.matching import BLOCK, match_blocks
from fetlab.papers.baselines.search.recursive import recursive_search
from fetlab.papers.frames import Frame, to_samples
from fetlab.runtime.parallel import ordered_map

Planes = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Estimate:
    """A missing frame between its two neighbours, as unrounded planes on the scale of 8 bits."""

    previous: Planes
    midpoint: Planes
    following: Planes
    motion: tuple[BlockMotion, ...]


@dataclass(frozen=True)
class Baseline:
    """A block search and a way to make pictures from its vectors. Call it for a shot's midpoints.

    Attributes
    ----------
    block
        The side of a block in luma pixels.
    search
        Vectors from two planes, the peak and `block`; or, if `recursive`, from two planes, the
        peak and the vectors of the pair before.
    """

    compensate: Compensation
    block: int = BLOCK
    recursive: bool = False
    search: Callable[..., np.ndarray] = match_blocks

    def __call__(self, shot: Iterable[Frame], peak: int) -> Iterator[Frame]:
        return (rounded(estimate.midpoint, peak) for estimate in self.estimates(shot, peak))

    def estimates(self, shot: Iterable[Frame], peak: int) -> Iterator[Estimate]:
        """An estimate for each two neighbouring frames."""

        def estimate(job: tuple[Frame, Frame, np.ndarray | None]) -> Estimate:
            before, after, vectors = job
            if vectors is None:
                vectors = self.search(before[0], after[0], peak, self.block)
            motion = tuple(BlockMotion.of_plane(vectors, self.block, before[0], p) for p in before)
            previous, following = _unrounded(before, peak), _unrounded(after, peak)
            midpoint = tuple(map(self.compensate, previous, following, motion))
            return Estimate(previous, midpoint, following, motion)

        return ordered_map(estimate, self._pairs(shot, peak))

    def _pairs(
        self, shot: Iterable[Frame], peak: int
    ) -> Iterator[tuple[Frame, Frame, np.ndarray | None]]:
        """Neighbouring frames, with their vectors where these have to be found in order."""
        vectors = None
        for before, after in pairwise(shot):
            if self.recursive:
                vectors = self.search(before[0], after[0], peak, vectors)
            yield before, after, vectors


three_drs = Baseline(compensation.plain, recursive=True, search=recursive_search)
mci4 = Baseline(compensation.plain, block=4)
mci = Baseline(compensation.plain)
obmc = Baseline(compensation.overlapped)
aobmc = Baseline(compensation.adaptive)

BASELINES = {
    # As STAR's start, frame averaging still needs vectors: they set the model's order.
    "average": Baseline(compensation.motionless),
    "3drs": three_drs,
    "mci4": mci4,
    "mci": mci,
    "obmc": obmc,
    "aobmc": aobmc,
    "printed 3drs": Baseline(
        compensation.projected, recursive=True, search=partial(recursive_search, forward=True)
    ),
    "printed mci4": Baseline(compensation.plain, block=4, search=full_search),
    "printed mci": Baseline(compensation.plain, search=full_search),
    "printed obmc": Baseline(compensation.overlapped, search=full_search),
    "printed aobmc": Baseline(compensation.reliable, search=full_search),
}


def rounded(planes: Iterable[np.ndarray], peak: int) -> Frame:
    """Turn planes on the scale of 8 bits back into a frame."""
    return tuple(to_samples(plane * (peak / 255), peak) for plane in planes)


def _unrounded(frame: Frame, peak: int) -> Planes:
    return tuple(plane * np.float32(255 / peak) for plane in frame)
