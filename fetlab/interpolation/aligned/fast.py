"""The fast preset: one field, found in luma at half size, and one patch wherever it is calm."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise

import cv2
import numpy as np

from fetlab.interpolation.aligned import still
from fetlab.interpolation.aligned.front import Front
from fetlab.interpolation.aligned.paths import Patches, on_picture, summed, to_plane
from fetlab.interpolation.aligned.splat import CALM, SIDE
from fetlab.interpolation.model import Gap
from fetlab.motion.boxes import covering
from fetlab.motion.midway.field import Field, centres
from fetlab.motion.midway.pyramid import Pyramid, inner
from fetlab.motion.midway.symmetric import MIDWAY, Level, find_motion
from fetlab.runtime.parallel import ordered_map
from fetlab.video.frames import Frame

# Frames on each side of a pair that its gap depends on.
CONTEXT = 0

PLAN = (Level(1, 1, neighbours=4), Level(2, 1, careful=True), Level(2, 2, stride=2))
# A tile is calm if the vectors in and around it are within so many pixels of each other.
CALM_RANGE = 0.8


def gaps(shot: Iterable[Frame], peak: int, times: Iterable[float] | None = None) -> Iterator[Gap]:
    """A picture maker for each gap of a shot. Paths are straight, so `times` change nothing."""

    def preset(frames: Sequence[Frame], _: object, whole: tuple[int, ...]) -> Iterator[Gap]:
        pyramids = ordered_map(partial(Pyramid, peak=peak, rough=True, whole=whole), frames)
        return ordered_map(_measure, pairwise(pyramids))

    return still.gaps(preset, CONTEXT, shot, peak, times)


def _measure(pair: tuple[Pyramid, Pyramid]) -> Gap:
    first, second = pair
    if all(map(np.array_equal, first.frame, second.frame)):
        return lambda _: first.frame
    fields = find_motion(first, second, PLAN, finest=1)
    front = Front.between(first, second, fields)
    return partial(_render, first, second, fields[1, MIDWAY], front)


def _render(first: Pyramid, second: Pyramid, field: Field, front: Front, phase: float) -> Frame:
    if phase != MIDWAY:
        field = Field(field.at(field.centres + (MIDWAY - phase) * field.values), field.step)
    patches = [*_thinned(field, first.shape), *front.patches]
    paths = on_picture((each.paths(phase) for each in patches), first.shape)
    stacks = map(inner, summed(front.ends(first, second), first, paths, phase))
    return tuple(to_plane(each, sums[0], first.peak) for sums in stacks for each in sums[1:])


def _thinned(field: Field, shape: tuple[int, ...]) -> list[Patches]:
    """One patch for each calm tile, and overlapping ones for the rest."""
    around = np.ones((4, 4), np.uint8)
    ranges = [cv2.morphologyEx(v, cv2.MORPH_GRADIENT, around, anchor=(1, 1)) for v in field.values]
    calm = np.maximum(*ranges)[::2, ::2] < CALM_RANGE
    rows, columns = field.values.shape[1:]
    moving = (~calm).repeat(2, 0).repeat(2, 1)[:rows, :columns]
    tiles = Field(field.at(centres(covering(shape, SIDE), SIDE)), SIDE)
    return [Patches.of(tiles, calm, CALM), Patches.of(field, moving)]
