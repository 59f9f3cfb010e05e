"""Run by root on Linux, SVT-AV1 makes its threads real-time, which starves the machine."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def ordinary_priority(process: int) -> Iterator[None]:
    """After the block, give a process's real-time threads the priority that this one had before."""
    if sys.platform != "linux":
        yield
        return
    policy, priority = os.sched_getscheduler(0), os.sched_getparam(0)
    yield
    with suppress(OSError):
        for thread in [int(task.name) for task in Path(f"/proc/{process}/task").iterdir()]:
            with suppress(ProcessLookupError):
                if os.sched_getscheduler(thread) == os.SCHED_FIFO:
                    os.sched_setscheduler(thread, policy, priority)
