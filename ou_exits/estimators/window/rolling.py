"""Bars into the window and beliefs out: the one path of streaming, batch and both engines.

Bars go through in batches: the window slides over each, the regressions run side by side, and the
beliefs are written. The window holds the legs if weights are estimated, and otherwise the spread.
"""

import math
from typing import Any

import numpy as np

from ou_exits._compiled.decorators import kernel, on_demand
from ou_exits._compiled.records import Array, Grid, Struct
from ou_exits._compiled.stack import get_column, set_column, stack
from ou_exits.estimators.base import FLAT, OK, SKIPPED, WARM_UP, Belief, Levels, Weight
from ou_exits.estimators.beliefs import no_belief
from ou_exits.estimators.unit_root import MAX_SERIES, unit_root_pvalue
from ou_exits.estimators.window.hedge import SpreadSums, regress_legs, spread_sums
from ou_exits.estimators.window.regression import Regression, regress
from ou_exits.estimators.window.sums import LEVEL, ONE, product, slide
from ou_exits.estimators.window.track_record import (
    TrackRecord,
    believed_pull,
    delay,
    predict,
    score_bar,
)

MIN_STEPS = 8
CLOSE, WEIGHT = range(2)  # the rows of `last`
_BATCH, _SUMS, _FIGURES = 32, len(SpreadSums._fields), len(Regression._fields)
_TO_OPEN, _TO_CLOSE = _SUMS, _SUMS + 1  # a batch's rows after the sums: the spread's changes
_ROWS = _SUMS + 2


class WindowState(Struct):
    """How far the window has come."""

    seen: int  # bars taken
    skipped: int  # whether the last bar was skipped


@kernel
def _take(
    series: Any,
    state: WindowState,
    last: np.ndarray,
    steps: np.ndarray,
    sums: np.ndarray,
    log_prices: bool,
    levels: Levels,
    start: int,
    beliefs: Array[Belief],
    weights: Grid[Weight],
    batch: np.ndarray,
) -> None:
    """Slide over the bars from `start`. Those with sums to regress get the status OK, for now."""
    latest, w = stack(MAX_SERIES), stack(MAX_SERIES)
    legs = series if series > 1 else len(levels.closes)
    slot = max(state.seen - 1, 0) % len(steps)
    for k in range(min(_BATCH, len(beliefs) - start)):
        bar: Any = np.uint64(start + k)
        belief, close = beliefs[bar], levels.closes[:, bar]
        no_belief(belief, WARM_UP)
        spread = before = to_open = 0.0
        size = 1.0 if log_prices else 0.0
        for leg in range(legs):
            weight, fixed = last[WEIGHT, leg], series == 1 or leg == 0
            weights[bar, leg].weight, weights[bar, leg].anchor = weight if fixed else math.nan, 0.0
            spread += weight * close[leg]
            before += weight * last[CLOSE, leg]
            to_open += weight * (levels.opens[leg, bar] - last[CLOSE, leg])
            size = max(size, abs(weight * close[leg])) if fixed else size
        if not math.isfinite(spread):
            belief.status = SKIPPED
            continue
        batch[_TO_OPEN, k], batch[_TO_CLOSE, k] = to_open, spread - before

        state.seen += 1
        step = steps[np.uint64(slot)]
        if series == 1:
            belief.spread, step[0], step[1] = spread, before, spread - before
        for leg in range(legs):
            if series > 1:
                step[2 * leg], step[2 * leg + 1] = last[CLOSE, leg], close[leg] - last[CLOSE, leg]
            last[CLOSE, leg] = close[leg]
        step[2 * series] = 0.0 if levels.after_gap[bar] else 1.0
        if state.seen == 1:  # the first bar ends no step, and the next will overwrite its row
            continue
        slide(series, steps, sums, slot)
        window = sums[0], sums[np.uint64(slot + 1)]
        slot = slot + 1 if slot + 1 < len(steps) else 0
        n = product(window, ONE, ONE)
        if state.seen <= len(steps) or n < MIN_STEPS:
            continue

        w[0], origin = 1.0, steps[0, 0]
        if series > 1:
            for i in range(series):
                latest[i] = close[i] - steps[0, 2 * i]
            if not regress_legs(series, window, latest, w):
                belief.status = FLAT
                continue
            per_step, origin, spread = 1.0 / n, 0.0, 0.0
            for i in range(series):
                average = steps[0, 2 * i] + product(window, LEVEL + 2 * i, ONE) * per_step
                weights[bar, i].weight = last[WEIGHT, i] = w[i]
                weights[bar, i].anchor = average
                spread += w[i] * close[i]
                origin += w[i] * steps[0, 2 * i]
        belief.status, belief.spread = OK, spread
        set_column(batch, k, spread_sums(series, window, w, origin, spread, size))


