"""What every temporal super-resolver provides.

A captured frame M is the mean of two half exposures, M + d and then M - d. A method only
estimates the *detail* d, so the exposure constraint holds by construction.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

import numpy as np

from fetlab.video.clip import Frame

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
