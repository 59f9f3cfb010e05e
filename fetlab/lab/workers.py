"""Where the experiments run, unless they are given an executor."""

from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context

from fetlab.runtime.parallel import thread_count


def local_workers() -> Executor:
    """A process for each core: on small frames, threads would spend their time on the GIL."""
    return ProcessPoolExecutor(thread_count(), mp_context=get_context("spawn"))