@on_demand
def _take_one(rest: Any) -> None:
    _take(1, *rest)  # with a constant the loops over series unroll, which is much faster


@on_demand
def _take_two(rest: Any) -> None:
    _take(2, *rest)


@on_demand
def _take_many(series: int, rest: Any) -> None:
    _take(series, *rest)


@kernel
def _believe(belief: Belief, fit: Regression, series: int, follow: float) -> None:
    belief.status, belief.centre, belief.follow = int(fit.status), fit.average, follow
    if fit.noise > 0.0:
        belief.pvalue = unit_root_pvalue(fit.tau, series)
    if fit.status == OK:
        belief.kappa, belief.mean, belief.sigma = fit.kappa, fit.mean, fit.sigma
        belief.kappa_se, belief.mean_se, belief.sigma_se = fit.kappa_se, fit.mean_se, fit.sigma_se
        belief.theta = fit.theta


@kernel
def update_window(
    progress: Array[WindowState],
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
    """Take consecutive bars.

    The step into a bar `after_gap` is left out of the fit, and with `flat_by_close` is not scored.
    """
    state, track, levels = progress[0], tracks[0], Levels(closes, opens, after_gap)
    series, window = steps.shape[1] // 2, len(steps) + 1
    batch, fits = stack((_ROWS, _BATCH)), stack((_FIGURES, _BATCH))
    batch[:] = 1.0  # a bar without sums is regressed too, and stray bits could make that slow
    for start in range(0, len(beliefs), _BATCH):
        rest = state, last, steps, sums, log_prices, levels, start, beliefs, weights, batch
        if series == 1:
            _take_one(rest)
        elif series == 2:
            _take_two(rest)
        else:
            _take_many(series, rest)
        count = min(_BATCH, len(beliefs) - start)
        for k in range(count):
            set_column(fits, k, regress(SpreadSums(*get_column(batch, k, _SUMS)), series > 1))

        for k in range(count):
            belief, fit = beliefs[start + k], Regression(*get_column(fits, k, _FIGURES))
            fitted, gap = belief.status == OK, after_gap[start + k]
            if fitted:
                _believe(belief, fit, series, 1.0 / window)
            if forecast and belief.status != SKIPPED:
                if gap and state.skipped:  # the bars between two sessions predict nothing
                    predict(track, window, 0.0, 0.0, 0.0)
                if track.noise > 0.0 and not (gap and flat_by_close):
                    score_bar(track, window, batch[_TO_OPEN, k], batch[_TO_CLOSE, k])
                noise = fit.noise if fitted else 0.0
                predict(track, window, noise, fit.speed, belief.centre - belief.spread)
                belief.delay = delay(track)
                if belief.status == OK:
                    belief.pull = believed_pull(track, window, fit.speed)
            state.skipped = belief.status == SKIPPED


@kernel
def rebuild_sums(steps: np.ndarray, sums: np.ndarray, seen: int) -> None:
    """The sums still to be used depend only on steps still in the window: slide through those."""
    for slot in range(max(seen - 1, 0) % len(steps)):
        slide(steps.shape[1] // 2, steps, sums, slot)
