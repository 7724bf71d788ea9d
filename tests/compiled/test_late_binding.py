"""Functions that are compiled when first reached, and tuples that are passed by reference."""

import importlib
import sys

import numpy as np
import pytest
from numba.core import config

SOURCE = """
from typing import NamedTuple
import numpy as np
from ou_exits._compiled.decorators import compiled, kernel, on_demand
from ou_exits._compiled.references import by_reference

@by_reference
class Both(NamedTuple):
    values: np.ndarray
    table: np.ndarray

@on_demand
def rare(both: Both, n: int) -> tuple[float, int]:
    if n > 5:
        raise ValueError("too many")
    both.values[0] += 1.0
    return both.table[1, n] * {factor}, n

@kernel
def caller(both, n):
    return rare(both, n)[0] if n else -1.0

@compiled
def view(both):
    return both.values[1:]
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def load(factor):
        (tmp_path / "late.py").write_text(SOURCE.format(factor=factor))
        sys.modules.pop("late", None)
        importlib.invalidate_caches()
        module = importlib.import_module("late")
        return module, module.Both(np.zeros(3), np.arange(8.0).reshape(2, 4))

    yield load
    del sys.modules["late"]


def test_it_is_compiled_when_reached_and_a_cached_caller_gets_its_latest_code(load):
    module, both = load(1)
    assert module.caller(both, 0) == -1.0
    assert not module.rare.overloads
    assert module.rare(both, 3) == (7.0, 3)
    module, both = load(10)
    assert (module.caller(both, 2), module.rare(both, 3), both.values[0]) == (60.0, (70.0, 3), 2.0)
    assert len(module.rare.overloads) == 1
    assert module.caller.stats.cache_hits


def test_errors_reach_python_and_the_call_can_be_made_again(load, monkeypatch):
    module, both = load(1)

    def interrupt(arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(module.rare, "address", interrupt)
        module.caller(both, 1)
    with pytest.raises(ValueError, match="too many"):
        module.caller(both, 6)
    assert module.caller(both, 1) == 5.0


def test_a_reference_leaks_no_array(load):
    module, both = load(1)
    module.view(both), module.caller(both, 1)
    before = [sys.getrefcount(each) for each in both]
    for _ in range(5):
        assert np.shares_memory(module.view(both), both.values)
        module.caller(both, 1)
    assert [sys.getrefcount(each) for each in both] == before
