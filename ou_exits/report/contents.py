"""Everything that a report says, as the one dict from which its text, JSON and page are made."""

import hashlib
from typing import TYPE_CHECKING, Any

import numpy as np

from ou_exits._version import __version__
from ou_exits.book.tape import seconds
from ou_exits.marketdata import Market
from ou_exits.report.figures import account, expectations
from ou_exits.report.figures.benchmark import Benchmark, against
from ou_exits.report.figures.luck import LEVEL, Luck, luck_figures, seldom_traded
from ou_exits.report.figures.returns import drawdown_table, returns_by
from ou_exits.report.figures.swap import swap_check
from ou_exits.report.figures.trades import planned
from ou_exits.report.text.caveats import IMPRECISE, swap_clause
from ou_exits.report.text.formats import plain
from ou_exits.report.text.verdict import Figures, edge, verdict
from ou_exits.stats.intervals import MIN_TRADES

if TYPE_CHECKING:
    from ou_exits.report.result import Result

FORMAT_VERSION = 1
_DRAWDOWNS = 5


def contents(result: "Result", luck: Luck | str, benchmark: Benchmark | None) -> Figures:
    """`Result.to_dict` without the trades. `luck` is the test's outcome, or why there is none."""
    run, scaled, equity = result._run, planned(result._records), result._equity
    checks = dict(result._checks)
    checks["swapped_return"], swap_caveat = _swap_check(result, luck)
    caveats = checks.pop("caveats") | swap_caveat
    if seldom_traded(luck) and result.sharpe["low"]["annual"] <= 0.0:
        caveats["imprecise"] = IMPRECISE
    figures = {
        "format": FORMAT_VERSION,
        "version": __version__,
        "engine": run.engine,
        "verdict": "",
        "edge": "",
        "caveats": caveats,
        "too_few_trades": len(scaled) < MIN_TRADES,
        "sharpe": result.sharpe.to_dict("index"),
        "random_walk_sharpe": expectations.RANDOM_WALK_SHARPE,
        "unsolved_trades": np.isnan(scaled["model_mean"]).sum(),
        "luck": luck_figures(luck, chooses=not run.mandate.spreads),
        "checks": checks,
        "bridge": result.bridge.to_dict("index"),
        "exits": result.exits.to_dict("index"),
        "performance": account.performance(run, result._bars_per_year),
        "stats": result.stats().to_dict(),
        "yearly_returns": returns_by(equity, "Y").to_dict(),
        "monthly_returns": returns_by(equity, "M").to_dict(),
        "drawdowns": drawdown_table(equity)[:_DRAWDOWNS],
        "benchmark": benchmark
        and {
            "name": benchmark.name,
            "start": equity.index[benchmark.bars[0]],
            "end": equity.index[benchmark.bars[-1]],
            **against(equity, benchmark),
        },
        "open_position": account.open_position(run),
        "blocked": run.blocked,
        "data": {
            **data_figures(run.market, result._bars_per_year),
            "fingerprint": _fingerprint(run.market),
        },
        "settings": run.settings.to_dict(),
        **result._more_figures(),
    }
    figures = plain(figures)
    return {**figures, "verdict": verdict(figures), "edge": edge(figures)}


def data_figures(market: Market, bars_per_year: float) -> dict[str, Any]:
    """Which bars were traded, and the notes on them."""
    index = market.legs[0].index
    return {
        "names": market.names,
        "bars": len(index),
        "start": index[0],
        "end": index[-1],
        "bars_per_year": bars_per_year,
        "notes": market.notes,
    }


def _swap_check(result: "Result", luck: Luck | str) -> tuple[float, dict[str, str]]:
    """`swap_check`, with a caveat too if only one order of the legs is more than luck."""
    other = result._swapped
    change, caveat = swap_check(result._run, other._run if other else None)
    if other and not caveat and change > 0.0 and isinstance(luck, Luck):
        pvalue = other.luck(luck.paths, luck.seed).pvalue
        if (pvalue <= LEVEL) != (luck.pvalue <= LEVEL):
            caveat = {"swapped": swap_clause(change, pvalue)}
    return change, caveat


def _fingerprint(market: Market) -> str:
    """The start of a SHA-256 of the stamps and the prices; a pair's highs and lows are unused."""
    digest = hashlib.sha256(seconds(market.legs[0].index).astype("<f8").data)
    for leg in market.legs:
        for name in (
            ("open", "high", "low", "close") if len(market.legs) == 1 else ("open", "close")
        ):
            digest.update(np.ascontiguousarray(leg[name], "<f8").data)
    return digest.hexdigest()[:16]
