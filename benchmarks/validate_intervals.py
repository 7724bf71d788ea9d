"""Do the report's 95% intervals cover the truth 92% to 98% of the time?

A world's truth is the same statistic over all of its paths together. Coverage is counted among the
paths with enough trades for an interval. A share of exits is held only to the lower end of the
goal: when under one stop is expected in a path, no interval can miss often enough.
"""

import math
import sys

import numpy as np

import ou_exits as ox
from ou_exits.engine.runner import run_fast
from ou_exits.marketdata import Market, bars_per_year
from ou_exits.report.figures import pooling
from ou_exits.report.figures.expectations import exit_table, sharpe_table
from ou_exits.stats.ratios import period_returns

LOW, HIGH = 0.92, 0.98
PATHS = 1000
FIRST_SEED = 100_000  # the intervals' allowances were set on seeds below 1,500
FIGURES = ("paper", "per_trade", "annual", "bars_held", "take", "stop")
SHARES = ("take", "stop")
# This rule loses once in 30 trades, which a short run cannot measure. Its rows show that limit.
RARE_LOSSES = "z-score rule (not judged)"
# The bank's belief lasts, so one path's trades are alike in ways that it cannot show by itself.
ADAPTIVE = "adaptive (not judged)"
SETTINGS = {
    "default": ox.Settings(),
    "true process, costs": ox.Settings(kappa=math.log(2) / 10, mean=100, sigma=1, commission=0.002),
    "window 100, intrabar": ox.Settings(window=100, monitor="intrabar"),
    ADAPTIVE: ox.Settings(preset="adaptive", fee=0.05),
    RARE_LOSSES: ox.Settings(rule="zscore"),
}
# The world, its half-life, the bars in a path, and the settings.
CASES = [
    ("ou", 5, 750, "default"),
    ("ou", 5, 10_000, "default"),
    ("ou", 10, 2_500, "default"),
    ("ou", 10, 10_000, "default"),
    ("ou", 20, 10_000, "default"),
    ("ou", 40, 10_000, "default"),
    ("random_walk", 10, 10_000, "default"),
    ("random_walk", 10, 30_000, "default"),
    ("student_t", 10, 2_500, "default"),
    ("student_t", 10, 10_000, "default"),
    ("wandering_mean", 10, 10_000, "default"),
    ("regime_change", 10, 10_000, "default"),
    ("ou", 10, 5_000, "true process, costs"),
    ("ou", 5, 5_000, "window 100, intrabar"),
    ("ou", 10, 2_500, ADAPTIVE),
    ("ou", 40, 5_000, ADAPTIVE),
    ("wandering_mean", 10, 5_000, ADAPTIVE),
    ("random_walk", 10, 10_000, ADAPTIVE),
    ("ou", 10, 2_500, RARE_LOSSES),
    ("ou", 10, 5_000, RARE_LOSSES),
]


def coverage(
    world: str, half_life: float, bars: int, settings: ox.Settings
) -> tuple[dict[str, float], list[int]]:
    """The share of intervals that cover each figure, and the trades of each path that has any."""
    trades, intervals, moments, ohlc = [], [], np.zeros(2), settings.monitor == "intrabar"
    for seed in range(FIRST_SEED, FIRST_SEED + PATHS):
        prices = ox.simulate(bars, world=world, half_life=half_life, seed=seed, ohlc=ohlc)
        run = run_fast(Market((prices,), (world,), ()), settings, forecast=False)
        year, returns = bars_per_year(prices.index), period_returns(run.equity)
        tables = sharpe_table(run, run.trades, year), exit_table(run, run.trades)
        rows = {name: row for t in tables for name, row in zip(t.index, t.to_numpy(), strict=True)}
        intervals.append([rows[name][-2:] for name in FIGURES])
        trades.append(run.trades)
        moments += returns.mean() / PATHS, np.mean(returns**2) / PATHS
    pooled = np.concatenate(trades)
    mix = pooling.exit_mix(pooled, "realized")
    truth = [
        pooling.paper_sharpe(pooled, "realized"),
        pooling.per_trade_sharpe(pooled, "realized"),
        moments[0] / math.sqrt(moments[1] - moments[0] ** 2) * math.sqrt(year),
        pooling.mean_bars_held(pooled, "realized"),
        *(mix[name] for name in SHARES),
    ]
    low, high = np.moveaxis(intervals, -1, 0)
    given = ~np.isnan(low[:, 0])
    covered = ((low <= truth) & (truth <= high))[given].mean(axis=0)
    counts = [len(each) for each, has_one in zip(trades, given, strict=True) if has_one]
    return dict(zip(FIGURES, covered, strict=True)), counts


def book_coverage() -> float:
    """The share of intervals that cover the annual Sharpe of books that choose their spreads."""
    seeds = range(FIRST_SEED, FIRST_SEED + PATHS // 10)
    books = (ox.portfolio(ox.simulate_universe(20, seed=seed), commission=3e-4) for seed in seeds)
    rows = [book.sharpe.loc["annual", ["realized", "low", "high"]] for book in books]
    realized, low, high = np.transpose(rows)
    return float(np.mean((low <= np.nanmean(realized)) & (np.nanmean(realized) <= high)))


def main() -> bool:
    """Print the coverage in each world. True if all of it is within the goal."""
    columns = ("world", "settings", "bars", "intervals", "trades", *FIGURES)
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    held = True
    for world, half_life, bars, settings in CASES:
        covered, counts = coverage(world, half_life, bars, SETTINGS[settings])
        label = world if world == "random_walk" else f"{world}, half-life {half_life}"
        cells = [label, settings, f"{bars:,}", f"{len(counts):,}", f"{np.mean(counts):.0f}"]
        for name, share in covered.items():
            inside = LOW <= share <= (1.0 if name in SHARES else HIGH)
            held &= inside or settings in (RARE_LOSSES, ADAPTIVE)
            cells.append(f"{share:.1%}{'' if inside else ' (outside)'}")
        print(f"| {' | '.join(cells)} |", flush=True)
    print(f"\nBooks of 20 instruments, annual Sharpe (not judged): {book_coverage():.0%}")
    print(f"Coverage from {LOW:.0%} to {HIGH:.0%}: {'held' if held else 'MISSED'}")
    return held


if __name__ == "__main__":
    sys.exit(not main())
