"""The three papers on plain arrays of shape (frames, rows, columns), of type uint8."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fetlab.papers.exposure import Learner, halves
from fetlab.papers.frames import Frame, StreamInfo
from fetlab.papers.selfsim.estimator import learn as selfsim
from fetlab.papers.star.frames import midpoints as star
from fetlab.papers.trellis import h264
from fetlab.papers.trellis.costs import Chains, Edges, Frames
from fetlab.papers.trellis.planner import Planner
from fetlab.runtime.errors import FetlabError

PEAK = 255


def superresolve(video: np.ndarray, learn: Learner = selfsim) -> np.ndarray:
    """Split each fully exposed frame into its two half-exposure frames (papers 1 and 2)."""
    frames = _frames(video)
    details = learn(frames, PEAK)(frames, range(len(frames)))
    pairs = (halves(frame, detail, PEAK) for frame, detail in zip(frames, details, strict=True))
    return np.array([luma for pair in pairs for (luma,) in pair])


def interpolate(
    video: np.ndarray, midpoints: Callable[[Iterable[Frame], int], Iterator[Frame]] = star
) -> np.ndarray:
    """The N - 1 frames that lie midway between N frames (paper 3)."""
    return np.array([luma for (luma,) in midpoints(_frames(video), PEAK)])


def planner(video: np.ndarray, learn: Learner = selfsim, window: int = 30) -> Planner:
    """The shortest-path planner for one GOP, coded with H.264 (papers 1 and 2)."""
    info = StreamInfo(video.shape[-1], video.shape[-2], chroma="grey")
    gop = Frames(_frames(video), _frames(superresolve(video, learn)), info)
    return Planner(Chains(gop, h264, learn, window), Edges(gop, h264, learn, window))


def _frames(video: np.ndarray) -> list[Frame]:
    if video.ndim != 3 or video.dtype != np.uint8 or not video.size:
        raise FetlabError(
            f"expected uint8 of shape (frames, rows, columns), not {video.dtype} {video.shape}"
        )
    return [(plane,) for plane in video]
