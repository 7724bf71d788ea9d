"""Whatever can change machine code changes the fingerprint, and little else does."""

import sys
from types import ModuleType

import numba
import pytest

from ou_exits._compiled.fingerprint import fingerprint

HEAD = """
import numpy as np
from typing import NamedTuple
from numba.extending import intrinsic, overload, register_jitable
from ou_exits._compiled.decorators import compiled, kernel
from ou_exits._compiled.records import Struct
"""
STUB = "def g(): ...\n@overload(g)\ndef _g():\n"
# What another module defines, with a place for the number that changes, and how `f` uses it.
ROUTES = {
    "constant": ("K = {}", "from ou_exits.toy import K", "K"),
    "star": ("K = {}", "from ou_exits.toy import *", "K"),
    "relative": ("K = {}", "from .toy import K as L", "L"),
    "module": ("K = {}", "import ou_exits.toy as toy", "toy.K"),
    "dotted": ("K = {}", "import ou_exits.toy", "ou_exits.toy.K"),
    "module in a variable": ("K = {}", "from ou_exits import toy", "(m := toy).K"),
    "inner function": ("K = {}", "from .toy import K", "(lambda: K)()"),
    "long array": ("K = np.zeros(5000); K[2500] = {}", "from .toy import K", "K[2500]"),
    "record": ("class S(Struct):\n    a{}: int\nK = S.dtype", "from .toy import K", "K"),
    "named tuple": ("class T(NamedTuple):\n    a{}: int", "from .toy import T", "T(1)"),
    "kernel": ("K = {}\ng = kernel(lambda: K)", "from .toy import g", "g()"),
    "default": ("g = kernel(lambda k={}: k)", "from .toy import g", "g()"),
    "closure": ("g = (lambda k: kernel(lambda: k))({})", "from .toy import g", "g()"),
    "option": ("g = compiled(fastmath={} > 1)(lambda: 0)", "from .toy import g", "g()"),
    "jitable": ("K = {}\ng = register_jitable(lambda: K)", "from .toy import g", "g()"),
    "jitable's option": (
        "g = register_jitable(fastmath={} > 1)(lambda: 0)",
        "from .toy import g",
        "g()",
    ),
    "overload": ("K = [lambda: {}]\n" + STUB + "    return K[0]", "from .toy import g", "g()"),
    "import in an overload": (
        "K = {}",
        STUB + "    from ou_exits.toy import K\n    return lambda: K",
        "g()",
    ),
    "intrinsic": (
        "def h(): return {}\n@intrinsic\ndef g(context): return h()",
        "from .toy import g",
        "g()",
    ),
}


@pytest.fixture
def define(monkeypatch):
    def module(name, source):
        made = ModuleType(f"ou_exits.{name}")
        made.__package__ = "ou_exits"
        monkeypatch.setitem(sys.modules, made.__name__, made)
        monkeypatch.setattr(sys.modules["ou_exits"], name, made, raising=False)
        exec(HEAD + source, vars(made))
        return made

    return module


@pytest.mark.parametrize("route", ROUTES)
def test_a_change_is_seen_by_every_route(define, route):
    definition, imports, use = ROUTES[route]

    def digest(number):
        define("toy", definition.format(number))
        return fingerprint(define("user", f"{imports}\nf = kernel(lambda: {use})").f, ())

    assert digest(1) == digest(1) != digest(2)


def test_the_fields_of_an_argument_count(define):
    def digest(fields):
        toy = define("toy", f"T = NamedTuple('T', {fields})\nf = kernel(lambda t: t.a)")
        return fingerprint(toy.f, numba.typeof(toy.T(1, 2)))

    assert digest("[('a', int), ('b', int)]") != digest("[('b', int), ('a', int)]")


def test_unrelated_edits_do_not_count(define):
    source = "K = 1\nf = kernel(lambda: K)"
    edited = "# a comment\nL = 2\n" + source
    assert fingerprint(define("toy", source).f, ()) == fingerprint(define("toy", edited).f, ())


def test_nothing_is_cached_once_a_global_was_reassigned(define):
    toy = define("toy", "K = 1\ng = kernel(lambda: K)\nf = kernel(lambda: g())")
    assert fingerprint(toy.g, ())
    toy.K = 2
    assert fingerprint(toy.f, ()) is None
