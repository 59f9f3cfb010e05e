"""A user's own function as a method."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import Frame, to_samples

CONTEXT = 0

# From one plane of two frames to that plane midway. All are in sample units; it is given float32.
Between = Callable[[np.ndarray, np.ndarray], np.ndarray]


def midpoints(between: Between, shot: Iterable[Frame], peak: int) -> Iterator[Frame]:
    """Call `between` on each plane of each two frames in turn, and round what it returns."""

    def plane(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        made = between(first.astype(np.float32), second.astype(np.float32))
        if not isinstance(made, np.ndarray):
            fault = f"a NumPy array, not {type(made).__name__}"
        elif made.shape != first.shape:
            fault = f"the shape of its arguments, {first.shape}, not {made.shape}"
        elif made.dtype.kind not in "uif":
            fault = f"real numbers, not {made.dtype}"
        elif not np.isfinite(made).all():
            fault = "finite numbers, not NaN or infinity"
        else:
            return to_samples(made.astype(np.float32), peak)
        raise FetlabError(f"the method {getattr(between, '__name__', 'given')} must return {fault}")

    return (tuple(map(plane, *pair)) for pair in pairwise(shot))
