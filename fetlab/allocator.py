"""Two hints to glibc's allocator. Elsewhere they do nothing."""

import ctypes
import sys

import numpy as np

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def reuse_freed_memory() -> None:
    """Keep freed planes for the next ones, which saves a tenth of the time on small frames.

    glibc hands memory back to the system at once, until it has seen one large block freed.
    """
    np.empty(1 << 24, np.uint8)


def release_freed_memory() -> None:
    """Hand freed memory back between two stages: one thread cannot reuse what another freed."""
    if _trim:
        _trim(0)
