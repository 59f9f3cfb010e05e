"""The decoder of the method "sent": restore the pictures, then split those that are not SR.

It learns nothing: its encoder fitted the weights and sent them. The solver and the correction are
`steered`'s; only the restoration is this format's own.

Side information is one record for each window of the GOP: the restoring weights, then the
correcting ones, each a signed byte in units of `STEP`. Zeros at the very end are left out.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby

import numpy as np

from fetlab.coding.bitstream.stream import Header
from fetlab.coding.formats.constants import SOLVER
from fetlab.coding.formats.version1 import restoration
from fetlab.coding.formats.version1.restoration import Restorer
from fetlab.motion.regions import Regions
from fetlab.papers.exposure import CONTEXT, halves
from fetlab.runtime.errors import FetlabError
from fetlab.runtime.parallel import mapped, ordered_map
from fetlab.superresolution.steered.estimator import corrected
from fetlab.superresolution.steered.solver import Exposures, FlowSearch, Fresh, Round, Schedule
from fetlab.superresolution.steered.terms import GATES, TERMS
from fetlab.video.frames import Frame, mean_frame

METHOD = "sent"
STEP = 1 / 64
RECORD = restoration.WEIGHTS + len(GATES) * len(TERMS)
RESTORING, CORRECTING = slice(restoration.WEIGHTS), slice(restoration.WEIGHTS, RECORD)

# The weights correct the errors of a short solve with OpenCV's flow. With `steered`'s own rounds
# they would do harm.
LUMA: Schedule = (
    (
        Round(FlowSearch(3, 1), 3),
        Round(FlowSearch(3, 1, fresh=Fresh(3)), 3),
        Round(FlowSearch(5, fresh=Fresh(5)), 3),
    ),
    (Round(None, 1),),
)
CHROMA: Schedule = ((Round(None, 3),), ())


def rebuild(header: Header, pictures: Sequence[Frame], peak: int) -> list[Frame]:
    """The output frames of one GOP."""
    weights = unpack_weights(header)
    restorer = Restorer([picture[0] for picture in pictures], peak)
    return Splitter(header, restore(header, pictures, restorer, weights), peak).output(weights)


def unpack_weights(header: Header) -> np.ndarray:
    """The weights in a header, of shape (windows, RECORD). Any byte is a safe weight."""
    size = -(-sum(header.spans) // header.window) * RECORD
    if len(header.side) > size:
        raise FetlabError("the stream is damaged: a header has more weights than windows")
    steps = np.frombuffer(header.side.ljust(size, b"\0"), np.int8)
    return steps.reshape(-1, RECORD) * np.float32(STEP)


def starts(spans: Sequence[int]) -> list[int]:
    """Each coded frame's first output frame."""
    return list(accumulate(spans[:-1], initial=0))


def restore(
    header: Header, pictures: Sequence[Frame], restorer: Restorer, weights: np.ndarray
) -> list[Frame]:
    """The pictures with their luma restored."""
    windows = [start // header.window for start in starts(header.spans)]

    def restored(at: int) -> Frame:
        return restorer.restored(at, weights[windows[at], RESTORING]), *pictures[at][1:]

    return mapped(restored, range(len(pictures)))


class Splitter:
    """Pictures on the captured timeline, solved wherever the half exposures were not coded.

    An LR frame stands for both of its captured frames, as it is only chosen in a lull.
    """

    def __init__(self, header: Header, pictures: Sequence[Frame], peak: int) -> None:
        self._window, self._peak = header.window, peak
        spans = zip(pictures, header.spans, strict=True)
        shown = [picture for picture, span in spans for _ in range(span)]
        self._pairs = list(zip(shown[::2], shown[1::2], strict=True))
        self._solved: dict[int, tuple[list[Exposures], int]] = {}
        for run in _blurred_runs(header.spans):
            first = max(run[0] - CONTEXT, 0)
            nearby = self._pairs[first : run[-1] + CONTEXT + 1]
            frames = [a if a is b else mean_frame((a, b)) for a, b in nearby]
            busy = [Regions.everywhere(frames[0][0].shape)] * len(frames)
            planes = [
                Exposures.of(each, peak, busy, tuning=SOLVER) for each in zip(*frames, strict=True)
            ]
            luma = planes[0].solve(LUMA)
            for plane in planes[1:]:
                plane.solve(CHROMA, luma)
            self._solved.update({slot: (planes, slot - first) for slot in run})

    def output(self, weights: np.ndarray) -> list[Frame]:
        """All output frames, in order. Only luma's detail is corrected."""

        def split(slot: int) -> tuple[Frame, Frame]:
            if slot not in self._solved:
                return self._pairs[slot]
            (luma, *chroma), index = self._solved[slot]
            correcting = weights[2 * slot // self._window, CORRECTING].reshape(len(GATES), -1)
            levels = [each.detail(index) for each in (luma, *chroma)]
            levels[0] = corrected(luma, index, correcting, levels[0])
            detail = tuple(each * np.float32(self._peak / 255) for each in levels)
            return halves(self._pairs[slot][0], detail, self._peak)

        return [frame for pair in ordered_map(split, range(len(self._pairs))) for frame in pair]


def _blurred_runs(spans: Sequence[int]) -> Iterator[list[int]]:
    """Runs of captured frames that MR and LR frames cover."""
    blurred = [span > 1 for span in spans for _ in range(span)][::2]
    runs = groupby(range(len(blurred)), key=blurred.__getitem__)
    return (list(run) for is_blurred, run in runs if is_blurred)
