"""The fast preset: one straight path for each pixel, found at half size, and no training."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, pairwise

import numpy as np

from fetlab.interpolation.aligned.paths import Path, chroma_steps
from fetlab.interpolation.aligned.pictures import Picture
from fetlab.interpolation.model import Gap
from fetlab.motion.symmetric import Level, grid, look_field, moved, rescale, symmetric_flow
from fetlab.motion.warp import LINEAR
from fetlab.parallel import ordered_map
from fetlab.video.frames import Frame, to_samples

PLAN = (Level((4,), 1), Level((5,), 2), Level((3,), 1, window=5), Level((), 2, window=5))
# Searches in smaller frames are so many short calls that two of them only fight over the GIL.
MIN_PIXELS_FOR_THREADS = 1 << 17


def gaps(shot: Iterable[Frame], peak: int) -> Iterator[Gap]:
    """A picture maker for each gap of a shot."""
    pictures = (Picture(frame, peak) for frame in shot)
    first = next(pictures)
    in_flight = 1 if first.frame[0].size < MIN_PIXELS_FOR_THREADS else None
    return ordered_map(_measure, pairwise(chain([first], pictures)), in_flight=in_flight)


def _measure(pair: tuple[Picture, Picture]) -> Gap:
    first, second = pair
    field, *_ = symmetric_flow(first.luma(), second.luma(), PLAN, finest=1)
    return partial(_render, first, second, field)


def _render(first: Picture, second: Picture, field: np.ndarray, phase: float) -> Frame:
    field = look_field(field, moved(grid(*field.shape[1:]), field, 0.5 - phase))
    path = Path.through(grid(*first.shape), rescale(field, first.shape), phase, first.shape)
    luma = first.to_plane(path.mix(first.at(path.start), second.at(path.end)))
    path = path.thinned(*chroma_steps(luma, first.frame[-1]))
    chroma = (path.follow(*ends, LINEAR) for ends in zip(first.chroma, second.chroma, strict=True))
    return luma, *(to_samples(plane, first.peak) for plane in chroma)
