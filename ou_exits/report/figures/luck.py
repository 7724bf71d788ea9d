"""Is it luck? The whole pipeline is run again on paths that do not revert."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ou_exits._io.progress import reporting
from ou_exits.book.run import Run
from ou_exits.errors import OUExitsError
from ou_exits.marketdata import Market
from ou_exits.report.figures.surrogates import surrogates
from ou_exits.settings.kinds import Number, checked
from ou_exits.solver.table.stored import load_table, table_rule
from ou_exits.stats.ratios import annual_sharpe
from ou_exits.trading.records import Trade

PATHS = 199
LEVEL = 0.05  # the report calls a result more than luck at this p-value or less

# Paths that a report tries unasked, and the most work x paths that it spends on so many. Work is
# counted in bars of one spread. A book, which takes longer itself, may also try fewer.
_BUDGETS = {PATHS: 1_200_000, 99: 6_000_000}
_BOOK_BUDGETS = {**_BUDGETS, 39: 30_000_000, 19: 250_000_000}
_OVERHEAD = 3_000  # setting up a path
_SOLVE = 100_000  # a plan that is not in the solver's table
_CHOOSING = 8  # a bar of one instrument, where the book chooses its spreads
_ENOUGH = 3  # a book's unasked test ends when so many paths more than LEVEL allows did as well
_PATHS = Number(1, 1_000_000, whole=True)
_SEED = Number(0, whole=True)
_NOT_REPEATABLE = (
    "The test of luck cannot repeat this run: its bars and settings alone give other trades, as "
    "they do after a strategy subclass, a sizer or broker of your own, or a warm-up. Test the "
    'plain settings with engine="fast".'
)


@dataclass(frozen=True, eq=False)
class Luck:
    """How a run's annual Sharpe ranks among those of its surrogates, where a flat one counts as 0.

    Attributes
    ----------
    pvalue : float
        The share of all paths, the real one included, that did at least as well.
    paths, seed : int
        How many surrogate paths were traded, and the seed of their signs.
    realized : float
        The run's own annual Sharpe.
    surrogates : numpy.ndarray
        Each surrogate's annual Sharpe.
    """

    pvalue: float
    paths: int
    seed: int
    realized: float
    surrogates: np.ndarray = field(repr=False)


class LuckTests:
    """A run's tests of luck, each made once."""

    def __init__(self, run: Run, bars_per_year: float) -> None:
        self._run, self._bars_per_year = run, bars_per_year
        self._made: dict[tuple[int, int, bool], Luck] = {}

    @cached_property
    def repeatable(self) -> bool:
        """Whether the fast engine gives this run again from its bars and settings."""
        return _same_trading(self._run, _repeated(self._run, _all_bars(self._run)))

    def measure(self, paths: int, seed: int, stop_early: bool = False) -> Luck:
        """The test on so many paths."""
        paths = checked("The test of luck's paths", _PATHS, paths)
        seed = checked("The test of luck's seed", _SEED, seed)
        if not self.repeatable:
            raise OUExitsError(_NOT_REPEATABLE)
        if (request := (paths, seed, stop_early)) not in self._made:
            self._made[request] = _measure(self._run, self._bars_per_year, *request)
        return self._made[request]

    def outcome(self, asked: int | Luck | None) -> Luck | str:
        """The test for a report's `luck` argument, or why there is none."""
        if isinstance(asked, Luck):
            return asked
        if asked is None and not len(self._run.trades):
            return "Not tested: there are no trades."
        paths = affordable_paths(self._run) if asked is None else asked
        if paths == 0:
            paths = min(_BOOK_BUDGETS) if _is_book(self._run) else PATHS
            return f"Not tested. Ask for it with --luck {paths}, or luck={paths} in Python."
        if not self.repeatable:
            return _NOT_REPEATABLE
        return self.measure(paths, 0, stop_early=asked is None and _is_book(self._run))


