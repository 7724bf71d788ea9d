"""Named tuples of arrays that compiled code passes as one pointer.

numba passes a tuple as all of its arrays' fields, which for a book is a hundred arguments to every
call, and most of the code that there is to compile.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.datamodel import models, register_default
from numba.core.imputils import impl_ret_borrowed, lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, typeof_impl, unbox

T = TypeVar("T")


def by_reference(named_tuple: type[T]) -> type[T]:
    """Compiled code can then read its fields by name, but not build, index or return one."""
    as_tuple = typeof_impl.dispatch(tuple)
    typeof_impl.register(named_tuple)(lambda value, c: Reference(as_tuple(value, c)))
    return named_tuple


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target

    @property
    def mangling_args(self) -> Any:
        return self.name, ()


@register_default(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return dict(zip(kind.target.fields, kind.target, strict=True)).get(name)


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    place = kind.target.fields.index(name)
    whole = builder.bitcast(pointer, context.get_value_type(kind.target).as_pointer())
    value = builder.load(cgutils.gep_inbounds(builder, whole, 0, place))
    return impl_ret_borrowed(context, builder, kind.target[place], value)


@unbox(Reference)
def _unbox(kind: Reference, value: Any, c: Any) -> NativeValue:
    """The tuple lives on the stack of the entry point, for as long as the call lasts."""
    native = c.unbox(kind.target, value)
    place = cgutils.alloca_once_value(c.builder, native.value)

    def release() -> None:
        if native.cleanup:
            native.cleanup()
        if c.context.enable_nrt:
            c.context.nrt.decref(c.builder, kind.target, c.builder.load(place))

    return NativeValue(c.builder.bitcast(place, cgutils.voidptr_t), native.is_error, release)
