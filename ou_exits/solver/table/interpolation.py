"""Interpolation in a block of the table. Places are coordinates from 0 to 1, last axis fastest."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ou_exits.solver.jit import inlined
from ou_exits.solver.table.layout import FIELDS

_INT = ir.IntType(32)


@inlined
def spline(table: np.ndarray, start: int, nodes: tuple, places: tuple) -> tuple:
    """All FIELDS of a cubic B-spline over three axes, or over four."""
    i, wi = _spline_weights(places[0], nodes[0])
    j, wj = _spline_weights(places[1], nodes[1])
    k, wk = _spline_weights(places[2], nodes[2])
    corner = (i * (nodes[1] + 2) + j) * (nodes[2] + 2) + k
    row = FIELDS * (nodes[-1] + 2 if len(nodes) > 3 else 1)
    strides = (row * (nodes[1] + 2) * (nodes[2] + 2), row * (nodes[2] + 2), row)
    if len(nodes) > 3:
        m, wm = _spline_weights(places[3], nodes[3])
        return _contract(table, start + corner * row + m * FIELDS, strides, (wi, wj, wk, wm))
    return _contract(table, start + corner * row, strides, (wi, wj, wk))


@inlined
def blend(table: np.ndarray, start: int, nodes: tuple, places: tuple) -> float:
    """Linear interpolation among those corners of a four-axis cell that are not NaN."""
    i0, u = cell(places[0], nodes[0])
    j0, v = cell(places[1], nodes[1])
    k0, w = cell(places[2], nodes[2])
    m0, z = cell(places[3], nodes[3])
    total = weights = 0.0
    for i in range(2):
        for j in range(2):
            for k in range(2):
                outer = (u if i else 1 - u) * (v if j else 1 - v) * (w if k else 1 - w)
                at = start + (((i0 + i) * nodes[1] + j0 + j) * nodes[2] + k0 + k) * nodes[3] + m0
                for m in range(2):
                    value, weight = table[np.uint64(at + m)], outer * (z if m else 1 - z)
                    if not math.isnan(value):
                        total += weight * value
                        weights += weight
    return total / weights


@inlined
def cell(place: float, nodes: int) -> tuple[int, float]:
    """The cell that holds a place, and how far into it the place lies."""
    position = min(max(place, 0.0), 1.0) * (nodes - 1)
    first = min(int(position), nodes - 2)
    return first, position - first


@inlined
def _spline_weights(place: float, nodes: int) -> tuple[int, tuple]:
    """The first of the four cubic B-splines that cover a place, and their values there."""
    first, u = cell(place, nodes)
    v = 1.0 - u
    return first, (
        np.float32(v * v * v / 6),
        np.float32(2 / 3 - u * u * (1 - u / 2)),
        np.float32(2 / 3 - v * v * (1 - v / 2)),
        np.float32(u * u * u / 6),
    )


@intrinsic
def _contract(_: Any, table: Any, start: Any, strides: Any, weights: Any) -> Any:
    """The sum over i, j, k (and m) of weights times the FIELDS floats at that offset from `start`.

    The fourth axis, if any, has stride FIELDS. numba vectorizes only long loops, so the sum is
    written out in LLVM vectors, which is several times faster than the same sum in loops.
    """
    taps = 4 if len(weights) > 3 else 1

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data

        def pick(vector: Any, lanes: list[int]) -> Any:
            return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, len(lanes))(lanes))

        def weigh(axis: int, terms: list[Any]) -> Any:
            total = None
            for tap, term in enumerate(terms):
                weight = builder.extract_value(arguments[3], [axis, tap])
                spread = pick(builder.insert_element(term, weight, _INT(0)), [0] * term.type.count)
                part = builder.fmul(spread, term, flags=["contract"])
                total = part if total is None else builder.fadd(total, part, flags=["contract"])
            return total

        def sum_from(axis: int, offset: Any) -> Any:
            if axis == 3:
                row = ir.VectorType(ir.FloatType(), FIELDS * taps).as_pointer()
                return builder.load(builder.bitcast(builder.gep(data, [offset]), row), align=4)
            stride = builder.extract_value(arguments[2], axis)
            offsets = [builder.add(offset, builder.mul(stride, stride.type(n))) for n in range(4)]
            return weigh(axis, [sum_from(axis + 1, each) for each in offsets])

        total = sum_from(0, arguments[1])
        if taps > 1:
            runs = [list(range(FIELDS * tap, FIELDS * (tap + 1))) for tap in range(taps)]
            total = weigh(3, [pick(total, run) for run in runs])
        fields = [builder.extract_element(total, _INT(field)) for field in range(FIELDS)]
        doubles = [builder.fpext(field, ir.DoubleType()) for field in fields]
        return context.make_tuple(builder, signature.return_type, doubles)

    return types.UniTuple(types.float64, FIELDS)(table, start, strides, weights), generate
