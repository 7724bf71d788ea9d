"""Regression sums over a sliding window, with nothing ever subtracted.

The steps (bar to bar) are cut into blocks one window long. A window is a tail of the last block
plus a head of the current one, so its sums are a stored tail sum plus a running head sum. Tail sums
are rebuilt once a block, which is O(1) a bar. Rounding cannot build up, and an outlier leaves no
trace once it is out. Levels are measured from the block's first, which every such window holds.

A row of `steps` holds each series' level before the step and its change, then 1 for a step that
counts or 0 for one across a session gap. The sums are the lower triangle of the Gram matrix of the
terms 1, t (the step's position), and each series' level and change.
"""

import numpy as np

from ou_exits._compiled.decorators import kernel

ONE, TIME, LEVEL, CHANGE = range(4)  # series i has the terms LEVEL + 2 i and CHANGE + 2 i
Window = tuple[np.ndarray, np.ndarray]  # the sums of its head and of its tail


def new_sums(series: int, steps: int) -> np.ndarray:
    """Row 0 is the head, row k the tail from slot k on, and the last row stays zero."""
    return np.zeros((steps + 1, (series + 1) * (2 * series + 3)))


@kernel
def _place(a: int, b: int) -> np.uint64:
    row = max(a, b)
    return np.uint64((row * (row + 1) >> 1) + min(a, b))


@kernel
def product(window: Window, a: int, b: int) -> float:
    """The window's sum of term `a` times term `b`."""
    return window[0][_place(a, b)] + window[1][_place(a, b)]


@kernel
def _add(
    series: int, steps: np.ndarray, sums: np.ndarray, to: int, base: int, slot: int, t: float
) -> None:
    """Row `to` becomes row `base` plus the products of one step."""
    step, old, new = steps[np.uint64(slot)], sums[np.uint64(base)], sums[np.uint64(to)]
    counts = step[2 * series]
    new[0], new[1], new[2] = old[0] + counts, old[1] + counts * t, old[2] + counts * t * t
    for i in range(series):
        x, d = counts * (step[2 * i] - steps[0, 2 * i]), counts * step[2 * i + 1]
        y, e = 1.0, t
        for j in range(i + 1):  # against 1 and t, then against each earlier series
            p, q = _place(LEVEL + 2 * i, 2 * j), _place(CHANGE + 2 * i, 2 * j)
            p1, q1 = p + np.uint64(1), q + np.uint64(1)
            new[p], new[p1] = old[p] + x * y, old[p1] + x * e
            new[q], new[q1] = old[q] + d * y, old[q1] + d * e
            y, e = step[2 * j] - steps[0, 2 * j], step[2 * j + 1]
        p, q = _place(LEVEL + 2 * i, LEVEL + 2 * i), _place(CHANGE + 2 * i, LEVEL + 2 * i)
        q1 = q + np.uint64(1)
        new[p], new[q], new[q1] = old[p] + x * x, old[q] + d * x, old[q1] + d * d


@kernel
def slide(series: int, steps: np.ndarray, sums: np.ndarray, slot: int) -> None:
    """Take in the step just written to `steps[slot]`. The window is then rows 0 and `slot + 1`."""
    length = len(steps)
    if slot == 0:
        for old in range(length - 1, 0, -1):
            _add(series, steps, sums, old, old + 1, old, float(old - length))
    _add(series, steps, sums, 0, length if slot == 0 else 0, slot, float(slot))
