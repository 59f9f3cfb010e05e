"""Hot loops, compiled by numba on first use."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

BARE = {"_nrt": False, "error_model": "numpy"}


def kernel(*, allocates: bool = True, **options: Any) -> Callable[[Function], Function]:
    """Compile a function that releases the GIL, and keep it on disk if there is anywhere to.

    One that never `allocates` need not count references, and divides by zero as NumPy does. It
    compiles sooner and runs faster.
    """
    if not allocates:
        options |= BARE

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(nogil=True, cache=True, **options)(function))
        except RuntimeError:  # numba found no folder that it may write to
            return cast(Function, njit(nogil=True, **options)(function))

    return decorate


def inlined(function: Function) -> Function:
    """A small helper of kernels, which becomes part of each."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(**options, **BARE)(function))
