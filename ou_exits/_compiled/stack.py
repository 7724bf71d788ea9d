"""Small arrays on the stack, for kernels, which cannot allocate."""

import math
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array


@intrinsic(prefer_literal=True)
def stack(_: Any, shape: Any) -> Any:
    """`np.empty` for a constant shape, valid until the kernel returns.

    It overlaps no other array, so the compiler may vectorize over it or keep it in registers.
    """
    sizes = [x.literal_value for x in (shape if isinstance(shape, types.BaseTuple) else [shape])]
    strides = [8 * math.prod(sizes[axis + 1 :]) for axis in range(len(sizes))]
    kind = types.Array(types.float64, len(sizes), "C")

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_value_type(kind.dtype), math.prod(sizes))
        array = context.make_array(kind)(context, builder)
        layout = ([cgutils.intp_t(x) for x in numbers] for numbers in (sizes, strides))
        populate_array(array, data, *layout, itemsize=8, meminfo=None)
        return array._getvalue()

    return kind(shape), generate


def _cells(context: Any, builder: Any, kind: Any, table: Any, column: Any, rows: int) -> list[Any]:
    array = context.make_array(kind)(context, builder, table)
    places = ([cgutils.intp_t(row), column] for row in range(rows))
    return [cgutils.get_item_pointer(context, builder, kind, array, place) for place in places]


@intrinsic(prefer_literal=True)
def get_column(_: Any, table: Any, column: Any, rows: Any) -> Any:
    """`tuple(table[:rows, column])` with no loop, so that a loop over columns can vectorize."""
    kind = types.UniTuple(table.dtype, rows.literal_value)

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        cells = _cells(context, builder, table, given[0], given[1], len(kind))
        return context.make_tuple(builder, kind, [builder.load(cell) for cell in cells])

    return kind(table, types.intp, rows), generate


@intrinsic
def set_column(_: Any, table: Any, column: Any, values: Any) -> Any:
    """`table[:len(values), column] = values`, likewise."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> None:
        cells = _cells(context, builder, table, given[0], given[1], len(values))
        for value, cell in zip(cgutils.unpack_tuple(builder, given[2]), cells, strict=True):
            builder.store(value, cell)

    return types.void(table, types.intp, values), generate
