"""Ordered, bounded parallel work. Threads suffice: the heavy kernels all release the GIL."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache, partial
from itertools import chain, count, islice
from pathlib import Path
from queue import SimpleQueue
from typing import TypeVar

import cv2
from threadpoolctl import ThreadpoolController

from fetlab.runtime.allocator import reuse_freed_memory
from fetlab.runtime.errors import FetlabError

Item = TypeVar("Item")
Result = TypeVar("Result")

# Every thread holds frames, so memory grows with their number.
MAX_THREADS = 8
MAX_WAIT_SECONDS = 5
THREAD_VARIABLES = ("FETLAB_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")

_this_thread = threading.local()
_limit_lock = threading.Lock()
_limit = ExitStack()
_limit_users = 0

reuse_freed_memory()


def thread_count() -> int:
    """How many threads `ordered_map` uses on this machine, or in this container."""
    for name in THREAD_VARIABLES:
        # OpenMP allows a list, whose first number is that of the outermost level.
        if (text := os.environ.get(name, "").split(",")[0].strip()).isdecimal() and int(text):
            return int(text) if name == THREAD_VARIABLES[0] else min(int(text), _cores())
        if text and name == THREAD_VARIABLES[0]:
            raise FetlabError(f"{name} must be a whole number above 0, not {text!r}")
    return _cores()


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, cpu_quota() or MAX_THREADS, MAX_THREADS)


@lru_cache
def cpu_quota(root: Path = Path("/")) -> int | None:
    """The cores' worth of time that Linux's control groups allow, rounded up; None for no limit."""
    groups = []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups += [(controllers, each) for each in (Path(name), *Path(name).parents)]
    quotas = []
    for controllers, group in groups:
        folder = root / "sys/fs/cgroup" / controllers / group.relative_to(group.anchor)
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        # No limit is written as "max", or as -1.
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            quotas += [-(-quota // period)] if quota > 0 else []
    return min(quotas, default=None)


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


def _forget_other_threads() -> None:
    global _limit_lock
    _limit_lock = threading.Lock()


# A forked child has none of OpenCV's threads, and would wait for them for ever. So they end first.
if hasattr(os, "register_at_fork"):
    _forking = ExitStack()
    os.register_at_fork(
        before=lambda: _forking.enter_context(serial_libraries()),
        after_in_parent=_forking.close,
        after_in_child=_forget_other_threads,
    )


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    executor: Executor | None = None,
    in_flight: int | None = None,
) -> Iterator[Result]:
    """Like `map`, in parallel, reading at most `in_flight` items ahead of the results.

    Without an `executor` the work runs on a thread per core. A call from inside such a thread
    runs in place, so nested loops do not multiply threads. A lone item, and the last one left
    running, have the cores for their inner loops.
    """
    in_flight = in_flight or thread_count() + 1
    if executor is not None:
        yield from _bounded_map(function, items, executor, in_flight)
        return
    outer: _Team | None = getattr(_this_thread, "team", None)
    items = outer.watched(items) if outer else iter(items)
    head = [] if outer and outer.has_other_work() else list(islice(items, min(2, in_flight)))
    in_place = len(head) < 2
    items = chain(_drain(head), items)
    with serial_libraries():
        if in_place:
            for item in items:
                yield function(item)
            return
        team = _Team(outer)
        with ThreadPoolExecutor(thread_count()) as pool:
            try:
                yield from _bounded_map(
                    partial(team.run, function), team.counted(items), pool, in_flight
                )
            finally:
                team.abandon()


def mapped(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`list(ordered_map(...))` for short calls: each thread takes the next item itself, in order.

    Handing an item to a thread and back would take as long as the call.
    """
    waiting, results = iter(list(enumerate(items))), {}

    def work(_thread: int) -> None:
        team: _Team | None = getattr(_this_thread, "team", None)
        # An item that was taken is never dropped, as later ones may wait for it.
        for _, (number, item) in zip(
            team.watched(count()) if team else count(), waiting, strict=False
        ):
            results[number] = function(item)

    list(ordered_map(work, range(thread_count())))
    return [results[number] for number in sorted(results)]


@contextmanager
def read_ahead(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """The same items, each fetched on another thread while the one before it is in use."""
    wanted, fetched = SimpleQueue[bool](), SimpleQueue[list[Item] | BaseException]()

    def fetch() -> None:
        try:
            while wanted.get():
                fetched.put(list(islice(items, 1)))
        except BaseException as error:
            fetched.put(error)

    def taken() -> Iterator[Item]:
        while box := fetched.get():
            if isinstance(box, BaseException):
                raise box
            wanted.put(True)
            yield box.pop()

    wanted.put(True)
    thread = threading.Thread(target=fetch, daemon=True)
    thread.start()
    try:
        yield taken()
    finally:
        wanted.put(False)
        # It may be waiting on a pipe that has stalled.
        thread.join(MAX_WAIT_SECONDS)


class _Team:
    """What the jobs of one threaded `ordered_map` know of each other."""

    def __init__(self, outer: "_Team | None") -> None:
        self._abandoned: list[threading.Event] = [threading.Event()]
        self._abandoned += outer._abandoned if outer else []
        self._lock = threading.Lock()
        # The source counts as one job until it runs dry.
        self._unfinished = 1

    def counted(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            self._count(1)
            yield item
        self._count(-1)

    def run(self, function: Callable[[Item], Result], item: Item) -> Result:
        _this_thread.team = self
        try:
            return function(item)
        finally:
            self._count(-1)

    def has_other_work(self) -> bool:
        return self._unfinished > 1

    def abandon(self) -> None:
        self._abandoned[0].set()

    def watched(self, items: Iterable[Item]) -> Iterator[Item]:
        # Threads cannot be killed, so after Ctrl-C a long job ends at its next inner step.
        for item in items:
            if any(event.is_set() for event in self._abandoned):
                raise CancelledError
            yield item

    def _count(self, change: int) -> None:
        with self._lock:
            self._unfinished += change


def _drain(items: list[Item]) -> Iterator[Item]:
    while items:
        yield items.pop(0)


def _bounded_map(
    function: Callable[[Item], Result], items: Iterable[Item], executor: Executor, in_flight: int
) -> Iterator[Result]:
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(executor.submit(function, item))
            del item
            if len(pending) >= in_flight:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
