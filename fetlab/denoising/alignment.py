"""Where a frame's pixels lie in its neighbours: along the flow, and by the camera's motion."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from fetlab.motion import camera
from fetlab.motion.boxes import Box, covering
from fetlab.motion.dense.flow import resize_flow
from fetlab.motion.dense.patches import find_flow
from fetlab.motion.padded import Padded
from fetlab.motion.warp import chained
from fetlab.runtime.parallel import ordered_map

MAX_FLOW_PIXELS, MAX_CAMERA_PIXELS = 1 << 16, 1 << 17
# A camera that moved less than this many pixels stood still.
UNMOVED = 0.02


class Alignment:
    """The motion between consecutive planes, found once and then chained to any distance."""

    def __init__(self, planes: Sequence[np.ndarray], gain: float) -> None:
        self._columns = planes[0].shape[1]

        @cache
        def shrunk(at: int) -> tuple[np.ndarray, Padded]:
            small = Padded.of(planes[at], gain).shrunk(MAX_CAMERA_PIXELS)
            whole = small.plane.shape == planes[at].shape
            return camera.landmarks(small.plane), small.shrunk(MAX_FLOW_PIXELS, whole)

        def step(at: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            (marks, first), (next_marks, second) = shrunk(at), shrunk(at + 1)
            forth, back = (
                find_flow(first, second, 3, median=5),
                find_flow(second, first, 3, median=5),
            )
            shift = np.median((forth - back)[::3, ::3], axis=(0, 1)) / 2
            shift *= marks.shape[1] / first.columns
            return forth, back, camera.follow(marks, next_marks, shift)

        self._flows, self._cameras = {}, {}
        for at, (forth, back, moved) in enumerate(ordered_map(step, range(len(planes) - 1))):
            self._flows[at, at + 1], self._flows[at + 1, at] = forth, back
            self._cameras[at, at + 1], self._cameras[at + 1, at] = moved, np.linalg.pinv(moved)
        self._shape = shrunk(0)[0].shape

    def flows(self, index: int, others: Sequence[int], box: Box | None = None) -> list[np.ndarray]:
        """The flow from one plane to some others, which come nearest first; or that in a `box`."""
        found: dict[int, np.ndarray] = {}
        for at in others:
            nearer = at - 1 if at > index else at + 1
            step = self._flows[nearer, at]
            found[at] = step if nearer == index else chained(found[nearer], step)
        return [_within(flow, box) for flow in found.values()]

    def cameras(
        self, index: int, others: Sequence[int], box: Box | None = None
    ) -> list[np.ndarray | None]:
        """The same for the camera's motion, with None where it stood still."""
        found, flows = {index: np.eye(3)}, []
        for at in others:
            nearer = at - 1 if at > index else at + 1
            found[at] = self._cameras[nearer, at] @ found[nearer]
            flow = camera.as_flow(found[at], self._shape, 8)
            moved = np.abs(flow).max() * self._columns / flow.shape[1] > UNMOVED
            flows.append(_within(flow, box) if moved else None)
        return flows


def _within(flow: np.ndarray, box: Box | None) -> np.ndarray:
    if not box:
        return flow
    return np.ascontiguousarray(box.of(resize_flow(flow, covering(box.shape, 4))))
