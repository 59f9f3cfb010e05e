"""The decoder of the method "fitted": restore the pictures, split them, and correct the result.

It learns nothing: the encoder fits each pass's filter and sends it. Those weights suit only this
arithmetic, so all of this folder is part of the stream format. It shares the flow search and
the solver with `steered`, and passes them its own constants.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, groupby
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.coding.bitstream.stream import Header
from fetlab.coding.formats.constants import SOLVER, STILL_CELLS
from fetlab.coding.formats.version2 import records
from fetlab.coding.formats.version2.filtering import Evidence, filtered
from fetlab.coding.formats.version2.records import Pass, Record
from fetlab.motion.dense.patches import find_flow
from fetlab.motion.padded import BORDER, Padded
from fetlab.motion.regions import Regions, of_frames
from fetlab.motion.sampling import pulled
from fetlab.runtime.parallel import mapped, ordered_map
from fetlab.superresolution.steered.solver import Exposures, FlowSearch, Fresh, Round, Schedule
from fetlab.video.frames import Frame

METHOD = "fitted"
RESTORE, CORRECT, POLISH = range(records.PASSES)
# Output frames on each side of a window that it sees.
CONTEXT = 2

Pair = tuple[int, int]


class Effort(NamedTuple):
    """The search between pictures, and the solver's rounds."""

    search: FlowSearch
    luma: Schedule
    chroma: Schedule


# A position here is a code in the stream.
EFFORTS = (
    Effort(
        search=FlowSearch(4, 1, 1 << 16),
        luma=((Round(FlowSearch(3, 1, 1 << 14), 2), Round(FlowSearch(4, 0, 1 << 16), 2)), ()),
        chroma=((Round(None, 2),), ()),
    ),
    Effort(
        search=FlowSearch(3, 0, 1 << 17),
        luma=(
            (
                Round(FlowSearch(3, 1, 1 << 18), 3),
                Round(FlowSearch(2, 1, 1 << 18), 3),
                Round(FlowSearch(3, 0, 1 << 18), 4),
                Round(FlowSearch(2, 0, 1 << 18), 3),
            ),
            (Round(None, 2), Round(FlowSearch(4, 0, 1 << 18, Fresh(6, lost=0.004)), 5)),
        ),
        chroma=((Round(None, 4),),),
    ),
)
QUICK, THOROUGH = range(records.EFFORTS)


class Window(NamedTuple):
    """Coded frames with their context: each one's first output frame in the GOP, and its span."""

    pictures: Sequence[Frame]
    starts: Sequence[int]
    spans: Sequence[int]
    wanted: range


# Gives the filter of a pass, from its number, each frame's evidence and each one's start.
Chooser = Callable[[int, Callable[[int], Evidence], Sequence[int]], Pass]


def rebuild(header: Header, pictures: Sequence[Frame], peak: int) -> list[Frame]:
    """The output frames of one GOP."""
    parts = list(windows(header, pictures))
    output = []
    for window, record in zip(parts, records.unpack(header.side, len(parts)), strict=True):
        output += rebuild_window(window, EFFORTS[record.effort], partial(_sent, record), peak)
    return output


def _sent(record: Record, number: int, *_: object) -> Pass:
    return record.passes[number]


