"""Functions that are compiled into their callers behave as numba's own do."""

import gc

import numba
import numpy as np
import pytest
from numba.core import config
from numba.core.errors import TypingError

from ou_exits._compiled.decorators import compiled, kernel


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))


def test_only_what_python_calls_becomes_machine_code(tmp_path):
    inner = kernel(lambda x, k=1: x * k)
    outer = kernel(lambda x: inner(x, 2) + inner(x, 3))
    assert outer(1.0) == 5.0
    assert len(list(tmp_path.rglob("*.bin"))) == len(inner._callee.overloads) == 1
    assert (inner(2.0), inner(2.0, 4)) == (2.0, 8.0)


def test_a_constant_is_kept_where_it_is_needed():
    pick = kernel(lambda values, place: values[numba.literally(place)])
    assert kernel(lambda: pick((1, 2.5), 1))() == 2.5


def test_arrays_exceptions_and_object_mode_pass_through_a_caller():
    @compiled
    def inner(n):
        if n < 0:
            raise ValueError("negative")
        with numba.objmode(digits="int64"):
            digits = len(format(n, "b"))
        return np.ones(digits)

    outer = compiled(lambda n: inner(n))
    assert outer(5).tolist() == [1.0] * 3
    with pytest.raises(ValueError, match="negative"):
        outer(-1)


def test_a_users_own_numba_code_can_share_functions_with_ours():
    inner = kernel(lambda x: min(x, 3.0))
    theirs = numba.njit(lambda x: inner(x) + 1.0)
    assert kernel(lambda x: inner(x))(5.0) == 3.0
    assert theirs(5.0) == 4.0
    assert kernel(lambda x: theirs(x) + inner(x))(2.0) == 5.0


def test_numba_is_left_as_it_was_after_an_error():
    before = numba.types.BaseFunction.get_call_type
    broken = kernel(lambda x: x.nothing)
    library = broken.targetctx.codegen()._library_class
    with pytest.raises(TypingError):
        broken(1.0)
    assert gc.isenabled()
    assert numba.types.BaseFunction.get_call_type is before
    assert broken.targetctx.codegen()._library_class is library
