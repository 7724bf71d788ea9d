"""A digest of everything that goes into a function's machine code.

It is taken from the objects in memory, which are what numba compiles, and never from files. So it
does not matter how a name was imported, or whether a file has changed since. Starting from the
function and its argument types, it follows each global, closure and default that the code names,
through compiled functions, overloads and intrinsics. Other packages count by name alone.
"""

import dis
import hashlib
import re
import weakref
from collections.abc import Iterator, Mapping
from functools import cache, partial
from importlib import import_module
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.typing.templates import builtin_registry

_PACKAGE = __name__.partition(".")[0]
_first_seen: dict[Dispatcher, str] = {}


def fingerprint(dispatcher: Dispatcher, context: Any) -> str | None:
    """The digest of a compiled function and of `context`, such as its argument types.

    None once a global of it or of a function that it calls has been reassigned, since this process
    may then hold machine code with either value.
    """
    walk = _Walk()
    digest = hashlib.sha256(walk.describe((dispatcher, context)).encode())
    for node in walk.nodes:  # grows on the way
        text = walk.expand(node)
        if isinstance(node, Dispatcher) and _first_seen.setdefault(node, text) != text:
            return None
        digest.update(text.encode())
    digest.update(repr(walk.edges).encode())
    return digest.hexdigest()


def _is_ours(value: Any) -> bool:
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(home).partition(".")[0] == _PACKAGE


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@cache
def _references(code: CodeType) -> list[tuple[str, list[str]]]:
    """Each global that the code loads and each module that it imports, with attributes taken."""
    found: list[tuple[str, list[str]]] = []
    for inner in _codes(code):
        chained = False
        for step in dis.get_instructions(inner):
            if step.opname in ("LOAD_GLOBAL", "IMPORT_NAME"):
                found.append((step.opname, [step.argval]))
                chained = step.opname == "LOAD_GLOBAL"
            elif chained and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                found[-1][1].append(step.argval)
            elif step.opname != "EXTENDED_ARG":
                chained = False
    return found


class _Walk:
    """Describes values as text. Functions, classes and modules are nodes, expanded once each."""

    def __init__(self) -> None:
        self.nodes: list[Any] = []
        self.edges: list[int] = []
        self._numbers: dict[int, int] = {}
        self._overloads: dict[Any, list[Any]] = {}  # by function, or by the name of a method
        for function, kind in builtin_registry.globals:
            if isinstance(function, FunctionType) and _is_ours(function):
                self._overloads.setdefault(function, []).extend(getattr(kind, "templates", ()))
        for template in builtin_registry.attributes:
            if _is_ours(getattr(template, "_overload_func", None)):
                self._overloads.setdefault(template._attr, []).append(template)

    def describe(self, value: Any, builds_code: bool = False) -> str:
        """`builds_code`: the value is used by an overload or intrinsic, which runs as Python while
        compiling. Only there can a plain Python function affect machine code."""
        inner = partial(self.describe, builds_code=builds_code)
        if self.nodes and isinstance(value, Dispatcher) and (result := vars(value).get("result")):
            return _name(value) + inner(result)  # on demand: its code is not the caller's
        if isinstance(value, Dispatcher | _Intrinsic):
            return self._link(value)
        if isinstance(value, FunctionType | type | ModuleType):
            is_plain = isinstance(value, FunctionType) and value not in self._overloads
            followed = _is_ours(value) and (builds_code or not is_plain)
            return self._link(value) if followed else _name(value)
        if isinstance(value, types.Type):
            return f"{type(value).__name__}({inner(value.key)})"
        if isinstance(value, weakref.ref):
            return inner(value())
        if isinstance(value, staticmethod | classmethod):
            return inner(value.__func__)
        if isinstance(value, partial):
            return inner((value.func, value.args, value.keywords))
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_argcount
            return inner((value.co_code, value.co_exceptiontable, value.co_consts, names))
        if isinstance(value, np.ndarray | np.generic):
            content = hashlib.sha256(value.tobytes()).hexdigest()
            return f"{value.dtype!r}{value.shape}{value.strides}{content}"
        if isinstance(value, Mapping):
            return inner(list(value.items()))
        if isinstance(value, set | frozenset):
            return inner(sorted(value, key=repr))
        if isinstance(value, tuple | list):
            return f"{inner(type(value))}({','.join(map(inner, value))})"
        if _is_ours(type(value)) and hasattr(value, "__dict__"):
            return self._link(value)
        if isinstance(value, str | bytes):
            return repr(value)
        return re.sub(r" at 0x\w+", "", repr(value))

    def expand(self, node: Any) -> str:
        if isinstance(node, Dispatcher):
            options = self.describe((node.targetoptions, node.locals))
            return options + self._body(node.py_func, builds_code=False)
        if isinstance(node, _Intrinsic):
            return self._body(node._defn, builds_code=True)
        if isinstance(node, FunctionType):
            return self._implementations(node) + self._body(node, node not in self._overloads)
        members = {k: v for k, v in vars(node).items() if not k.startswith("__")}
        return self.describe((members, getattr(node, "__bases__", type(node))))

    def _link(self, node: Any) -> str:
        if id(node) not in self._numbers:
            self._numbers[id(node)] = len(self.nodes)
            self.nodes.append(node)
        self.edges.append(self._numbers[id(node)])
        return _name(node)

    def _implementations(self, key: Any) -> str:
        templates = self._overloads.get(key, [])
        parts = [(t._overload_func, getattr(t, "_jit_options", None)) for t in templates]
        return self.describe(parts, builds_code=True) if parts else ""

    def _body(self, function: Any, builds_code: bool) -> str:
        code = function.__code__
        used = [code, function.__defaults__, function.__kwdefaults__]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        for operation, (name, *attributes) in _references(code):
            if operation == "IMPORT_NAME":
                used.append(import_module(name) if name.startswith(_PACKAGE) else name)
                continue
            value = function.__globals__.get(name)
            while attributes and isinstance(value, ModuleType):
                value = getattr(value, attributes.pop(0), None)
            used.append(value)
        methods = [self._implementations(name) for c in _codes(code) for name in c.co_names]
        return self.describe(used, builds_code) + "".join(methods)


def _name(value: Any) -> str:
    named = value if hasattr(value, "__name__") else type(value)
    return f"{getattr(named, '__module__', '')}.{getattr(named, '__qualname__', named.__name__)}"
