"""Ordered, bounded parallel work. Threads suffice: the heavy kernels all release the GIL."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from itertools import chain, islice
from typing import TypeVar

import cv2
from threadpoolctl import ThreadpoolController

from fetlab.allocator import reuse_freed_memory

Item = TypeVar("Item")
Result = TypeVar("Result")

# Every thread holds frames, so memory grows with their number.
MAX_THREADS = 8

_this_thread = threading.local()
_limit_lock = threading.Lock()
_limit = ExitStack()
_limit_users = 0

reuse_freed_memory()


def thread_count() -> int:
    """How many threads `ordered_map` uses on this machine."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)


@lru_cache(maxsize=1)
def _pools(_modules_loaded: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, and only an import can add one."""
    return ThreadpoolController()


@contextmanager
def serial_libraries() -> Iterator[None]:
    """Keep BLAS and OpenCV to one thread each.

    Their own pools fight ours, and BLAS's sums would depend on the size of its pool.
    """
    global _limit_users
    with _limit_lock:
        if _limit_users == 0:
            _limit.enter_context(_pools(len(sys.modules)).limit(limits=1, user_api="blas"))
            _limit.callback(cv2.setNumThreads, cv2.getNumThreads())
            cv2.setNumThreads(1)
        _limit_users += 1
    try:
        yield
    finally:
        with _limit_lock:
            _limit_users -= 1
            if _limit_users == 0:
                _limit.close()


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    executor: Executor | None = None,
    in_flight: int | None = None,
) -> Iterator[Result]:
    """Like `map`, in parallel, reading at most `in_flight` items ahead of the results.

    Without an `executor` the work runs on a thread per core. A call from inside such a thread
    runs in place, so nested loops do not multiply threads; a lone item also runs in place, which
    leaves the cores to its inner loops.
    """
    in_flight = in_flight or thread_count() + 1
    if executor is not None:
        yield from _bounded_map(function, items, executor, in_flight)
        return
    items = iter(items)
    abandoned = getattr(_this_thread, "abandoned", None)
    head = [] if abandoned else list(islice(items, min(2, in_flight)))
    in_place = len(head) < 2
    items = chain(_drain(head), items)
    with serial_libraries():
        if in_place:
            for item in items:
                # Threads cannot be killed, so after Ctrl-C a long job ends at its next inner step.
                if abandoned and abandoned.is_set():
                    raise CancelledError
                yield function(item)
            return
        abandoned = threading.Event()
        with ThreadPoolExecutor(thread_count(), initializer=_join, initargs=(abandoned,)) as pool:
            try:
                yield from _bounded_map(function, items, pool, in_flight)
            finally:
                abandoned.set()


def _drain(items: list[Item]) -> Iterator[Item]:
    while items:
        yield items.pop(0)


def _join(abandoned: threading.Event) -> None:
    _this_thread.abandoned = abandoned


def _bounded_map(
    function: Callable[[Item], Result], items: Iterable[Item], executor: Executor, in_flight: int
) -> Iterator[Result]:
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(executor.submit(function, item))
            if len(pending) >= in_flight:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
