"""The fast preset: one straight path for each pixel, found at half size, and no training."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from fetlab.interpolation.aligned.paths import Path, chroma_steps
from fetlab.interpolation.model import Gap
from fetlab.motion.symmetric import Level, grid, look, moved, rescale, symmetric_flow
from fetlab.motion.warp import CUBIC, LINEAR
from fetlab.parallel import ordered_map
from fetlab.video.clip import Frame, to_samples

PLAN = (Level((4,), 1), Level((6, 3), 2), Level((3,), 1))


def gaps(shot: Iterable[Frame], peak: int) -> Iterator[Gap]:
    """A picture maker for each gap of a shot."""

    def measure(pair: tuple[Frame, Frame]) -> Gap:
        first, second = (frame[0] * np.float32(255 / peak) for frame in pair)
        return partial(_render, *pair, symmetric_flow(first, second, PLAN, finest=1)[0], peak)

    return ordered_map(measure, pairwise(shot))


def _render(first: Frame, second: Frame, field: np.ndarray, peak: int, phase: float) -> Frame:
    if phase != 0.5:
        midway = moved(grid(*field.shape[1:]), field, 0.5 - phase)
        field = np.stack([look(part, midway) for part in field])
    shape = first[0].shape
    path = Path.through(grid(*shape), rescale(field, shape), phase, shape)
    luma, *chroma = (
        (a.astype(np.float32), b.astype(np.float32)) for a, b in zip(first, second, strict=True)
    )
    planes = [path.follow(*luma, CUBIC)]
    if chroma:
        path = path.thinned(*chroma_steps(first[0], first[1]))
        planes += [path.follow(*pair, LINEAR) for pair in chroma]
    return tuple(to_samples(plane, peak) for plane in planes)
