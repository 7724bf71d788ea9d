"""numba compilation with a disk cache that is never stale.

numba keys its cache on the defining file alone, so a caller would keep the old machine code of a
function that changed in another file. Here the key covers every package module that the defining
file imports, directly or not. The cache lives beside the code or, where that is read-only, in the
user's cache folder.
"""

import contextlib
import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core import caching

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (ou_exits[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _read(module: str) -> tuple[bytes, tuple[str, ...]]:
    """A module's source and the modules it may import. Packages and plain names give nothing."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes() if path.is_file() else b""
    imports = []
    for origin, names in _IMPORT.findall(source):
        imports.append(origin.decode())
        imports += [f"{origin.decode()}.{name}" for name in re.findall(r"\w+", names.decode())]
    return source, tuple(imports)


@cache
def _fingerprint(module: str) -> str:
    seen: set[str] = set()
    pending = [module]
    while pending:
        if (name := pending.pop()) not in seen:
            seen.add(name)
            pending += _read(name)[1]
    return hashlib.sha256(b"".join(_read(name)[0] for name in sorted(seen))).hexdigest()


@cache
def _announce() -> None:
    print("ou-exits: compiling for this machine; later runs use the cache.", file=sys.stderr)


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(
            self._cache_path, self._impl.filename_base, _fingerprint(function.__module__)
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        loaded = None
        with contextlib.suppress(Exception):  # a damaged cache is only a cache miss
            loaded = super().load_overload(sig, target_context)
        if loaded is None:
            _announce()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # so is one that cannot be written
            super().save_overload(sig, data)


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
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    with contextlib.suppress(RuntimeError):  # no writable folder at all: compile on every run
        dispatcher._cache = _Cache(function)
    return dispatcher
