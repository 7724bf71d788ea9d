"""What the adaptive preset earns, and whether its forecast comes true.

Give price files as arguments to see them in place of the simulated worlds; `a.csv+b.csv` is a pair.
"""

import argparse
import math
import runpy
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from adaptive_worlds import EXTREMES, HELD_OUT, LEVEL, TUNED_ON, WALKS, Legs, World
from validate_forecast import REAL_COSTS, heading

import ou_exits as ox
from ou_exits.book.run import Run
from ou_exits.engine.runner import run_fast
from ou_exits.marketdata import Market, bars_per_year, load_market, sample_names
from ou_exits.report.figures.pooling import per_trade_sharpe
from ou_exits.stats.ratios import annual_sharpe, sharpe_ratio

SEEDS, WALK_SEEDS = range(100, 200), range(400, 800)  # no default was chosen on these
FEES, YEAR = (0.0, 0.2), 261
FORECAST_GOAL, WALK_TRADES_GOAL, SAMPLING_GOAL = 0.10, 0.1, 3.0

Rival = Callable[[np.ndarray, float], np.ndarray]  # closes and fee -> the position at each close


def market_of(legs: Legs) -> Market:
    days = pd.DatetimeIndex(np.busday_offset("2000-01-03", np.arange(len(legs[0]))))
    return load_market(*(pd.Series(x, days, name=f"leg {k}") for k, x in enumerate(legs)))


def mean_sharpe(runs: list[Run]) -> float:
    """A run without a trade counts as 0."""
    return float(np.nan_to_num([annual_sharpe(run.equity, YEAR) for run in runs]).mean())


def sharpe_of_positions(closes: np.ndarray, wanted: np.ndarray, fee: float) -> float:
    """The mean over paths, a row each. What is wanted at one close is filled at the next."""
    pnl = wanted[:, :-2] * np.diff(closes)[:, 1:] - fee * np.abs(np.diff(wanted, prepend=0))[:, :-2]
    return float(np.nan_to_num([sharpe_ratio(path) for path in pnl]).mean() * math.sqrt(YEAR))


def ceiling(closes: np.ndarray, fee: float) -> float:
    """A size in proportion to the distance from the true mean, with the best no-trade band."""

    def with_band(band: float) -> float:
        wanted = LEVEL - closes
        for t in range(1, closes.shape[1]):
            wanted[:, t] += np.clip(wanted[:, t - 1] - wanted[:, t], -band, band)
        return sharpe_of_positions(closes, wanted, fee)

    return max(map(with_band, (0.5, 0.8, 1.2, 1.8, 2.7, 4.0) if fee else (0.0,)))


def rival_sharpe(rival: Rival, paths: list[Legs], fee: float) -> float:
    """It gets a pair as the gains of holding it at the hedge of the last 250 bars."""
    series = []
    for first, *others in paths:
        if not others:
            series.append(first)
            continue
        other = pd.Series(others[0])
        window = other.rolling(250, 20)
        hedge = (window.cov(pd.Series(first)) / window.var()).shift()
        series.append((pd.Series(first).diff() - hedge * other.diff()).fillna(0).cumsum().values)
    fee *= 2.25 if len(paths[0]) > 1 else 1.0  # both legs pay, and the mean hedge is 1.25
    return sharpe_of_positions(np.array(series), np.array([rival(x, fee) for x in series]), fee)


def forecast_and_realized(runs: list[Run]) -> tuple[float, float]:
    trades = np.concatenate([run.trades for run in runs])
    return per_trade_sharpe(trades, "forecast"), per_trade_sharpe(trades, "realized")


def trade(markets: list[Market], fee: float, **settings: str) -> list[Run]:
    chosen = ox.Settings(fee=fee, max_exposure=100, **settings)
    return [run_fast(market, chosen, forecast=chosen.is_annual) for market in markets]


def row(name: str, *cells: str, **goals: bool) -> bool:
    missed = [goal for goal, held in goals.items() if not held]
    print(
        f"| {name} | {' | '.join(cells)} |", *(["MISSED:", *missed] if missed else []), flush=True
    )
    return not missed


