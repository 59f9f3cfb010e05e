"""What every temporal super-resolver provides.

A captured frame M is the mean of two half exposures, M + d and then M - d. A method only
estimates the *detail* d, so the exposure constraint holds by construction. Its module has a
`Learner` named `learn`, and `WINDOW`: how many output frames share one model by default.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

import cv2
import numpy as np

from fetlab.papers.frames import Frame

# One float32 array for each plane of a frame, in sample units.
Detail = tuple[np.ndarray, ...]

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


def detail_of(first: Frame, second: Frame) -> Detail:
    """The detail of the frame that two half exposures add up to."""
    return tuple((a.astype(np.float32) - b) / 2 for a, b in zip(first, second, strict=True))
