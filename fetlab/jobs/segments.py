"""The one way in which every verb's work is run: here, on an executor, or from an earlier run.

A segment carries all that it needs, context included, so its results are the same wherever and
whenever it runs.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from fetlab.jobs import remote
from fetlab.jobs.resume import Kept, Slot
from fetlab.runtime.parallel import ordered_map, read_ahead

# It can be pickled, and gives frames or coded GOPs.
Segment = Callable[[], Iterable[Any]]

# Segments that are away on an executor wait in this process's memory too. So many luma samples of
# theirs fit, and so many segments at least and at most.
SAMPLES_AWAY, MIN_AWAY, MAX_AWAY = 1 << 28, 2, 16


@dataclass(frozen=True)
class Plan:
    """A verb's work.

    Attributes
    ----------
    samples
        About how many luma samples a segment takes in, or gives out if those are far more.
    side_by_side
        How many segments this machine runs at once. None is for those that keep all its cores busy
        on their own: their results stream, while the next segment is read.
    prepare
        Loads what the segments need on this machine, while the first is read.
    join
        Makes one sequence of the segments' results, on this machine.
    """

    segments: Iterable[Segment]
    samples: int
    side_by_side: int | None = None
    prepare: Callable[[], object] = object
    join: Callable[[Iterator[Any]], Iterator[Any]] = iter


def run(plan: Plan, executor: Executor | None, kept: Kept | None) -> Generator[Any, None, None]:
    """All the segments' results, in order. Those that are `kept` are not made again."""
    slots: deque[Slot] = deque()

    def unless_kept(kept: Kept) -> Iterator[Segment]:
        for number, segment in enumerate(plan.segments):
            slots.append(slot := kept.slot(number, segment))
            yield tuple if slot.is_whole else segment

    segments = unless_kept(kept) if kept else iter(plan.segments)
    for results in _results(segments, plan, executor):
        yield from slots.popleft().through(results) if kept else results
        del results


def _results(
    segments: Iterator[Segment], plan: Plan, executor: Executor | None
) -> Iterator[Iterable[Any]]:
    if executor is not None:
        fitting = min(max(SAMPLES_AWAY // plan.samples, MIN_AWAY), MAX_AWAY)
        yield from remote.results(segments, executor, max(fitting, getattr(executor, "width", 0)))
    elif plan.side_by_side:
        yield from ordered_map(lambda each: list(each()), segments, in_flight=plan.side_by_side)
    else:
        with read_ahead(segments) as ahead:
            plan.prepare()
            yield from map(lambda each: each(), ahead)  # noqa: C417 (a loop would hold the last one)
