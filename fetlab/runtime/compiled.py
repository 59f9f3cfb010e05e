"""Hot loops, compiled by numba on first use."""

import hashlib
import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

from fetlab.runtime import notebook

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "compiling for this processor; later runs start at once"
BARE: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


@cache
def _quick_cache() -> type:
    """A class that builds on numba's private ones. It raises if those have changed."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    start, load, key = rtsys.initialize, FunctionCache._load_overload, FunctionCache._index_key
    inspect.signature(load).bind("self", "sig", "target_context")
    inspect.signature(key).bind("self", "sig", "codegen")

    class QuickCache(FunctionCache):
        """numba's cache, less its half second of start-up, and aware of helpers in other files.

        Whatever is wrong with its files, the kernel is merely compiled again.
        """

        def __init__(self, function: Any) -> None:
            super().__init__(function)
            self._names = function.__globals__

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            with self._emptied_on_failure():
                # numba would first import all that it needs for compiling, which loading does not.
                start(target_context)
                if (loaded := load(self, sig, target_context)) is not None:
                    return loaded
            _say_why_it_waits()
            notebook.report(COMPILING)
            return None

        def save_overload(self, sig: Any, data: Any) -> None:
            with self._emptied_on_failure():
                super().save_overload(sig, data)

        def _index_key(self, sig: Any, codegen: Any) -> Any:
            helpers = [each.py_func for each in self._names.values() if hasattr(each, "py_func")]
            files = {Path(inspect.getfile(each)) for each in helpers}
            files.add(Path(__file__).with_name("lanes.py"))
            return key(self, sig, codegen), *sorted(map(_digest, files))

        @contextmanager
        def _emptied_on_failure(self) -> Iterator[None]:
            try:
                yield
            except Exception:  # A damaged pickle can raise anything.
                with suppress(OSError):
                    self.flush()

    return QuickCache


@cache
def _digest(source: Path) -> str:
    return hashlib.sha256(source.read_bytes()).hexdigest()


@cache
def _say_why_it_waits() -> None:
    logging.getLogger(__name__).info(COMPILING)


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
            try:
                if not hasattr(compiled, "_cache"):
                    raise AttributeError("numba keeps its cache elsewhere")
                compiled._cache = _quick_cache()(function)
            except (AttributeError, ImportError, TypeError):
                compiled = njit(nogil=True, cache=True, **options)(function)
        return cast(Function, compiled)

    return decorate


def inlined(function: Function) -> Function:
    """A helper of kernels, which becomes part of each.

    Code with `Lanes` must call only these. A called kernel is optimised once more before it is
    stored, so it would round differently in the first run and in later ones.
    """
    options: Any = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(**options, **BARE)(function))
