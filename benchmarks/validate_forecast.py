"""Does the forecast come true? Pooled over many simulated paths, and over the bundled series.

Give price files as arguments to see them too; `a.csv+b.csv` is a pair.
"""

import math
import sys
from collections.abc import Iterable, Iterator

import numpy as np

import ou_exits as ox
from ou_exits.engine.runner import run_fast
from ou_exits.marketdata import Market, bars_per_year, load_market, sample_names
from ou_exits.report.figures import pooling
from ou_exits.stats.ratios import annual_sharpe
from ou_exits.trading.forecast.outlook import with_model

PATHS, BARS = 200, 10_000
WORLD_GOAL, REAL_GOAL, SAMPLING_GOAL = 0.15, 0.25, 3.0
WORLDS = {f"OU, half-life {bars}": {"half_life": bars} for bars in (5, 10, 20, 40)} | {
    world.replace("_", " "): {"world": world}
    for world in ("random_walk", "student_t", "wandering_mean", "regime_change")
}
COSTS = {"commission": 0.001, "slippage": 0.001}  # about 0.1 scaled units a round trip
REAL_COSTS = {"commission": 0.0001}
THRESHOLDS = (None, 0.0, 0.2)


def paths(**world: object) -> Iterator[Market]:
    return (load_market(ox.simulate(BARS, seed=seed, **world)) for seed in range(PATHS))


def trades_of(markets: Iterable[Market], **settings: object) -> list[np.ndarray]:
    return [with_model(run_fast(market, ox.Settings(**settings)).trades) for market in markets]


def gap_row(name: str, runs: list[np.ndarray]) -> float:
    """Print the pooled per-trade Sharpe ratios and return the forecast's error."""
    trades = np.concatenate(runs)
    model, forecast, realized = (pooling.per_trade_sharpe(trades, s) for s in pooling.SOURCES)
    print(
        f"| {name} | {len(trades):,} | {model:.2f} | {forecast:.2f} | {realized:.2f} "
        f"| {model - realized:+.2f} | {forecast - realized:+.2f} |"
    )
    return forecast - realized


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def gap_heading(title: str) -> None:
    sources = ("model", "forecast", "realized", "model's error", "forecast's error")
    heading(title, "world", "trades", *sources)


def estimated_parameters() -> bool:
    gap_heading("Per-trade Sharpe with default settings")
    errors = []
    for name, world in WORLDS.items():
        markets = list(paths(**world))
        errors.append(gap_row(name, trades_of(markets)))
        errors.append(gap_row(f"{name}, costs", trades_of(markets, **COSTS)))
    return max(map(abs, errors)) <= WORLD_GOAL


def outcomes(trades: np.ndarray, source: str) -> np.ndarray:
    mix = pooling.exit_mix(trades, source)
    sharpes = pooling.paper_sharpe(trades, source), pooling.per_trade_sharpe(trades, source)
    return np.array([*sharpes, mix["take"], mix["stop"], pooling.mean_bars_held(trades, source)])


def true_parameters() -> bool:
    """Differences in standard errors, which come from 40 groups of independent paths."""
    figures = ("paper", "per trade", "take", "stop", "bars held")
    heading("True parameters: forecast / realized (difference in s.e.)", "world", *figures)
    cases = [(f"half-life {bars}", bars, False, {}) for bars in (5, 10, 20, 40)]
    cases += [("half-life 10, costs", 10, False, COSTS), ("half-life 10, OHLC", 10, True, {})]
    cases += [("half-life 10, intrabar", 10, True, {"monitor": "intrabar"})]
    worst = 0.0
    for name, half_life, ohlc, settings in cases:
        known = {"kappa": math.log(2) / half_life, "mean": 100.0, "sigma": 1.0}
        runs = trades_of(paths(half_life=half_life, ohlc=ohlc), **known, **settings)
        groups = [np.concatenate(runs[first::40]) for first in range(40)]
        gaps = [outcomes(group, "forecast") - outcomes(group, "realized") for group in groups]
        forecast, realized = (outcomes(np.concatenate(runs), s) for s in ("forecast", "realized"))
        scores = (forecast - realized) / (np.std(gaps, axis=0, ddof=1) / math.sqrt(len(groups)))
        cells = (
            f"{f:.4g} / {r:.4g} ({z:+.1f})"
            for f, r, z in zip(forecast, realized, scores, strict=True)
        )
        print(f"| {name} | {' | '.join(cells)} |")
        worst = max(worst, *abs(scores))
    return worst <= SAMPLING_GOAL


def real_series(title: str, markets: dict[str, Market]) -> bool:
    gap_heading(title)
    errors = []
    for label, costs in ("", {}), (", costs", REAL_COSTS):
        runs = trades_of(markets.values(), **costs)
        for name, trades in zip(markets, runs, strict=True):
            if not costs:
                gap_row(name, [trades])
        errors.append(gap_row(f"pooled{label}", runs))
    return max(map(abs, errors)) <= REAL_GOAL


def skipping_row(name: str, markets: list[Market], costs: dict[str, float]) -> None:
    cells = []
    for threshold in THRESHOLDS:
        runs = [
            run_fast(market, ox.Settings(min_forecast=threshold, **costs)) for market in markets
        ]
        sharpes = [annual_sharpe(r.equity, bars_per_year(r.market.legs[0].index)) for r in runs]
        count = np.mean([len(run.trades) for run in runs])
        cells.append(f"{np.nan_to_num(sharpes).mean():.3f} ({count:.0f})")
    print(f"| {name} | {' | '.join(cells)} |")


def main(files: Iterable[str] = ()) -> bool:
    bundled = {name: load_market(ox.sample_bars(name)) for name in sample_names()}
    loaded = (load_market(*name.split("+")) for name in files)
    own = {" / ".join(market.names): market for market in loaded}
    held = [estimated_parameters(), true_parameters(), real_series("Bundled series", bundled)]
    if own:
        real_series("Your files", own)
    columns = (f"min_forecast={threshold}" for threshold in THRESHOLDS)
    heading(
        "Mean annual Sharpe with costs (trades a path; no trade counts as 0)", "world", *columns
    )
    for name, world in WORLDS.items():
        skipping_row(name, list(paths(**world)), COSTS)
    skipping_row("bundled series", list(bundled.values()), REAL_COSTS)
    for name, market in own.items():
        skipping_row(name, [market], REAL_COSTS)
    print("\nForecast goals:", "held" if all(held) else f"MISSED {held}")
    return all(held)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
