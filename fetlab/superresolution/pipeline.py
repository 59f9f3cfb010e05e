"""Super-resolve a stream of any length: shot by shot, window by window."""

import importlib
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from types import ModuleType

from fetlab.errors import FetlabError
from fetlab.methods import SUPERRESOLVERS
from fetlab.motion.cuts import split_shots
from fetlab.superresolution.model import CONTEXT, Learner, halves
from fetlab.video.frames import Frame

FACTORS = (2, 4, 8)
MAX_WINDOW = 1024


def check_method(method: str) -> None:
    """Refuse a name that is not in `SUPERRESOLVERS`."""
    if method not in SUPERRESOLVERS:
        raise FetlabError(f"no method named {method!r}; choose from {', '.join(SUPERRESOLVERS)}")


def check_window(window: int) -> None:
    """Refuse a construction window that holds no captured frame, or too many for memory."""
    if not 2 <= window <= MAX_WINDOW or window != int(window):
        raise FetlabError(f"the window must be 2 to {MAX_WINDOW} output frames, not {window}")


def learner(method: str) -> Learner:
    """A method's `learn` function."""
    return _home(method).learn


def _home(method: str) -> ModuleType:
    check_method(method)
    return importlib.import_module(f"fetlab.superresolution.{SUPERRESOLVERS[method][0]}")


def superresolve_frames(
    frames: Iterable[Frame],
    *,
    method: str,
    factor: int = 2,
    window: int | None = None,
    peak: int = 255,
) -> Iterator[Frame]:
    """Split each full exposure into `factor` shorter ones that average back to it.

    Parameters
    ----------
    frames
        Captured frames. Nothing is blended or learned across a cut.
    method
        A name in `SUPERRESOLVERS`.
    factor
        2, 4 or 8; the larger two repeat the doubling.
    window
        The papers' W: how many output frames share one set of examples.
    peak
        The largest sample value.
    """
    check_method(method)
    if factor not in FACTORS:
        raise FetlabError(f"the factor must be 2, 4 or 8, not {factor}")
    if window is not None:
        check_window(window)

    def stream() -> Iterator[Frame]:
        for shot in split_shots(frames, peak):
            for _ in range(FACTORS.index(factor) + 1):
                shot = double_shot(shot, method, window, peak)
            yield from shot

    return stream()


def double_shot(
    shot: Iterable[Frame], method: str, window: int | None, peak: int
) -> Iterator[Frame]:
    """The half exposures of one shot's frames."""
    learn = learner(method)
    size = -(-int(window or _home(method).WINDOW) // 2)
    source = iter(shot)
    held = deque(islice(source, size + CONTEXT))
    done = 0
    while done < len(held):
        stop = min(done + size, len(held))
        frames = list(held)
        # A short last window borrows examples from the frames before it.
        model = learn(frames[max(stop - size, 0) : stop], peak)
        for at, detail in enumerate(model(frames, range(done, stop)), start=done):
            yield from halves(frames[at], detail, peak)
        del frames, model
        done = stop
        for frame in islice(source, size):
            held.append(frame)
            if len(held) > size + 2 * CONTEXT:
                held.popleft()
                done -= 1
