"""Segments on the workers of any executor.

A task is plain bytes for `pickle.loads`. A scheduler therefore needs no fetlab, and a worker
without it fails its task, where it would otherwise never be able to unpack one.
"""

import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from functools import partial
from typing import Any

from fetlab.jobs.versions import own_version
from fetlab.runtime.errors import FetlabError
from fetlab.runtime.parallel import ordered_map

ADVICE = "every worker needs the same fetlab"


class _Call:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def task(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Bytes that call a function when they are unpickled."""
    return pickle.dumps(_Call(function, arguments), pickle.HIGHEST_PROTOCOL)


def results(
    segments: Iterable[Callable[[], Iterable[Any]]], executor: Executor, in_flight: int
) -> Iterator[list[Any]]:
    """Each segment's results, in order."""
    # The version is unpickled first, so another fetlab is refused before it reads the segment.
    tasks = map(partial(task, _serve, _Call(check_version, (own_version(),))), segments)
    try:
        yield from ordered_map(pickle.loads, tasks, executor=executor, in_flight=in_flight)
    except ImportError as error:
        raise FetlabError(f"a worker cannot load fetlab ({error}); {ADVICE}") from error
    except BrokenExecutor as error:
        raise FetlabError("a worker died, and the executor cannot go on") from error


def check_version(wanted: str) -> None:
    """Refuse work from another fetlab."""
    if wanted != own_version():
        raise FetlabError(f"a worker has fetlab {own_version()}, not {wanted}; {ADVICE}")


def _serve(_checked: None, segment: Callable[[], Iterable[Any]]) -> list[Any]:
    return list(segment())
