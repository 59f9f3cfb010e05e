"""A Dask cluster as a `concurrent.futures.Executor`."""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from fetlab.jobs.remote import ADVICE, task
from fetlab.jobs.versions import versions
from fetlab.runtime.errors import FetlabError
from fetlab.video.notices import notice

CONNECT_SECONDS = 3
POLL_SECONDS, COUNT_SECONDS = 0.05, 1
# How long to wait when the last worker has gone: Dask restarts one that dies.
RETURN_SECONDS = 20
MAX_TASKS = 64
LOST = "the connection to the cluster was lost"


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    """An executor on the scheduler at `address`, whose workers must have this fetlab."""
    try:
        import dask
        import distributed
    except ImportError as error:
        raise FetlabError("a scheduler needs Dask: install fetlab's cluster extra") from error
    # Frames travel inside their task, which is what lets the scheduler run a lost one again.
    large_tasks = dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"})
    with _quiet_logs(), large_tasks:
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise FetlabError(f"cannot reach a Dask scheduler at {address}") from error
        with client, _Cluster(client, _check_workers(client, address)) as executor:
            try:
                yield executor
            except distributed.KilledWorker as error:
                raise FetlabError("the cluster's workers keep dying on one segment") from error


def _check_workers(client: Any, address: str) -> int:
    """Compare each worker's versions with ours, and count their threads."""
    try:
        answers = client.run(pickle.loads, task(versions), on_error="return")
        threads = sum(client.nthreads().values())
    except (CancelledError, OSError) as error:
        raise FetlabError(LOST) from error
    ours, unlike = versions(), set()
    for worker, theirs in answers.items():
        if isinstance(theirs, OSError):  # It has just left.
            continue
        if isinstance(theirs, Exception):
            raise FetlabError(f"the worker at {worker} cannot load fetlab ({theirs}); {ADVICE}")
        if theirs["fetlab"] != ours["fetlab"]:
            raise FetlabError(
                f"the worker at {worker} has fetlab {theirs['fetlab']}, not {ours['fetlab']}; "
                + ADVICE
            )
        unlike |= {f"{name} {theirs[name]}" for name in ours if theirs[name] != ours[name]}
    if unlike:
        notice(f"workers have other libraries ({', '.join(sorted(unlike))}); samples may differ")
    if not threads:
        notice(f"the scheduler at {address} has no workers yet; waiting for one")
    return threads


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
    """A thread watches each task. Dask's own executor waits for ever if the cluster dies.

    `width` tasks keep all its workers busy.
    """

    def __init__(self, client: Any, threads: int) -> None:
        super().__init__(MAX_TASKS)
        self.width = min(threads + 1, MAX_TASKS)
        self._client = client
        self._closing, self._counting = threading.Event(), threading.Lock()
        self._counted = time.monotonic()
        self._last_seen = self._counted if threads else None

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._run, function, args, kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closing.set()
        super().shutdown(wait, cancel_futures=cancel_futures)

    def _run(self, function: Callable[..., Any], args: Any, kwargs: Any) -> Any:
        try:
            if self._client.status == "running":
                # Hashing the frames to name the task would cost more than it could save.
                future = self._client.submit(function, *args, pure=False, **kwargs)
                # A transfer may take any time, so it has a thread of its own and no time limit.
                fetched: Future[Any] = Future()
                threading.Thread(target=_fetch, args=(future, fetched), daemon=True).start()
                while self._client.status == "running" and not self._closing.is_set():
                    if wait([fetched], POLL_SECONDS).done:
                        return fetched.result()
                    self._check_for_workers()
        except (CancelledError, OSError) as error:
            raise FetlabError(LOST) from error
        raise FetlabError(LOST)

    def _check_for_workers(self) -> None:
        with self._counting:
            if (now := time.monotonic()) - self._counted < COUNT_SECONDS:
                return
            if self._client.nthreads():
                self._last_seen = now
            elif self._last_seen == self._counted:
                notice(f"the cluster has no worker left; waiting {RETURN_SECONDS} s for one")
            elif self._last_seen is not None and now - self._last_seen > RETURN_SECONDS:
                raise FetlabError("the cluster has no worker left")
            self._counted = now


def _fetch(remote: Any, local: Future[Any]) -> None:
    try:
        local.set_result(remote.result())
    except BaseException as error:
        local.set_exception(error)
