"""Running candidates' gap filters over past bars, beside what a fill would then have earned."""

import math
from typing import NamedTuple

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array
from ou_exits.estimators.pooled import GAPS, GapFilter, advance, step_sd
from ou_exits.selection.candidates import Candidate

_LEAST_VARIANCE = 0.2  # of the usual one, so that a lull does not blow a size up
_LARGEST_OUTCOME = 10.0  # in s.d., against bad prints


class GapRecord(NamedTuple):
    """By candidate and bar, in s.d. of a bar. All is 0 on a bar on which a leg did not trade."""

    gaps: np.ndarray  # at the close, with a last axis of GAPS
    shocks: np.ndarray
    outcomes: np.ndarray  # of buying at the next open and selling at the one after


def replay(
    candidates: Array[Candidate], filters: Array[GapFilter], closes: np.ndarray, opens: np.ndarray
) -> GapRecord:
    """Advance the filters through these bars. One with no variance yet starts on them."""
    shape = len(candidates), closes.shape[1]
    found = GapRecord(*(np.zeros(each, np.float32) for each in ((*shape, GAPS), shape, shape)))
    prices = np.ascontiguousarray(closes), np.ascontiguousarray(opens)
    _replay(candidates, filters, *prices, np.empty((2, shape[1])), *found)
    return found


@kernel
def _combine(candidate: Candidate, state: GapFilter, levels: np.ndarray, out: np.ndarray) -> None:
    for t in range(len(out)):
        out[t] = 0.0
    for k in range(candidate.count):
        leg, weight = levels[candidate.legs[k]], state.weights[k]
        for t in range(len(out)):
            out[t] += weight * leg[t]


@kernel
def _start(state: GapFilter, closes: np.ndarray) -> None:
    last, squares, steps = math.nan, 0.0, 0
    for t in range(len(closes)):
        if math.isnan(closes[t]):
            continue
        if math.isnan(last):
            state.level = closes[t]
        else:
            squares, steps = squares + (closes[t] - last) ** 2, steps + 1
        last = closes[t]
    state.variance = max(squares / max(steps, 1), 1e-300)
    state.least_variance = _LEAST_VARIANCE * state.variance


@kernel
def _replay(
    candidates: Array[Candidate],
    filters: Array[GapFilter],
    closes: np.ndarray,
    opens: np.ndarray,
    spread: np.ndarray,
    gaps: np.ndarray,
    shocks: np.ndarray,
    outcomes: np.ndarray,
) -> None:
    close, start = spread[0], spread[1]
    for s in range(len(candidates)):
        state = filters[s]
        _combine(candidates[s], state, closes, close)
        _combine(candidates[s], state, opens, start)
        if state.variance == 0.0:
            _start(state, close)
        signal, fill, signal_sd, fill_sd = -1, -1, 1.0, 1.0  # the last two bars that it traded on
        for t in range(len(close)):
            if math.isnan(close[t]):
                continue
            if signal >= 0:
                outcome = (start[t] - start[fill]) / signal_sd
                outcomes[s, signal] = min(max(outcome, -_LARGEST_OUTCOME), _LARGEST_OUTCOME)
            shocks[s, t] = advance(state, start[t], close[t])
            for k in range(GAPS):
                gaps[s, t, k] = state.gaps[k]
            signal, fill, signal_sd, fill_sd = fill, t, fill_sd, step_sd(state)