def affordable_paths(run: Run) -> int:
    """How many paths a report tries unasked: by the size of the work, never by the clock."""
    budgets = _BOOK_BUDGETS if _is_book(run) else _BUDGETS
    spreads = len(run.mandate.spreads) or _CHOOSING * len(run.market.legs)
    work = len(_all_bars(run).legs[0]) * spreads + _OVERHEAD
    if _paths_for(work, budgets) and run.settings.rule == "heat" and not run.settings.is_annual:
        work += _SOLVE * sum(map(_off_table, run.trades))
    return _paths_for(work, budgets)


def _is_book(run: Run) -> bool:
    return len(run.mandate.spreads) != 1


def _paths_for(work: int, budgets: dict[int, int]) -> int:
    return next((paths for paths, budget in budgets.items() if paths * work <= budget), 0)


def _off_table(trade: Trade) -> bool:
    plan = trade["theta"], trade["horizon"], -trade["stop"], trade["cost"]
    return math.isnan(table_rule(load_table(), *plan)[0])


def _all_bars(run: Run) -> Market:
    return run.history or run.market


def _repeated(run: Run, market: Market) -> Run:
    """Its equity, and its trades' entry and exit bars, are on the run's own clock."""
    from ou_exits.engine.runner import run_fast

    again = run_fast(market, run.settings, False, run.mandate, warm_up=run.warm_up)
    if cut := len(again.equity) - len(run.equity):
        for name in ("entry_bar", "exit_bar"):
            again.trades[name] -= cut
        return replace(again, equity=again.equity[cut:])
    return again


def _measure(run: Run, bars_per_year: float, paths: int, seed: int, stop_early: bool) -> Luck:
    """Rank the run among `paths` surrogates. A run that never traded has the p-value 1.

    Stopping once the test has failed leaves the p-value valid (Besag and Clifford, 1991).
    """
    realized, scores, as_good = annual_sharpe(run.equity, bars_per_year), [], 0
    markets = surrogates(_all_bars(run), run.settings.log_prices or not run.mandate.spreads, seed)
    with reporting(_is_book(run), "Testing for luck") as advance:
        for done in range(1, paths + 1):
            score = annual_sharpe(_repeated(run, next(markets)).equity, bars_per_year)
            scores.append(0.0 if math.isnan(score) else score)
            as_good += not scores[-1] < realized - 1e-9
            advance(done, paths)
            if stop_early and as_good + 1 >= LEVEL * (paths + 1) + _ENOUGH:
                break
    return Luck((as_good + 1) / (done + 1), done, seed, realized, np.array(scores))


def seldom_traded(luck: Luck | str) -> bool:
    """Whether the test passed against paths that mostly never traded, as any profit would."""
    if isinstance(luck, str) or luck.pvalue > LEVEL:
        return False
    return 2 * int(np.count_nonzero(luck.surrogates)) < luck.paths


def luck_figures(luck: Luck | str, chooses: bool = False) -> dict[str, Any]:
    """The report's entry for a test's outcome, or for the reason why there is none."""
    if isinstance(luck, str):
        return {"pvalue": None, "paths": 0, "seed": None, "note": luck}
    as_good = round(luck.pvalue * (luck.paths + 1)) - 1
    anew = ", choosing their spreads anew," * chooses
    idle = f" On {np.sum(luck.surrogates == 0):,} they never traded." * seldom_traded(luck)
    note = (
        f"p = {luck.pvalue:.2g}: on {as_good:,} of {luck.paths:,} paths like this one with the "
        f"reversion removed, the same settings{anew} reached as high an annual Sharpe.{idle} That "
        "holds for settings chosen in advance, not for the best of many tried."
    )
    return {"pvalue": luck.pvalue, "paths": luck.paths, "seed": luck.seed, "note": note}


def _same_trading(run: Run, again: Run) -> bool:
    names = ("entry_bar", "exit_bar", "side", "reason")
    return all(np.array_equal(run.trades[name], again.trades[name]) for name in names) and bool(
        np.abs(run.equity - again.equity).max() <= 1e-7 * np.abs(run.equity).max()
    )
