"""Two hints to glibc's allocator. Elsewhere they do nothing."""

import ctypes
import os
import sys

import numpy as np

_library = ctypes.CDLL(None) if sys.platform == "linux" else None
_trim = getattr(_library, "malloc_trim", None)

BLOCK = 1 << 24
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3


def reuse_freed_memory() -> None:
    """Keep freed planes for the next ones, which saves a tenth of the time on small frames.

    glibc hands memory back to the system at once, until it has seen one large block freed.
    """
    np.empty(BLOCK, np.uint8)
    # Dask sets this for its workers. glibc then never learns, and they spend a quarter of their
    # time on page faults.
    if _library and _trim and "MALLOC_TRIM_THRESHOLD_" in os.environ:
        _library.mallopt(M_MMAP_THRESHOLD, BLOCK)
        _library.mallopt(M_TRIM_THRESHOLD, 2 * BLOCK)


def release_freed_memory() -> None:
    """Hand freed memory back between two stages: one thread cannot reuse what another freed."""
    if _trim:
        _trim(0)
