"""Calls that are bound when first made, so that code which never runs is never compiled.

The caller holds a slot for the callee's address. While that is empty, it asks Python to fill it.
"""

from functools import partial
from importlib import import_module
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate


def late_bound_type(function: Any, result: Any) -> Any:
    """The type that callers see of a module's compiled function, which has `address(arguments)`."""

    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, args: Any, kws: Any) -> Any:
            return None if kws else result(*map(types.unliteral, args))

    name = function.__module__, function.__name__
    lower_builtin(function, types.VarArg(types.Any))(partial(_call, name))
    return types.Function(Template)


def _address(module: str, name: str, arguments: tuple[Any, ...]) -> int:
    return getattr(import_module(module), name).address(arguments)


def _call(name: tuple[str, str], context: Any, builder: Any, signature: Any, args: Any) -> Any:
    slot = cgutils.add_global_variable(
        builder.module, cgutils.voidptr_t, builder.module.get_unique_name("late_bound")
    )
    slot.linkage, slot.initializer = "internal", cgutils.voidptr_t(None)
    convention, python = context.call_conv, context.get_python_api(builder)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        gil = python.gil_ensure()
        request = python.unserialize(
            python.serialize_object(partial(_address, *name, signature.args))
        )
        answer = python.call_function_objargs(request, ())
        python.decref(request)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            python.gil_release(gil)
            convention.return_exc(builder)
        builder.store(python.long_as_voidptr(answer), slot)
        python.decref(answer)
        python.gil_release(gil)

    kinds = signature.return_type, signature.args
    callee = builder.bitcast(builder.load(slot), convention.get_function_type(*kinds).as_pointer())
    status, result = convention.call_function(builder, callee, *kinds, args)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result
