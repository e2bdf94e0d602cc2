"""Compiling with numba, for this folder and those above it. Importing this module loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """numba's `njit`, cached on disk where that can be. A read-only install with no home folder compiles each time."""

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, **options)(function))
        except RuntimeError:  # numba found no folder that it can write to.
            return cast(Function, njit(**options)(function))

    return decorate
