"""A run beside something that could have been held instead."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ou_exits.errors import DataError
from ou_exits.marketdata import Market, bars_per_year, read_bars
from ou_exits.marketdata.notes import Provenance, show_time
from ou_exits.marketdata.spacing import DAY, bar_size
from ou_exits.stats.performance import beta, cagr
from ou_exits.stats.ratios import annual_sharpe, drawdown, period_returns, ratio, sharpe_ratio


@dataclass(frozen=True, eq=False)
class Benchmark:
    """Its price, and the number of the run's bar that closed with it, at the times they share."""

    name: str
    prices: np.ndarray
    bars: np.ndarray


def read_benchmark(source: Any, market: Market) -> Benchmark:
    """From prices, a Series of returns, or the name of an instrument in `market`."""
    if isinstance(source, Benchmark):
        return source
    if isinstance(source, str) and source in market.names:
        name, close = source, market.legs[market.names.index(source)]["close"].dropna()
    else:
        bars = read_bars(source, adjusted=True)
        name, close = Provenance.of(bars).name, bars["close"]
        name = "benchmark" if name == Provenance.name else name
    if close.min() < 0.0 < close.max() and close.abs().max() < 1.0:
        close = (1.0 + close).cumprod()
    if close.min() <= 0.0:
        raise DataError(
            f"The benchmark {name} falls to {close.min():g}, so it has no returns. Give positive "
            "prices, or returns as fractions."
        )
    index = market.legs[0].index
    by_day = max(bar_size(index), bar_size(close.index)) >= DAY
    instants = not by_day and index.tz is not None and close.index.tz is not None
    own = _last_of_each(pd.Series(np.arange(len(index)), index), by_day, instants)
    own, shared = own.align(_last_of_each(close, by_day, instants), join="inner")
    if len(own) < 3:
        raise DataError(
            f"The benchmark {name} ({_span(close.index)}) shares {len(own)} bars with the run "
            f"({_span(index)}). Give one that covers the same period."
        )
    return Benchmark(name, shared.to_numpy(), own.to_numpy())


def _last_of_each(series: pd.Series, by_day: bool, instants: bool) -> pd.Series:
    stamps = series.index.tz_convert(None) if instants else series.index.tz_localize(None)
    series = series.set_axis(stamps.normalize() if by_day else stamps)
    return series[~series.index.duplicated(keep="last")]


def _span(index: pd.DatetimeIndex) -> str:
    return f"{show_time(index[0])} to {show_time(index[-1])}"


def against(equity: pd.Series, benchmark: Benchmark) -> dict[str, float]:
    """The benchmark's own figures, and the run's relative to it, on the bars that they share."""
    prices, year = benchmark.prices, bars_per_year(equity.index[benchmark.bars])
    own, other = period_returns(equity.to_numpy()[benchmark.bars]), period_returns(prices)
    slope, growth = beta(own, other), prices[-1] / prices[0]
    return {
        "benchmark_return": growth - 1.0,
        "benchmark_cagr": cagr(growth, len(other) / year),
        "benchmark_sharpe": annual_sharpe(prices, year),
        "benchmark_max_drawdown": 0.0 - drawdown(prices).min(),
        "beta": slope,
        "alpha": (own.mean() - slope * other.mean()) * year,
        "correlation": ratio(slope * other.std(), own.std()),
        "information_ratio": sharpe_ratio(own - other) * math.sqrt(year),
    }
