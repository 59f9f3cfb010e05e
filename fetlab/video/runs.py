"""A shot of any length, as runs of frames that can each be worked on alone."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")


def runs(shot: Iterable[Item], size: int, context: int) -> Iterator[tuple[list[Item], range]]:
    """Runs of `size` frames with so many more on each side, and where among those each run lies.

    A short last run keeps enough of the frames before it to fill a window with examples.
    """
    source = iter(shot)
    held = deque(islice(source, size + context))
    done = 0
    while done < len(held):
        stop = min(done + size, len(held))
        yield list(held), range(done, stop)
        done = stop
        for frame in islice(source, size):
            held.append(frame)
            if len(held) > size + 2 * context:
                held.popleft()
                done -= 1


def widened(wanted: range, margin: int, count: int) -> range:
    """A run and `margin` frames on each side, as far as there are any among `count`."""
    return range(max(wanted.start - margin, 0), min(wanted.stop + margin, count))
