"""Running every rule on the same prices, and measuring each against the z-score rule."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ou_exits.backtesting import load_legs
from ou_exits.book.observer import observer_key
from ou_exits.book.run import Run
from ou_exits.comparison.result import Comparison
from ou_exits.comparison.text import BASELINE
from ou_exits.engine.runner import calibrate_market, run_calibrated, run_fast
from ou_exits.errors import SettingsError
from ou_exits.marketdata import Market, bars_per_year
from ou_exits.report.figures.account import performance
from ou_exits.report.figures.checks import self_checks
from ou_exits.report.figures.pooling import per_trade_sharpe
from ou_exits.report.figures.swap import swap_check, swapped
from ou_exits.report.figures.trades import bars_held
from ou_exits.settings import COMPARED, Settings, warn_of_ignored, with_changes
from ou_exits.settings.kinds import Choice, Number, checked
from ou_exits.settings.presets import PRESETS
from ou_exits.stats.bootstrap import margin
from ou_exits.stats.intervals import MIN_TRADES
from ou_exits.stats.ratios import annual_sharpe, period_returns

_FROM_ACCOUNT = (
    *("trade_count", "total_return", "max_drawdown"),
    *("time_in_market", "win_rate", "costs", "halted"),
)


def compare(
    bars: Any,
    other: Any = None,
    *,
    settings: Settings | None = None,
    rules: Iterable[str] = COMPARED,
    seed: int = 0,
    **changes: Any,
) -> Comparison:
    """Trade one instrument or a pair by each of `rules`, and set each against the z-score rule.

    Parameters
    ----------
    bars, other, settings, **changes
        As in `backtest`. All rules share the calibration, entry conditions, sizing and costs.
    rules : list of str
        Exit rules, or "adaptive" for that preset, which has its own estimator and entry. By
        default all of them. "zscore" is always run.
    seed : int
        Of the bootstrap that gives the intervals.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> ox.compare(ox.simulate(2000), rules=["heat", "adaptive"], commission=0.0005).table
    """
    if "rule" in changes:
        raise SettingsError(f"compare runs several rules. Write rules=[{changes['rule']!r}].")
    chosen = with_changes(settings, changes)
    return compare_market(load_legs(bars, other), chosen, rules, seed)


def compare_market(
    market: Market, settings: Settings, rules: Iterable[str] = COMPARED, seed: int = 0
) -> Comparison:
    """`compare`, for a market that is already loaded."""
    seed = checked("seed", Number(0, whole=True), seed)
    runs = run_rules(market, settings, rules)
    a_year = bars_per_year(market.legs[0].index)
    rows = {rule: _figures(run, runs[BASELINE], a_year, seed) for rule, run in runs.items()}
    return Comparison(runs, rows, a_year, seed)


def run_rules(
    market: Market, settings: Settings, rules: Iterable[str] = COMPARED
) -> dict[str, Run]:
    """Each rule's run on the fast engine, the z-score rule's among them."""
    names = [rules] if isinstance(rules, str) else list(rules)
    each = {name: _settings_for(name, settings) for name in (*names, BASELINE)}
    if len(each) < 2:
        raise SettingsError(f"There is nothing to set against {BASELINE}. Name another rule.")
    warn_of_ignored(settings, {one.rule for one in each.values()})
    calibrated = calibrate_market(market, settings)
    return {
        name: run_calibrated(calibrated, one, forecast=False)
        if observer_key(one) == observer_key(settings)
        else run_fast(market, one, forecast=False)
        for name, one in each.items()
    }


def _settings_for(name: str, settings: Settings) -> Settings:
    if checked("A rule to compare", Choice(COMPARED), name) in PRESETS:
        return settings.replace(rule="heat", preset=name, **PRESETS[name])
    return settings.replace(rule=name)


def _mean_hold(run: Run) -> float:
    return float(bars_held(run.trades).mean()) if len(run.trades) else math.nan


def _figures(run: Run, baseline: Run, a_year: float, seed: int) -> dict[str, Any]:
    sharpe = annual_sharpe(run.equity, a_year)
    difference = sharpe - annual_sharpe(baseline.equity, a_year)
    if min(len(run.trades), len(baseline.trades)) < MIN_TRADES or run is baseline:
        half_width = math.nan
    elif np.array_equal(run.equity, baseline.equity):
        half_width = 0.0
    else:
        returns = period_returns(run.equity), period_returns(baseline.equity)
        hold = max(_mean_hold(run), _mean_hold(baseline))
        half_width = margin(*returns, hold, seed) * math.sqrt(a_year)
    account, checks = performance(run, a_year), self_checks(run)
    checks["swapped_return"], swap_caveat = swap_check(run, swapped(run))
    checks["caveats"] |= swap_caveat
    return {
        "annual_sharpe": sharpe,
        "difference": difference,
        "low": difference - half_width,
        "high": difference + half_width,
        "per_trade_sharpe": per_trade_sharpe(run.trades, "realized"),
        **{name: account[name] for name in _FROM_ACCOUNT},
        "bars_held": _mean_hold(run),
        **checks,
    }
