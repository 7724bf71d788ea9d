"""Regression sums over a sliding window, with nothing ever subtracted.

The steps (bar to bar) are cut into blocks one window long. A window is a tail of the last block
plus a head of the current one, so its sums are a stored tail sum plus a running head sum. Tail sums
are rebuilt once a block, which is O(1) a bar. Rounding cannot build up, and an outlier leaves no
trace once it is out. Levels are measured from the block's first, which every such window holds.

A row of `steps` holds each series' level before the step and its change, then 1 for a step that
counts or 0 for one across a session gap. The sums are the lower triangle of the Gram matrix of the
terms 1, t (the step's position), and each series' level and change.
"""

from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from ou_exits._compiled.decorators import kernel
from ou_exits.estimators.unit_root import MAX_SERIES

ONE, TIME, LEVEL, CHANGE = range(4)  # series i has the terms LEVEL + 2 i and CHANGE + 2 i
_MAX_TERMS = LEVEL + 2 * MAX_SERIES
_ROWS, _COLUMNS = (np.array(x, np.uint8) for x in np.tril_indices(_MAX_TERMS))
MAX_SUMS = len(_ROWS)


@intrinsic(prefer_literal=True)
def stack(_: Any, size: Any) -> Any:
    """Room for `size` floats on the stack. Unlike an array's, they can be kept in registers."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(numba.f8), size.literal_value)

    return numba.types.CPointer(numba.f8)(size), generate


@kernel
def sum_count(series: int) -> int:
    """How many sums a window of that many series has."""
    return (series + 1) * (2 * series + 3)


@kernel
def product(window: Any, a: int, b: int) -> float:
    """The window's sum of term `a` times term `b`."""
    row = max(a, b)
    return window[(row * (row + 1) >> 1) + min(a, b)]


@kernel
def _add(
    series: int, steps: np.ndarray, sums: np.ndarray, to: int, base: int, slot: int, t: float
) -> None:
    """Row `to` becomes row `base` plus the products of one step."""
    step, source, target = steps[np.uint64(slot)], sums[np.uint64(base)], sums[np.uint64(to)]
    counts, terms = step[2 * series], stack(_MAX_TERMS)
    terms[ONE], terms[TIME] = counts, counts * t
    for i in range(series):
        terms[LEVEL + 2 * i] = counts * (step[2 * i] - steps[0, 2 * i])
        terms[CHANGE + 2 * i] = counts * step[2 * i + 1]
    for k in range(sum_count(series)):
        target[k] = source[k] + terms[_ROWS[k]] * terms[_COLUMNS[k]]


@kernel
def slide(series: int, steps: np.ndarray, sums: np.ndarray, slot: int, window: Any) -> None:
    """Take in the step just written to `steps[slot]`, and write the window's sums to `window`.

    `sums` has one more row than `steps`: row 0 is the head, row k the tail from slot k on, and the
    last stays zero.
    """
    length = len(steps)
    if slot == 0:
        for old in range(length - 1, 0, -1):
            _add(series, steps, sums, old, old + 1, old, float(old - length))
    _add(series, steps, sums, 0, length if slot == 0 else 0, slot, float(slot))
    head, tail = sums[0], sums[np.uint64(slot + 1)]
    for k in range(sum_count(series)):
        window[k] = head[k] + tail[k]
