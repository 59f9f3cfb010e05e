"""Hot loops, compiled by numba on first use."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile a function that releases the GIL, and keep it on disk if there is anywhere to."""

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(nogil=True, cache=True, **options)(function))
        except RuntimeError:  # numba found no folder that it may write to
            return cast(Function, njit(nogil=True, **options)(function))

    return decorate
