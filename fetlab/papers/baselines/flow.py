"""The papers' baseline: optical-flow interpolation, which ignores motion blur.

The picture is interpolated at the centre of each half exposure, a quarter of a frame before and
after the captured one's, along TV-L1 flow (standing in for the papers' flow by Brox et al.).
`interpolated` stops there, as the papers' baseline does. The method `flow` keeps only the
difference of the two pictures, which gives it the exposure constraint as well.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product

import cv2
import numpy as np
from skimage.registration import optical_flow_tvl1

from fetlab.papers.exposure import Detail, Model
from fetlab.papers.frames import Frame, to_samples
from fetlab.papers.warp import resize_flow, warp
from fetlab.runtime.parallel import ordered_map

WINDOW = 30
QUARTER = 0.25


def learn(frames: Sequence[Frame], peak: int, known: Mapping[int, Detail] | None = None) -> Model:
    """There is nothing to learn."""
    return partial(_details, peak=peak)


def interpolated(frames: Sequence[Frame], peak: int) -> Iterator[Frame]:
    """Two pictures for each frame of one shot, without the exposure constraint."""

    def picture(job: tuple[int, int]) -> Frame:
        return tuple(to_samples(plane, peak) for plane in _towards(frames, *job, peak))

    return ordered_map(picture, product(range(len(frames)), (-1, 1)))


def _details(frames: Sequence[Frame], wanted: Sequence[int], peak: int) -> Iterator[Detail]:
    def detail(at: int) -> Detail:
        early, late = (_towards(frames, at, step, peak) for step in (-1, 1))
        return tuple((a - b) / 2 for a, b in zip(early, late, strict=True))

    return ordered_map(detail, wanted)


def _towards(frames: Sequence[Frame], at: int, step: int, peak: int) -> list[np.ndarray]:
    """The picture a quarter of the way to the next frame (step 1) or the previous (step -1)."""
    own = [plane.astype(np.float32) for plane in frames[at]]
    if len(frames) == 1:
        return own
    if not 0 <= at + step < len(frames):
        flow = _flow(own[0], frames[at - step][0], peak)
        return [warp(plane, resize_flow(flow, plane.shape), QUARTER) for plane in own]
    flow = _flow(own[0], frames[at + step][0], peak)
    pictures = []
    for plane, neighbour in zip(own, frames[at + step], strict=True):
        motion = resize_flow(flow, plane.shape)
        far = warp(neighbour.astype(np.float32), motion, 1 - QUARTER)
        pictures.append((1 - QUARTER) * warp(plane, motion, -QUARTER) + QUARTER * far)
    return pictures


def _flow(source: np.ndarray, target: np.ndarray, peak: int) -> np.ndarray:
    # On blurred frames, flow at half size scores the same in a quarter of the time.
    small = [cv2.pyrDown(plane.astype(np.float32)) / peak for plane in (source, target)]
    if min(small[0].shape) < 2:
        return np.zeros((*source.shape, 2), np.float32)
    down, across = optical_flow_tvl1(*small)
    return resize_flow(np.dstack([across, down]), source.shape)
