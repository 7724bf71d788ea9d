"""The two ways to compile a function."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

from ou_exits._compiled.dispatchers import EntryPoint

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


def _jit(function: Any, options: dict[str, Any]) -> Any:
    if numba.config.DISABLE_JIT:
        return function
    return EntryPoint(function, targetoptions={"nopython": True, "error_model": "numpy", **options})
