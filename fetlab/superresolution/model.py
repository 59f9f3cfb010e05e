"""What `superresolve` accepts besides the super-resolvers of `papers.exposure`."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from fetlab.papers.exposure import CONTEXT as CONTEXT
from fetlab.papers.exposure import Detail as Detail
from fetlab.papers.exposure import Learner as Learner
from fetlab.papers.exposure import detail_of as detail_of
from fetlab.papers.exposure import halves as halves
from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import Frame, to_samples

# An interpolator: given frames and their peak, the picture at any phase of each gap between them.
Gaps = Callable[[Sequence[Frame], int], Iterable[Callable[[float], Frame]]]

# A researcher's own method: see `own_halves`.
OwnMethod = Callable[[np.ndarray, np.ndarray, np.ndarray], Sequence[np.ndarray]]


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