def earnings(
    title: str, worlds: dict[str, World], rival: Rival | None, slack: tuple[float, float]
) -> bool:
    """`slack` is how far the preset may fall behind the z-score rule and the rival."""
    columns = ("zscore", "rival", "adaptive", "ceiling", "forecast", "realized")
    heading(f"{title}: mean annual Sharpe, and per-trade Sharpe", "world", "fee", *columns)
    held = True
    for name, world in worlds.items():
        paths = [world(seed) for seed in SEEDS]
        markets = [market_of(legs) for legs in paths]
        for fee in FEES:
            runs = trade(markets, fee, preset="adaptive")
            ours, zscore = mean_sharpe(runs), mean_sharpe(trade(markets, fee, rule="zscore"))
            theirs = rival_sharpe(rival, paths, fee) if rival else math.nan
            known = name.startswith(("OU,", "student"))
            best = ceiling(np.array(paths)[:, 0], fee) if known else math.nan
            forecast, realized = forecast_and_realized(runs)
            figures = (zscore, theirs, ours, best, forecast, realized)
            held &= row(
                name,
                f"{fee:g}",
                *("" if math.isnan(x) else f"{x:.2f}" for x in figures),
                zscore=ours > zscore - slack[0],
                rival=not ours < theirs - slack[1],
                forecast=abs(forecast - realized) <= FORECAST_GOAL,
            )
    return held


def random_walks() -> bool:
    columns = ("trades a path", "share of an OU's", "t of gross P&L", "forecast", "realized")
    heading("No edge", "world", "fee", *columns)
    reverting, held = [market_of(TUNED_ON["OU, half-life 10"](seed)) for seed in SEEDS], True
    for name, world in WALKS.items():
        markets = [market_of(world(seed)) for seed in WALK_SEEDS]
        for fee in FEES:
            runs = trade(markets, fee, preset="adaptive")
            count, usual = (
                np.mean([len(run.trades) for run in each])
                for each in (runs, trade(reverting, fee, preset="adaptive"))
            )
            gross = np.array([r.trades["gross"].sum() + r.open_trades["gross"].sum() for r in runs])
            t = sharpe_ratio(gross) * math.sqrt(len(gross))
            forecast, realized = forecast_and_realized(runs)
            held &= row(
                name,
                *(f"{fee:g}", f"{count:.1f}", f"{count / usual:.1%}", f"{t:.2f}"),
                *(f"{forecast:.2f}", f"{realized:.2f}"),
                nil=abs(t) <= SAMPLING_GOAL,
                trades=not fee or count / usual <= WALK_TRADES_GOAL,
                forecast=abs(forecast - realized) <= FORECAST_GOAL,
            )
    return held


def real_series(markets: dict[str, Market]) -> bool:
    held = True
    for costs in {}, REAL_COSTS:
        columns = ("trades", "classic", "zscore", "adaptive", "forecast", "realized")
        heading(f"Annual and per-trade Sharpe, costs {costs or 'none'}", "series", *columns)
        pooled, annual = [], []
        for name, market in markets.items():
            choices = ({}, {"rule": "zscore"}, {"preset": "adaptive"})
            runs = [run_fast(market, ox.Settings(**choice, **costs)) for choice in choices]
            year = bars_per_year(market.legs[0].index)
            annual.append(np.nan_to_num([annual_sharpe(run.equity, year) for run in runs]))
            pooled.append(runs[-1])
            figures = (*annual[-1], *forecast_and_realized(runs[-1:]))
            row(name, f"{len(runs[-1].trades):,}", *(f"{x:.2f}" for x in figures))
        forecast, realized = forecast_and_realized(pooled)
        held &= row(
            "mean, and pooled",
            f"{sum(len(run.trades) for run in pooled):,}",
            *(f"{x:.2f}" for x in (*np.mean(annual, axis=0), forecast, realized)),
            forecast=abs(forecast - realized) <= FORECAST_GOAL,
        )
    return held


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--rival", help="a Python file whose trade(closes, fee) gives positions")
    given = parser.parse_args()
    if given.files:
        legs = [name.split("+") for name in given.files]
        return real_series({"+".join(Path(x).name for x in xs): load_market(*xs) for xs in legs})
    rival = given.rival and runpy.run_path(given.rival)["trade"]
    held = [
        earnings("Worlds that the defaults were tuned on", TUNED_ON, rival, (0.0, 0.1)),
        earnings("Other worlds", HELD_OUT, rival, (0.0, 0.15)),
        earnings("Very fast and very slow", EXTREMES, rival, (0.15, math.inf)),
        random_walks(),
        real_series({name: load_market(ox.sample_bars(name)) for name in sample_names()}),
    ]
    print("\nAdaptive goals:", "held" if all(held) else "MISSED")
    return all(held)


if __name__ == "__main__":
    sys.exit(not main())
