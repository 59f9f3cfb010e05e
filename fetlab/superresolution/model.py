"""What every temporal super-resolver provides.

A captured frame M is the mean of two half exposures, M + d and then M - d. A method only
estimates the *detail* d, so the exposure constraint holds by construction. Its module has a
`Learner` named `learn`, and `WINDOW`: how many output frames share one model by default.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Protocol

import cv2
import numpy as np

from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import Frame, to_samples

# One float32 array for each plane of a frame, in sample units.
Detail = tuple[np.ndarray, ...]

# An interpolator: given frames and their peak, the picture at any phase of each gap between them.
Gaps = Callable[[Sequence[Frame], int], Iterable[Callable[[float], Frame]]]

# A researcher's own method: see `own_halves`.
OwnMethod = Callable[[np.ndarray, np.ndarray, np.ndarray], Sequence[np.ndarray]]

# Frames on each side that a model may look at.
CONTEXT = 2


class Model(Protocol):
    def __call__(self, frames: Sequence[Frame], wanted: Sequence[int]) -> Iterator[Detail]:
        """The detail of each wanted frame, given consecutive frames of one shot."""


class Learner(Protocol):
    def __call__(
        self, frames: Sequence[Frame], peak: int, known: Mapping[int, Detail] | None = None
    ) -> Model:
        """Fit a model to one window of a shot, which may be as short as one frame.

        `known` holds the detail of those frames whose half exposures a decoder received.
        """


def halves(frame: Frame, detail: Detail, peak: int) -> tuple[Frame, Frame]:
    """The two half exposures. The detail is rounded and limited so their mean is `frame`."""
    first, second = [], []
    for plane, values in zip(frame, detail, strict=True):
        depth = cv2.CV_8U if plane.dtype == np.uint8 else cv2.CV_16U
        # OpenCV's arithmetic rounds, and stops at the ends of the type's range.
        room = cv2.min(plane, peak - np.minimum(plane, peak))
        up, down = (
            cv2.min(cv2.addWeighted(values, sign, values, 0, 0, dtype=depth), room)
            for sign in (1, -1)
        )
        first.append(plane + up - down)
        second.append(plane - up + down)
    return tuple(first), tuple(second)


def own_halves(method: OwnMethod, frames: Sequence[Frame], at: int, peak: int) -> list[Frame]:
    """The two halves that `method(before, frame, after)` gives for each plane of one frame.

    It gets float32 copies, from 0 to `peak`; at a shot's ends the frame stands in for its missing
    neighbour. Its results are rounded and clipped, but not made to average back.
    """
    pairs = []
    around = frames[max(at - 1, 0)], frames[at], frames[min(at + 1, len(frames) - 1)]
    for planes in zip(*around, strict=True):
        result, shape = method(*(plane.astype(np.float32) for plane in planes)), planes[1].shape
        is_many = isinstance(result, tuple | list) or np.ndim(result) == 3
        pair = list(result) if is_many else [result]
        kinds = [(x.dtype.kind in "iuf", x.shape) for x in pair if isinstance(x, np.ndarray)]
        if len(pair) != 2 or kinds != [(True, shape)] * 2:
            got = ", ".join(map(_described, pair[:3])) or "nothing"
            raise FetlabError(f"the method must return two real arrays of shape {shape}, not {got}")
        if not np.isfinite(pair).all():
            raise FetlabError("the method returned NaN or infinity")
        pairs.append([to_samples(np.asarray(half, np.float32), peak) for half in pair])
    return list(zip(*pairs, strict=True))


def _described(value: object) -> str:
    return f"{value.dtype} {value.shape}" if isinstance(value, np.ndarray) else type(value).__name__


def detail_of(first: Frame, second: Frame) -> Detail:
    """The detail of the frame that two half exposures add up to."""
    return tuple((a.astype(np.float32) - b) / 2 for a, b in zip(first, second, strict=True))
