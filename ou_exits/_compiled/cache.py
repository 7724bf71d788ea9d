"""Machine code on disk, in files named after everything that went into them.

There is no index, and a name never comes to mean other code, so an entry cannot be stale and any
number of versions can share a folder. An entry is written whole or not at all, and starts with a
checksum: a damaged one is compiled again and replaced.

The folder is `NUMBA_CACHE_DIR` if that is set. Otherwise it is beside the code or, where that is
read-only, in the user's cache folder.
"""

import contextlib
import hashlib
import itertools
import os
import pickle
import secrets
import sys
import time
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, config, serialize, sigutils
from numba.core.bytecode import FunctionIdentity
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

from ou_exits._compiled.fingerprint import fingerprint

FORMAT = 3  # raise it when the way of compiling or storing changes
MAX_IDLE_SECONDS = 30 * 86_400
MAX_BYTES = 500_000_000
_NUMBA_OPTIONS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML")


class DiskCache(caching.NullCache):
    """Takes the place of numba's cache in one dispatcher."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        if (name := self._file_name(sig)) and (payload := _read(name)):
            # numba's own cache would load the whole compiler. These two define what code links to.
            rtsys.initialize(target_context)
            import_module("numba.cpython.hashing")
            return CompileResult._rebuild(target_context, *pickle.loads(payload))
        _announce()
        # numba tells symbols apart by a counter. Were it to start at 1 in every process, entries
        # written by two processes could give one symbol to different code.
        FunctionIdentity._unique_ids = itertools.count(secrets.randbits(40))
        return None

    def save_overload(self, sig: Any, data: CompileResult) -> None:
        holds_addresses = data.library.has_dynamic_globals
        if not holds_addresses and (name := self._file_name(sig)):
            _write(name, serialize.dumps(data._reduce()))

    def _file_name(self, sig: Any) -> str | None:
        arguments, result = sigutils.normalize_signature(sig)
        machine = self._dispatcher.targetctx.codegen().magic_tuple()
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        options = [getattr(config, option, None) for option in _NUMBA_OPTIONS]
        how = machine, versions, options, FORMAT
        digest = fingerprint(self._dispatcher, (arguments, result, how))
        return digest and f"{self._dispatcher.__name__.strip('<>')}-{digest[:32]}.bin"


def is_empty() -> bool:
    """Whether no function has been compiled, as after a fresh install."""
    return not any(any(folder.glob("*.bin")) for folder in _folders())


@cache
def _announce() -> None:
    print("ou-exits: compiling for this machine; later runs use the cache.", file=sys.stderr)


def _folders() -> list[Path]:
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR, "ou_exits")]
    personal = AppDirs(appname="ou-exits", appauthor=False).user_cache_dir
    return [Path(__file__).parents[1] / "__pycache__" / "compiled", Path(personal, "compiled")]


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


def _read(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            if content[:32] == _checksum(name, content[32:]):
                with contextlib.suppress(OSError):
                    os.utime(folder / name)  # in use, so not to be pruned
                return content[32:]
    return None


def _write(name: str, payload: bytes) -> None:
    """Into the first folder that takes it. If none does, the next run compiles again."""
    for folder in _folders():
        draft = folder / f"{secrets.token_hex(8)}.tmp"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _prune(folder)
            draft.write_bytes(_checksum(name, payload) + payload)
            draft.replace(folder / name)
            return
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()


@cache
def _prune(folder: Path) -> None:
    """Once a run, delete the entries that have long been idle, and the oldest beyond the limit."""
    entries = []
    for path in [*folder.glob("*.bin"), *folder.glob("*.tmp")]:
        with contextlib.suppress(OSError):  # another process may be pruning too
            status = path.stat()
            entries.append((time.time() - status.st_mtime, status.st_size, path))
    total = 0
    for idle, size, path in sorted(entries):
        total += size
        if idle > MAX_IDLE_SECONDS or total > MAX_BYTES:
            with contextlib.suppress(OSError):
                path.unlink()
