"""Regression sums over a sliding window, with nothing ever subtracted.

The steps (bar to bar) are cut into blocks one window long. A window is a tail of the last block
plus a head of the current one, so its sums are a stored tail sum plus a running head sum. Tail sums
are rebuilt once a block, which is O(1) a bar. Rounding cannot build up, and an outlier leaves no
trace once it is out. Levels are measured from the block's first, which every such window holds.

Symbols: x and y are the two legs' levels before a step, d and e their changes, t its position.
"""

import numpy as np

from ou_exits._compiled.decorators import kernel

N, X, D, T, XX, XD, DD, TT, TX, TD, Y, E, YY, YE, EE, XY, XE, YD, DE, TY, TE = range(21)
SUMS, SUMS_OF_ONE_LEG = TE + 1, TD + 1
STEP_FIELDS = 5  # x, d, y, e, and 1 for a step that counts or 0 for one across a session gap


@kernel
def _add(sums: np.ndarray, to: int, base: int, steps: np.ndarray, slot: int, t: float) -> None:
    """Row `to` becomes row `base` plus the terms of one step."""
    w = steps[slot, 4]
    x, d, t = w * (steps[slot, 0] - steps[0, 0]), w * steps[slot, 1], w * t
    first = (w, x, d, t, x * x, x * d, d * d, t * t, t * x, t * d)
    for k in range(SUMS_OF_ONE_LEG):
        sums[to, k] = sums[base, k] + first[k]
    if sums.shape[1] == SUMS:
        y, e = w * (steps[slot, 2] - steps[0, 2]), w * steps[slot, 3]
        second = (y, e, y * y, y * e, e * e, x * y, x * e, y * d, d * e, t * y, t * e)
        for k in range(SUMS - SUMS_OF_ONE_LEG):
            sums[to, Y + k] = sums[base, Y + k] + second[k]


@kernel
def slide(steps: np.ndarray, sums: np.ndarray, slot: int) -> int:
    """Take in the step just written to `steps[slot]`; return the row with the window's sums.

    `sums` has two more rows than `steps`: row 0 is the head, row k the tail from slot k on, the
    last but one stays zero, and the last receives the window.
    """
    length = steps.shape[0]
    if slot == 0:
        for old in range(length - 1, 0, -1):
            _add(sums, old, old + 1, steps, old, float(old - length))
    _add(sums, 0, length if slot == 0 else 0, steps, slot, float(slot))
    for k in range(SUMS_OF_ONE_LEG):  # loops of a fixed length are unrolled, and much faster
        sums[length + 1, k] = sums[0, k] + sums[slot + 1, k]
    if sums.shape[1] == SUMS:
        for k in range(SUMS_OF_ONE_LEG, SUMS):
            sums[length + 1, k] = sums[0, k] + sums[slot + 1, k]
    return length + 1
