"""A book as a whole: exposure, turnover, costs and beta, over the run and by year."""

import math
from typing import Any

import numpy as np

from ou_exits.book.run import Run
from ou_exits.report.figures.account import open_positions
from ou_exits.report.figures.expectations import annual_interval
from ou_exits.report.figures.holdings import exposures, last_closes, open_counts, traded_value
from ou_exits.report.figures.pooling import expected_annual_sharpe
from ou_exits.report.portfolio.spreads import spread_names
from ou_exits.selection.candidates import KINDS
from ou_exits.selection.learning import LEAST_T
from ou_exits.selection.selector import ASIDE
from ou_exits.stats.performance import beta
from ou_exits.stats.ratios import annual_sharpe, period_returns


def book_figures(run: Run, bars_per_year: float, correlation: float) -> dict[str, Any]:
    """The keys that a portfolio's JSON adds. "book" counts from the first trade on."""
    index, fills = run.market.legs[0].index, run.fills
    held, counts = exposures(run), np.append(open_counts(run), len(run.open_trades))
    equity = np.where(run.equity > 0.0, run.equity, math.inf)
    traded = np.bincount(fills["bar"], traded_value(run), len(equity)) / equity
    paid = np.bincount(run.trades["exit_bar"], run.trades["costs"], len(equity)) / equity

    def period(first: int, end: int) -> dict[str, Any]:
        """Of the bars from `first`, which is measured from the close before it, up to `end`."""
        curve, exits = run.equity[max(first - 1, 0) : end], run.trades["exit_bar"]
        trades, periods = run.trades[(first <= exits) & (exits < end)], max(len(curve) - 1, 1)
        expected = trades, "forecast", periods, bars_per_year, correlation
        return {
            "return": curve[-1] / curve[0] - 1.0 if curve[0] > 0.0 else math.nan,
            "sharpe": annual_sharpe(curve, bars_per_year),
            "forecast": expected_annual_sharpe(*expected),
            "trades": len(trades),
            "gross_exposure": held[0, first:end].mean(),
            "turnover": traded[first:end].sum() * bars_per_year / periods,
            "cost_rate": paid[first:end].sum() * bars_per_year / periods,
        }

    first, years = int(fills["bar"][0]) if len(fills) else 0, index.year.to_numpy()
    starts = [first, *(first + 1 + np.flatnonzero(np.diff(years[first:])))]
    by_year = zip(starts, [*starts[1:], len(index)], strict=True) if len(fills) else ()
    since, written_off = max(first - 1, 0), fills[fills["written_off"] != 0]
    positions = zip(spread_names(run, run.open_trades), open_positions(run), strict=True)
    return {
        "book": {
            "first_trade": index[first] if len(fills) else None,
            **period(first, len(index)),
            **dict(zip(("low", "high"), annual_interval(run, bars_per_year, since), strict=True)),
            "max_gross_exposure": held[0].max(),
            "net_exposure": held[1, first:].mean(),
            "max_net_exposure": np.abs(held[1]).max(),
            "max_position": held[2].max(),
            "open_spreads": counts[first:].mean(),
            "correlation_factor": correlation,
            "beta": beta(period_returns(run.equity[since:]), _universe_returns(run)[since:]),
            "survivors_only": _survivors_only(run),
        },
        "selection": _selection(run),
        "years": {years[start]: period(start, end) for start, end in by_year},
        "write_offs": [
            {
                "time": index[fill["bar"]],
                "instrument": run.market.names[fill["instrument"]],
                **{name: fill[name] for name in ("size", "price")},
            }
            for fill in written_off
        ],
        "open_positions": [{"spread": name, **position} for name, position in positions],
    }


def _selection(run: Run) -> dict[str, Any] | None:
    """The JSON's "selection"; None where the spreads were named."""
    if run.mandate.spreads:
        return None
    index = run.market.legs[0].index
    reviews = [
        {
            "time": index[review["bar"]],
            **{name: review[name] for name in ("instruments", "candidates", "chosen")},
            "aside": ASIDE[review["aside"]] or None,
            **{name: dict(zip(KINDS, review[name], strict=True)) for name in ("t", "trust")},
        }
        for review in run.reviews
    ]
    counts = np.bincount(run.reviews["aside"], minlength=len(ASIDE))
    return {
        "stood_aside": dict(zip(ASIDE[1:], counts[1:], strict=True)),
        "least_t": LEAST_T,
        "reviews": reviews,
    }


def _universe_returns(run: Run) -> np.ndarray:
    """The mean return of the instruments that are present, of those with positive prices."""
    total, count = np.zeros((2, len(run.equity) - 1))
    for instrument, leg in enumerate(run.market.legs):
        if leg["close"].min() > 0.0:
            closes = last_closes(run, instrument)
            returns = closes[1:] / closes[:-1] - 1.0
            present = ~np.isnan(returns + leg["close"].to_numpy()[1:])
            total += np.where(present, returns, 0.0)
            count += present
    return total / np.maximum(count, 1.0)


def _survivors_only(run: Run) -> bool:
    """Whether every instrument still traded at the end."""
    tail = slice(-run.settings.max_absent - 1, None)
    for leg in run.market.legs:
        volume = np.asarray(leg.get("volume", np.zeros(len(leg))))
        padded = (volume[tail] == 0.0) & (volume > 0.0).any()
        if (np.isnan(leg["close"].to_numpy()[tail]) | padded).all():
            return False
    return True
