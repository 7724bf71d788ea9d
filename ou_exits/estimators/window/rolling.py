"""Bars into the window and beliefs out: the one path of streaming, batch and both engines."""

import math
from typing import Any

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array, Grid, Struct
from ou_exits.estimators.base import FLAT, OK, SKIPPED, WARM_UP, Belief, Weight
from ou_exits.estimators.beliefs import no_belief
from ou_exits.estimators.unit_root import MAX_SERIES
from ou_exits.estimators.window.hedge import ROUNDING, SpreadSums, regress_legs, spread_sums
from ou_exits.estimators.window.regression import estimate
from ou_exits.estimators.window.sums import LEVEL, MAX_SUMS, ONE, product, slide, stack
from ou_exits.estimators.window.track_record import (
    TrackRecord,
    believed_pull,
    delay,
    predict,
    score_bar,
)

MIN_STEPS = 8
_RESOLUTION = 1e-29  # a variance this small beside the prices' square is rounding: about 14 ulps
_NO_SUMS = SpreadSums(*[0.0] * len(SpreadSums._fields))
CLOSE, WEIGHT = range(2)  # the rows of `last`


class Progress(Struct):
    """How far the window has come."""

    seen: int  # bars taken
    skipped: int  # whether the last bar was skipped


@kernel
def _take(
    series: Any,
    steps: np.ndarray,
    sums: np.ndarray,
    slot: int,
    full: bool,
    closes: np.ndarray,
    belief: Belief,
    weights: Array[Weight],
) -> tuple[SpreadSums, float, float]:
    """Slide the window and weigh the legs. Return the spread's sums, origin and rounding error.

    The sums are empty where there is nothing to estimate from.
    """
    window, latest, w = stack(MAX_SUMS), stack(MAX_SERIES), stack(MAX_SERIES)
    slide(series, steps, sums, slot, window)
    n = product(window, ONE, ONE)
    if not full or n < MIN_STEPS:
        return _NO_SUMS, 0.0, 0.0
    w[0], origin, squares = 1.0, steps[0, 0], product(window, LEVEL, LEVEL)
    if series > 1:
        for i in range(series):
            latest[i] = closes[i] - steps[0, 2 * i]
        if not regress_legs(series, window, latest, w):
            belief.status = FLAT
            return _NO_SUMS, 0.0, 0.0
        per_step, origin, spread = 1.0 / n, 0.0, 0.0
        for i in range(series):
            level = LEVEL + 2 * i
            weights[i].weight = w[i]
            weights[i].anchor = steps[0, 2 * i] + product(window, level, ONE) * per_step
            spread += w[i] * closes[i]
            origin += w[i] * steps[0, 2 * i]
            squares = max(squares, w[i] * w[i] * product(window, level, level))
        belief.spread = spread
    return spread_sums(series, window, w), origin, ROUNDING * squares


@kernel
def _change(last: np.ndarray, levels: np.ndarray) -> float:
    """The spread's change since the last close, at the weights of that close."""
    change = 0.0
    for leg in range(len(levels)):
        change += last[WEIGHT, leg] * (levels[leg] - last[CLOSE, leg])
    return change


@kernel
def update_window(
    progress: Array[Progress],
    last: np.ndarray,
    steps: np.ndarray,
    sums: np.ndarray,
    tracks: Array[TrackRecord],
    log_prices: bool,
    forecast: bool,
    flat_by_close: bool,
    closes: np.ndarray,
    opens: np.ndarray,
    after_gap: np.ndarray,
    beliefs: Array[Belief],
    weights: Grid[Weight],
) -> None:
    """Take consecutive bars. The window holds the legs if weights are estimated, else the spread.

    The step into a bar `after_gap` is left out of the fit, and with `flat_by_close` is not scored.
    """
    state, track = progress[0], tracks[0]
    legs, series, window = len(closes), steps.shape[1] // 2, len(steps) + 1
    slot, follow = max(state.seen - 1, 0) % len(steps), 1.0 / window
    for bar in range(len(beliefs)):
        belief, close, weight = beliefs[bar], closes[:, bar], weights[bar]
        no_belief(belief, WARM_UP)
        spread = before = 0.0
        size = 1.0 if log_prices else 0.0
        for leg in range(legs):
            w = last[WEIGHT, leg] if series == 1 else 1.0
            weight[leg].weight = w if series == 1 or leg == 0 else math.nan
            weight[leg].anchor = 0.0
            spread += w * close[leg]
            before += w * last[CLOSE, leg]
            if series == 1 or leg == 0:
                size = max(size, abs(w * close[leg]))
        if not math.isfinite(spread):
            belief.status, state.skipped = SKIPPED, 1
            continue

        if forecast and after_gap[bar] and state.skipped:
            predict(track, window, 0.0, 0.0, 0.0)  # the bars between two sessions predict nothing
        elif forecast and not (after_gap[bar] and flat_by_close) and track.noise > 0.0:
            to_open, to_close = _change(last, opens[:, bar]), _change(last, close)
            score_bar(track, window, to_open if math.isfinite(to_open) else to_close, to_close)

        step = steps[np.uint64(slot)]
        if series == 1:
            belief.spread, step[0], step[1] = spread, before, spread - before
        for leg in range(legs):
            if series > 1:
                step[2 * leg], step[2 * leg + 1] = last[CLOSE, leg], close[leg] - last[CLOSE, leg]
            last[CLOSE, leg] = close[leg]
        step[2 * series] = 0.0 if after_gap[bar] else 1.0
        state.seen, state.skipped = state.seen + 1, 0
        if state.seen == 1:
            step[:] = 0.0  # the first bar ends no step
            continue

        # With a constant for `series` the loops unroll, which makes the common cases much faster.
        full = state.seen >= window
        if series == 1:
            taken = _take(np.int64(1), steps, sums, slot, full, close, belief, weight)
        elif series == 2:
            taken = _take(np.int64(2), steps, sums, slot, full, close, belief, weight)
        else:
            taken = _take(series, steps, sums, slot, full, close, belief, weight)
        slot = slot + 1 if slot + 2 < window else 0
        totals, origin, floor = taken
        noise = variance = 0.0
        if totals.n:
            floor += _RESOLUTION * totals.n * size * size
            noise, variance = estimate(belief, totals, series, origin, floor)
            belief.follow = follow
        if forecast:
            speed = 0.5 * noise * noise / variance  # about the uncorrected pull, and positive
            predict(track, window, noise, speed, belief.centre - belief.spread)
            belief.delay = delay(track)
            if belief.status == OK:
                belief.pull = believed_pull(track, window, speed)
            if noise > 0.0:
                for leg in range(legs):
                    last[WEIGHT, leg] = weight[leg].weight


@kernel
def rebuild_sums(steps: np.ndarray, sums: np.ndarray, seen: int) -> None:
    """The sums still to be used depend only on steps still in the window: slide through those."""
    window: Any = stack(MAX_SUMS)
    for slot in range(max(seen - 1, 0) % len(steps)):
        slide(steps.shape[1] // 2, steps, sums, slot, window)
