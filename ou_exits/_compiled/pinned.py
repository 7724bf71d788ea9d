"""Calling compiled code from Python on every bar."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def pinned(function: F) -> F:
    """The function, held to the argument types of its first call, which nothing checks again.

    Working out the types of a book's arrays takes ten times as long as a call without it.
    """
    if numba.config.DISABLE_JIT:
        return function
    entry = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = cast(Any, function).compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return cast(F, call)
