"""The decoder of the method "sent": restore the pictures, then split those that are not SR.

It learns nothing: its encoder fitted the weights and sent them.

Side information is one record for each window of the GOP: the restoring weights, then the
correcting ones, each a signed byte in units of `STEP`. Zeros at the very end are left out.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby

import numpy as np

from fetlab.coding.bitstream.stream import Header
from fetlab.coding.version1 import correction, restoration
from fetlab.coding.version1.restoration import Restorer
from fetlab.coding.version1.solver import Exposures, Round, Schedule, Search, solve_planes
from fetlab.runtime.errors import FetlabError
from fetlab.runtime.parallel import ordered_map
from fetlab.video.frames import Frame

METHOD = "sent"
STEP = 1 / 64
# Captured frames on each side of a run that its solver sees.
CONTEXT = 2
RECORD = restoration.WEIGHTS + correction.WEIGHTS
RESTORING, CORRECTING = slice(restoration.WEIGHTS), slice(restoration.WEIGHTS, RECORD)

LUMA = Schedule(
    coarse=(
        Round(Search(level=1, stride=3, refinement=2), sweeps=3),
        Round(Search(level=1, stride=3, refinement=0), sweeps=3),
        Round(Search(level=0, stride=5, refinement=0), sweeps=3),
    ),
    fine=(Round(None, sweeps=1),),
)
CHROMA = Schedule(coarse=(Round(None, sweeps=3),), fine=())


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

    return list(ordered_map(restored, range(len(pictures))))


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
            frames = [a if a is b else _mean(a, b) for a, b in nearby]
            planes = solve_planes(frames, peak, LUMA, CHROMA)
            self._solved.update({slot: (planes, slot - first) for slot in run})

    def output(self, weights: np.ndarray) -> list[Frame]:
        """All output frames, in order. Only luma's detail is corrected."""

        def split(slot: int) -> tuple[Frame, Frame]:
            if slot not in self._solved:
                return self._pairs[slot]
            planes, index = self._solved[slot]
            correcting = weights[2 * slot // self._window, CORRECTING]
            detail = tuple(
                correction.corrected(plane, index, None if number else correcting)
                for number, plane in enumerate(planes)
            )
            return _halves(self._pairs[slot][0], detail, self._peak)

        return [frame for pair in ordered_map(split, range(len(self._pairs))) for frame in pair]


def _blurred_runs(spans: Sequence[int]) -> Iterator[list[int]]:
    """Runs of captured frames that MR and LR frames cover."""
    blurred = [span > 1 for span in spans for _ in range(span)][::2]
    runs = groupby(range(len(blurred)), key=blurred.__getitem__)
    return (list(run) for is_blurred, run in runs if is_blurred)


def _mean(first: Frame, second: Frame) -> Frame:
    pairs = zip(first, second, strict=True)
    return tuple(np.rint((a.astype(np.float32) + b) / 2).astype(a.dtype) for a, b in pairs)


def _halves(frame: Frame, detail: Sequence[np.ndarray], peak: int) -> tuple[Frame, Frame]:
    first, second = [], []
    for plane, values in zip(frame, detail, strict=True):
        room = np.minimum(plane, peak - np.minimum(plane, peak)).astype(np.float32)
        step = np.clip(np.rint(values), -room, room)
        first.append((plane + step).astype(plane.dtype))
        second.append((plane - step).astype(plane.dtype))
    return tuple(first), tuple(second)
