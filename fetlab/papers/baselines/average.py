"""Frame averaging: the baseline that ignores motion."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from fetlab.papers.frames import Frame, mean_frame


def midpoints(shot: Iterable[Frame], peak: int) -> Iterator[Frame]:
    """The mean of each two neighbouring frames."""
    return map(mean_frame, pairwise(shot))
