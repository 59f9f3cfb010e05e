"""The frames that an output is made from, at their times, and where that output ends."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from fetlab.video.frames import Time, Timed

# So many frames follow the end of a loop again: enough for a method's context, on threes.
LOOP_FRAMES = 9


@dataclass
class Timeline:
    """Iterate once for frames at rising times, which may reach beyond `start` and `stop`.

    Attributes
    ----------
    stop
        When the output ends. Unless it is `certain`, it is brought forward to the end of the last
        frame as soon as that is known.
    loop
        At `stop`, begin again with the first frames.
    """

    frames: Iterable[Timed]
    start: int = 0
    stop: Time | float = math.inf
    certain: bool = False
    loop: bool = False

    def __iter__(self) -> Iterator[Timed]:
        opening: list[Timed] = []
        last: Time | None = None
        for time, frame in self.frames:
            if last is not None and time <= last:
                continue
            last = time
            if self.loop and time >= self.stop:
                break
            if self.loop and time <= self.start:
                opening = [(self.start, frame)]
            elif self.loop and len(opening) < LOOP_FRAMES:
                opening.append((time, frame))
            yield time, frame
        if last is not None and not self.certain:
            self.stop = min(self.stop, last + 1)
        for time, frame in opening:
            assert not isinstance(self.stop, float)
            yield time + self.stop - self.start, frame
