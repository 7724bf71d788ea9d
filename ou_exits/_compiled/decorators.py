"""The ways to compile a function."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

from ou_exits._compiled.dispatchers import EntryPoint, OnDemand

F = TypeVar("F", bound=Callable[..., Any])


@overload
def compiled(function: F, /) -> F: ...
@overload
def compiled(**options: Any) -> Callable[[F], F]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit` with the cache, and with IEEE results in place of ZeroDivisionError."""
    if function is None:
        return lambda later: _jit(later, options)
    return _jit(function, options)


def kernel(function: F, /) -> F:
    """`compiled`, for a function that allocates nothing: inlined, with no reference counting."""
    return _jit(function, {"_nrt": False, "forceinline": True})


def on_demand(function: F, /) -> F:
    """A `kernel` that is not inlined, and is compiled by itself when it is first reached.

    It suits what runs once a trade, or only under some settings. It must be at a module's top
    level, take its arguments by position, and declare a result of numbers or None.
    """
    return _jit(function, {"_nrt": False}, OnDemand)


def _jit(function: Any, options: dict[str, Any], kind: type = EntryPoint) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    return kind(function, targetoptions={"nopython": True, "error_model": "numpy", **options})
