"""Video that shows each picture for several frames: noticing that, and undoing it.

Animation is drawn on twos or threes. Film is brought to a higher rate by a pulldown, which shows
its pictures for two lengths of time in a fixed pattern.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, islice, pairwise

from fetlab.motion.repeats import REACH, mark_repeats, repeats_stand_out
from fetlab.video.frames import Frame, Time, Timed

# A picture that stays for more frames than this is a pause, whatever its neighbours do.
LONGEST_STEP = REACH + 1
# The longest pattern, in pictures, is that of 24 fps in 25. Short ones could arise by chance, so
# they must go on for MIN_PATTERN pictures.
MAX_PERIOD, MIN_PATTERN = 24, 12
# Enough to see the start of a pulldown into 60 fps for what it is.
FRAMES_AHEAD = 36
# Video is said to repeat its frames when so many of the last RECENT frames end a short repeat.
ENOUGH, RECENT = 2, 12

# A picture's frames.
Showing = list[Timed]


def watched(frames: Iterable[Timed], peak: int, found: Callable[[], object]) -> Iterator[Timed]:
    """The same frames. `found` is called once if they repeat pictures while there is motion."""
    source, ends, run = iter(frames), deque[bool](maxlen=RECENT), 0
    unread: deque[Timed] = deque()
    for timed, repeat in _marked(source, peak, unread):
        yield timed
        ends.append(not repeat and 0 < run < LONGEST_STEP)
        run = run + 1 if repeat else 0
        if sum(ends) >= ENOUGH:
            found()
            break
    while unread:
        yield unread.popleft()
    yield from source


def is_repetitive(frames: Sequence[Frame], peak: int) -> bool:
    """Whether frames repeat pictures in steady motion. A still scene that twitches does not."""
    found: list[bool] = []
    deque(watched(enumerate(frames), peak, lambda: found.append(True)), maxlen=0)
    return bool(found) and repeats_stand_out(frames, peak)


def without_repeats(frames: Iterable[Timed], peak: int) -> Iterator[Timed]:
    """Each picture once, at the time when it first appears or, in a pulldown, evenly spaced.

    A pause keeps its frames, so that the motion after it takes no longer than usual.
    """
    before: Time = 0
    spaced = _evenly_spaced(_showings(frames, peak))
    for (time, shown, length), following in pairwise(chain(spaced, [None])):  # type: ignore[misc]
        yield time, shown[0][1]
        if following is None:
            return
        next_time, _, after = following
        usual = max((each for each in (before, after) if 1 < each <= LONGEST_STEP), default=1)
        if length > min(usual + 1, LONGEST_STEP):
            yield from (timed for timed in shown[1:] if timed[0] <= next_time - usual)
        before = length


def _marked(
    frames: Iterable[Timed], peak: int, unread: deque[Timed]
) -> Iterator[tuple[Timed, bool]]:
    noted = (unread.append(timed) or timed[1] for timed in frames)  # type: ignore[func-returns-value]
    return ((unread.popleft(), repeat) for _, repeat in mark_repeats(noted, peak))


def _showings(frames: Iterable[Timed], peak: int) -> Iterator[Showing]:
    """A long pause comes in several parts, which bounds the memory."""
    shown: Showing = []
    for timed, repeat in _marked(frames, peak, deque()):
        if shown and (not repeat or len(shown) > LONGEST_STEP):
            yield shown
            shown = []
        shown.append(timed)
    if shown:
        yield shown


def _evenly_spaced(showings: Iterator[Showing]) -> Iterator[tuple[Time, Showing, Time]]:
    """Each showing, after its new time and before the time until the next one."""
    earlier: deque[Time] = deque(maxlen=2 * MAX_PERIOD)
    ahead = deque(islice(showings, 1))
    last: Time | None = None
    while ahead:
        while sum(map(len, ahead)) < FRAMES_AHEAD and (later := next(showings, None)):
            ahead.append(later)
        starts = [*earlier, *(shown[0][0] for shown in ahead)]
        shown = ahead.popleft()
        time = _in_pulldown(starts, len(earlier))
        last = time if time is not None and (last is None or time > last) else shown[0][0]
        earlier.append(shown[0][0])
        yield last, shown, (ahead[0][0][0] if ahead else shown[-1][0] + 1) - shown[0][0]


def _in_pulldown(starts: Sequence[Time], at: int) -> Time | None:
    """A picture's place on the straight line that a pulldown around it was rounded up from."""
    lengths = [float(b - a) for a, b in pairwise(starts)]
    if len(set(lengths)) < 2:
        return None
    for period in range(2, MAX_PERIOD + 1):
        # The video may begin in the middle of its first picture, so that one need not fit.
        needed = max(2 * period, min(MIN_PATTERN, len(lengths) - 1))
        for first in range(max(at - needed, 0), min(max(at, 1), len(lengths) - needed) + 1):
            part = lengths[first : first + needed]
            if part[period:] != part[:-period] or not 0 < max(part) - min(part) <= 1:
                continue
            step = Fraction(starts[first + period] - starts[first], period)
            lines = [starts[n] + (at - n) * step for n in range(first, first + period)]
            if max(lines) - min(lines) < 1 and max(part) <= LONGEST_STEP:
                return min(*lines, starts[at])
    return None
