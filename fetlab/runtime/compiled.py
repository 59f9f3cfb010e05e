"""Hot loops, compiled by numba on first use."""

import hashlib
import inspect
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

BARE: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


class _QuickCache(FunctionCache):
    """numba's cache, less its half second of start-up, and aware of helpers in other files."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import all that it needs for compiling, which loading does not need.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            if (loaded := self._load_overload(sig, target_context)) is not None:
                return loaded
        _say_why_it_waits()
        return None

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        names = self._py_func.__globals__.values()
        helpers = [each.py_func for each in names if hasattr(each, "py_func")]
        files = {Path(inspect.getfile(each)) for each in helpers}
        files.add(Path(__file__).with_name("lanes.py"))
        return super()._index_key(sig, codegen), *sorted(map(_digest, files))


@cache
def _digest(source: Path) -> str:
    return hashlib.sha256(source.read_bytes()).hexdigest()


@cache
def _say_why_it_waits() -> None:
    logging.getLogger(__name__).info("compiling for this processor; later runs start at once")


def kernel(*, allocates: bool = True, **options: Any) -> Callable[[Function], Function]:
    """Compile a function that releases the GIL, and keep it on disk if there is anywhere to.

    One that never `allocates` need not count references, and divides by zero as NumPy does. It
    compiles sooner and runs faster.
    """
    if not allocates:
        options |= BARE

    def decorate(function: Function) -> Function:
        compiled: Any = njit(nogil=True, **options)(function)
        with suppress(RuntimeError):  # numba found no folder that it may write to
            compiled._cache = _QuickCache(function)
        return cast(Function, compiled)

    return decorate


def inlined(function: Function) -> Function:
    """A helper of kernels, which becomes part of each.

    Code with `Lanes` must call only these. A called kernel is optimised once more before it is
    stored, so it would round differently in the first run and in later ones.
    """
    options: Any = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(**options, **BARE)(function))
