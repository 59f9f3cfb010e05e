"""A Dask cluster as a `concurrent.futures.Executor`."""

import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from fetlab.errors import FetlabError
from fetlab.video.notices import notice

CONNECT_SECONDS = 3
POLL_SECONDS = 0.05
MAX_TASKS = 64
LOST = "the connection to the cluster was lost"


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    """An executor on the scheduler at `address`, whose workers must have fetlab installed."""
    try:
        import dask
        import distributed
    except ImportError as error:
        raise FetlabError("a scheduler needs Dask: install fetlab's cluster extra") from error
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise FetlabError(f"cannot reach a Dask scheduler at {address}") from error
    # Frames travel inside their task, which is what lets the scheduler run a lost one again.
    large_tasks = dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})
    with _quiet_logs(), client, large_tasks, _Cluster(client) as executor:
        if not client.nthreads():
            notice(f"the scheduler at {address} has no workers yet; waiting for one")
        try:
            yield executor
        except distributed.KilledWorker as error:
            raise FetlabError("the cluster's workers keep dying on one GOP") from error


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs pages of tracebacks for the faults that are reported here in one line."""
    levels = {
        log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


class _Cluster(ThreadPoolExecutor):
    """A thread watches each task. Dask's own executor waits for ever if the scheduler dies."""

    def __init__(self, client: Any) -> None:
        super().__init__(MAX_TASKS)
        self._client = client
        self._closing = threading.Event()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._run, function, args, kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closing.set()
        super().shutdown(wait, cancel_futures=cancel_futures)

    def _run(self, function: Callable[..., Any], args: Any, kwargs: Any) -> Any:
        try:
            if self._client.status == "running":
                # Hashing the frames to name the task would cost more than it could save.
                task = self._client.submit(function, *args, pure=False, **kwargs)
                while self._client.status == "running" and not self._closing.wait(POLL_SECONDS):
                    if task.done():
                        return task.result()
        except (CancelledError, OSError) as error:
            raise FetlabError(LOST) from error
        raise FetlabError(LOST)