def windows(header: Header, pictures: Sequence[Frame]) -> Iterator[Window]:
    """A coded frame belongs to the window in which its first captured frame starts."""
    starts = list(accumulate(header.spans, initial=0))
    for _, group in groupby(range(len(pictures)), lambda at: starts[at] // 2 * 2 // header.window):
        own = list(group)
        wanted = range(starts[own[0]], starts[own[-1] + 1])
        near = [
            at
            for at in range(len(pictures))
            if starts[at + 1] > wanted.start - CONTEXT and starts[at] < wanted.stop + CONTEXT
        ]
        seen = slice(near[0], near[-1] + 1)
        yield Window(pictures[seen], starts[seen], header.spans[seen], wanted)


def rebuild_window(window: Window, effort: Effort, choose: Chooser, peak: int) -> list[Frame]:
    """A window's output frames. The encoder runs this very function, fitting as it goes."""
    origin, spans = window.starts[0], window.spans
    shown = [at for at, span in enumerate(spans) for _ in range(span)]
    pairs = list(zip(shown[::2], shown[1::2], strict=True))
    blurred = [slot for slot, (early, _) in enumerate(pairs) if spans[early] > 1]
    wanted = range(window.wanted.start - origin, window.wanted.stop - origin)
    luma, *colours = zip(*window.pictures, strict=True)
    busy = of_frames(luma, STILL_CELLS)

    def levels(coded: Sequence[np.ndarray]) -> list[Padded]:
        return mapped(lambda plane: Padded.of(plane, 255 / peak), coded)

    def split(coded: Sequence[np.ndarray], guide: Exposures) -> list[np.ndarray]:
        halves = _exposures(levels(coded), pairs, busy).solve(effort.chroma, guide).halves
        return [
            _samples(halves[at // 2][at % 2], peak) if spans[shown[at]] > 1 else coded[shown[at]]
            for at in wanted
        ]

    planes = levels(luma)
    flows = _flows(planes, effort.search, busy)
    planes = _restored(planes, flows, busy, window.starts, RESTORE, choose)
    if blurred and len(pairs) > 1:
        solved = _exposures(planes, pairs, busy)
        known = {slot: (planes[a], planes[b]) for slot, (a, b) in enumerate(pairs) if a != b}
        whole = [first.values for first, _ in solved.halves]
        del planes, flows
        solved.solve(effort.luma)
        chroma = mapped(partial(split, guide=solved), colours)
        solved.halves = [known.get(slot, halves) for slot, halves in enumerate(solved.halves)]
        planes, flows = _corrected(solved, whole, blurred, origin, choose), []
        for _, (early, late) in sorted(solved.flows.items()):
            flows += [(early.outer, early.inner), (late.inner, late.outer)]
        busy = [each for each in solved.busy for _ in range(2)]
        del solved, whole
    else:
        chroma = [[coded[shown[at]] for at in wanted] for coded in colours]
        planes, flows = [planes[at] for at in shown], [flows[at] for at in shown]
        busy = [busy[at] for at in shown]
    planes = _restored(planes, flows, busy, range(origin, origin + len(shown)), POLISH, choose)
    lumas = ordered_map(lambda at: _samples(planes[at], peak), wanted)
    return list(zip(lumas, *chroma, strict=True))


def _exposures(
    planes: Sequence[Padded], pairs: Sequence[Pair], busy: Sequence[Regions]
) -> Exposures:
    """The captured timeline. An LR frame stands for both of its captured frames."""
    captured = (_mean(planes[early], planes[late]) for early, late in pairs)
    return Exposures(
        captured, [Regions.union([busy[at] for at in pair]) for pair in pairs], tuning=SOLVER
    )


def _flows(
    planes: Sequence[Padded], search: FlowSearch, busy: Sequence[Regions]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """From each plane to the one before and the one after; motion goes on beyond the ends."""
    small = mapped(lambda plane: plane.shrunk(search.pixels, search.level), planes)

    def both(at: int) -> tuple[np.ndarray, np.ndarray]:
        back, forth = (
            find_flow(small[at], small[other], search.stride, median=5, busy=busy[at])
            if 0 <= other < len(small)
            else None
            for other in (at - 1, at + 1)
        )
        if back is None:
            back = np.zeros((1, 1, 2), np.float32) if forth is None else -forth
        return back, -back if forth is None else forth

    return mapped(both, range(len(planes)))


def _restored(
    planes: list[Padded],
    flows: Sequence[tuple[np.ndarray, np.ndarray]],
    busy: Sequence[Regions],
    starts: Sequence[int],
    number: int,
    choose: Chooser,
) -> list[Padded]:
    """Each plane filtered by how its neighbours differ from it, along the motion and in place."""

    def evidence(at: int) -> Evidence:
        own = planes[at]
        others = [planes[other] if 0 <= other < len(planes) else own for other in (at - 1, at + 1)]
        moving = [
            _mismatch(own, other, flow, busy[at])
            for other, flow in zip(others, flows[at], strict=True)
        ]
        still = [other.values - own.values for other in others]
        broad = _broad(own.values)
        return Evidence(own, own.values, (*moving, *still), (broad, broad), float(at % 2))

    chosen = choose(number, evidence, starts)
    if not chosen.places:
        return planes
    return mapped(lambda at: filtered(evidence(at), chosen.filter), range(len(planes)))


def _corrected(
    solved: Exposures,
    whole: Sequence[np.ndarray],
    blurred: Sequence[int],
    origin: int,
    choose: Chooser,
) -> list[Padded]:
    """All halves, with the detail of the `blurred` frames filtered; `whole` are their means."""
    halves, last = solved.halves, len(solved) - 1

    def evidence(index: int) -> Evidence:
        slot = blurred[index]
        (early, late), (back, forth) = halves[slot], solved.flows[slot]
        before, after = halves[max(slot - 1, 0)], halves[min(slot + 1, last)]
        earlier, later = before[1] if slot else early, after[0] if slot < last else late
        # What pulls the later half up pulls the detail down.
        sides = (early, earlier, back.outer), (late, later, forth.outer)
        moving = [_mismatch(*side, solved.busy[slot]) for side in sides]
        np.negative(moving[1], out=moving[1])
        still = earlier.values - early.values, late.values - later.values
        detail = early._replace(values=cv2.addWeighted(early.values, 0.5, late.values, -0.5, 0))
        slope = cv2.addWeighted(
            whole[max(slot - 1, 0)], 1 / 8, whole[min(slot + 1, last)], -1 / 8, 0
        )
        hints = _broad(detail.values), cv2.subtract(slope, detail.values, dst=slope)
        return Evidence(detail, whole[slot], (*moving, *still), hints, float(slot in (0, last)))

    chosen = choose(CORRECT, evidence, [origin + 2 * slot for slot in blurred])

    def pair(index: int) -> tuple[Padded, Padded]:
        seen = evidence(index)
        detail = filtered(seen, chosen.filter)
        late = np.subtract(seen.guide, detail.values, out=seen.plane.values)
        np.add(seen.guide, detail.values, out=detail.values)
        return detail, detail._replace(values=late)

    result = list(halves)
    if chosen.places:
        for slot, new in zip(blurred, ordered_map(pair, range(len(blurred))), strict=True):
            result[slot] = new
    return [half for both in result for half in both]


def _mismatch(own: Padded, other: Padded, flow: np.ndarray, busy: Regions) -> np.ndarray:
    """How `other` differs from `own` along the flow; zero in the border, and for itself."""
    if other is own:
        return np.zeros_like(own.values)
    moved = pulled(other, flow, busy)
    mismatch = np.subtract(moved.values, own.values, out=moved.values)
    mismatch[:BORDER] = mismatch[BORDER + own.rows :] = 0
    mismatch[:, :BORDER] = mismatch[:, BORDER + own.columns :] = 0
    return mismatch


def _broad(values: np.ndarray) -> np.ndarray:
    """The mean of 7x7 pixels, less the one in their middle."""
    mean = cv2.blur(values, (7, 7))
    return cv2.subtract(mean, values, dst=mean)


def _mean(first: Padded, second: Padded) -> Padded:
    if first is second:
        return first
    return first._replace(values=cv2.addWeighted(first.values, 0.5, second.values, 0.5, 0))


def _samples(levels: Padded, peak: int) -> np.ndarray:
    depth = cv2.CV_8U if peak <= 255 else cv2.CV_16U
    samples = cv2.addWeighted(levels.plane, peak / 255, levels.plane, 0, 0, dtype=depth)
    return samples if peak <= 255 else np.minimum(samples, peak)
