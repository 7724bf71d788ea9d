"""The result of a study."""

import dataclasses
import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ou_exits._io.files import PathLike
from ou_exits._version import __version__
from ou_exits.errors import SettingsError, suggest
from ou_exits.report.html.page import Page
from ou_exits.report.text.formats import plain
from ou_exits.settings import Settings
from ou_exits.settings.portfolio_file import PortfolioFile, write_portfolio_file
from ou_exits.stats.ratios import drawdown
from ou_exits.studies.exportable import Exportable
from ou_exits.studies.search import wording
from ou_exits.studies.search.charts import study_page
from ou_exits.studies.search.options import SearchOptions
from ou_exits.studies.search.outcome import Outcome
from ou_exits.studies.search.sums import score
from ou_exits.studies.search.trials import Trials

FORMAT_VERSION = 1


class StudyResult(Exportable):
    """What a search found, and how far to believe it. `study` returns one.

    With many markets, the figures that are not tables are those of `market`. Sharpe ratios are
    annual unless they are labelled otherwise. docs/studies.md explains every column.

    Attributes
    ----------
    edge, caveats
        The verdict: whether luck is ruled out, and what else may explain the profit.
    settings : Settings
        The winner.
    table, folds, markets : pandas.DataFrame
        A row for each trial, fold and market.
    equity, trades, sharpe
        The folds as one backtest.
    """

    def __init__(
        self,
        trials: Trials,
        options: SearchOptions,
        sums: np.ndarray,
        errors: dict[tuple[int, int], str],
        skipped: dict[str, str],
        outcome: Outcome,
        check: dict[str, Any] | None,
        resumed: int,
    ) -> None:
        self._trials, self._options, self._sums, self._errors = trials, options, sums, errors
        self._skipped, self._outcome, self._check, self._resumed = skipped, outcome, check, resumed
        self._walk = outcome.walks[outcome.lead]

    def __repr__(self) -> str:
        return f"<StudyResult of {self.market!r}: {len(self.table):,} trials, edge={self.edge}>"

    @property
    def edge(self) -> bool:
        """Whether the stitched out-of-sample result is more than luck would explain."""
        return self._outcome.edges[self._outcome.lead]

    @property
    def caveats(self) -> dict[str, str]:
        """What may explain that result's profit, by kind, such as "bounce" or "no_costs"."""
        return dict(self._walk.checks["caveats"])

    @property
    def market(self) -> str:
        """The name of the market with the strongest evidence out of sample."""
        return self._trials.subjects[self._outcome.lead].name

    @property
    def settings(self) -> Settings:
        """The winner: what the walk forward would trade next."""
        return self._trials.settings(self._walk.chosen)

    @property
    def equity(self) -> pd.Series:
        """The folds' equity, stitched together."""
        return self._walk.stitched.equity

    @property
    def trades(self) -> pd.DataFrame:
        """The folds' closed trades, with the columns of a backtest's."""
        return self._walk.stitched.trades

    @property
    def sharpe(self) -> pd.DataFrame:
        """The stitched result's Sharpe ratios, with the rows and columns of a backtest's."""
        return self._walk.stitched.sharpe

    @property
    def deflated_sharpe(self) -> float:
        """The confidence, from 0 to 1, that the in-sample best is more than the best of many."""
        return self._outcome.deflated[self._outcome.lead]

    @property
    def pbo(self) -> float:
        """The probability of backtest overfitting. At 0.5, choosing is no better than guessing."""
        return self._outcome.pbo[self._outcome.lead]

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each market and setting."""
        markets = range(len(self._trials.subjects))
        return pd.concat([self._market_table(market) for market in markets], ignore_index=True)

    @cached_property
    def folds(self) -> pd.DataFrame:
        """One row for each market and fold, with the setting that was chosen for it."""
        rows = [
            {"market": self._trials.subjects[market].name, **fold, **self._changes(fold["setting"])}
            for market, walk in self._outcome.walks.items()
            for fold in walk.folds
        ]
        whole = [name for name, values in self._searched.items() if values.dtype.kind == "i"]
        return pd.DataFrame(rows).astype(dict.fromkeys(["setting", *whole], "Int64"))

    @cached_property
    def markets(self) -> pd.DataFrame:
        """One row for each market, the strongest evidence first, with its winner."""
        outcome = self._outcome
        order = sorted(
            outcome.walks, key=lambda each: (each != outcome.lead, outcome.pvalues[each])
        )
        return pd.DataFrame([self._market_row(market) for market in order])

    def summary(self) -> str:
        """The report as plain text."""
        return wording.summary(self._figures)

    def to_dict(self) -> dict[str, Any]:
        """The report in the types of strict JSON: a missing or infinite figure is None."""
        return {**plain(self._figures), "trades": plain(self.trades), "table": plain(self.table)}

    def to_toml(self, path: PathLike, market: str | None = None) -> None:
        """Write the winner as a file for `--config`; a portfolio's holds its spreads and terms.

        Parameters
        ----------
        path : path
        market : str, optional
            The name of another market than the leading one.
        """
        winners = dict(zip(self.markets["market"], self.markets["setting"], strict=True))
        if market is not None and market not in winners:
            raise SettingsError(f"No market {market!r} was studied. {suggest(market, winners)}")
        settings = self._trials.settings(winners[market or self.market])
        if book := self._trials.subjects[0].book_arguments():
            write_portfolio_file(path, PortfolioFile(settings, **book))
        else:
            settings.to_toml(path)

    def _page(self) -> Page:
        own = self.table[self.table["market"] == self.market]
        return study_page(self._figures, own, self._walk)

    def _changes(self, setting: int | None) -> dict[str, Any]:
        space = self._trials.space
        return dict.fromkeys(space.names) if setting is None else space.changes(setting)

    @cached_property
    def _searched(self) -> pd.DataFrame:
        return pd.DataFrame(self._trials.space.rows, columns=self._trials.space.names)

    def _market_table(self, market: int) -> pd.DataFrame:
        subject, sums, train = (
            self._trials.subjects[market],
            self._sums[market],
            self._options.train,
        )
        walk = self._outcome.walks.get(market)
        table = self._searched.copy()
        table.insert(0, "market", subject.name)
        table.insert(1, "setting", table.index)
        table["trades"] = pd.array(score(sums, subject.edges, slice(None))[0], "Int64")
        spans = {
            "sharpe": slice(None),
            "early_sharpe": slice(train),
            "late_sharpe": slice(train, None),
        }
        for name, periods in spans.items():
            sharpe = score(sums, subject.edges, periods)[1]
            annual = sharpe * math.sqrt(walk.bars_per_year) if walk else math.nan
            table[name] = np.where(sharpe == 0.0, math.nan, annual)
        picks = [fold["setting"] for fold in walk.folds] if walk else []
        chosen = np.array([pick for pick in picks if pick is not None], int)
        table["times_chosen"] = np.bincount(chosen, minlength=len(table))
        table["error"] = [self._errors.get((market, setting)) for setting in range(len(table))]
        return table

    def _market_row(self, market: int) -> dict[str, Any]:
        outcome, walk = self._outcome, self._outcome.walks[market]
        return {
            "market": self._trials.subjects[market].name,
            "edge": outcome.edges[market],
            "caveats": "; ".join(walk.checks["caveats"].values()),
            "pvalue": outcome.pvalues[market],
            "out_of_sample": walk.stitched.sharpe.at["annual", "realized"],
            "trades": len(walk.stitched.trades),
            "in_sample": walk.best_sharpe,
            "deflated_sharpe": outcome.deflated[market],
            "pbo": outcome.pbo[market],
            "setting": walk.chosen,
            **self._changes(walk.chosen),
        }

    @cached_property
    def _figures(self) -> dict[str, Any]:
        outcome, walk, space = self._outcome, self._walk, self._trials.space
        subjects, equity = self._trials.subjects, walk.stitched.equity
        index = subjects[outcome.lead].market.legs[0].index
        annual = walk.stitched.sharpe.loc["annual"]
        figures = {
            "format": FORMAT_VERSION,
            "version": __version__,
            "edge": self.edge,
            "verdict": "",
            "caveats": self.caveats,
            "checks": {name: value for name, value in walk.checks.items() if name != "caveats"},
            "market": self.market,
            "portfolio": subjects[0].book_arguments(),
            "out_of_sample": {
                "sharpe": annual["realized"],
                "low": annual["low"],
                "high": annual["high"],
                "pvalue": outcome.pvalues[outcome.lead],
                "trades": len(walk.stitched.trades),
                "total_return": equity.iloc[-1] / equity.iloc[0] - 1.0,
                "max_drawdown": 0.0 - drawdown(equity.to_numpy()).min(),
                "costs": walk.stitched.trades["costs"].sum(),
            },
            "in_sample": {
                "sharpe": walk.best_sharpe,
                "trades": walk.best_trades,
                "changes": space.changes(walk.best),
                "best_by_luck": outcome.best_by_luck * math.sqrt(walk.bars_per_year),
            },
            "deflated_sharpe": self.deflated_sharpe,
            "pbo": self.pbo,
            "sharpe": walk.stitched.sharpe.to_dict("index"),
            "winner": {"changes": space.changes(walk.chosen), "on_latest": walk.chosen_on_latest},
            "settings": self.settings.to_dict(),
            "check": self._check,
            "searched": space.names,
            "plan": dataclasses.asdict(self._options),
            "trials": {
                "settings": len(space),
                "asked": space.asked,
                "total": len(space) * len(subjects),
                "distinct": outcome.distinct,
                "failed": len(self._errors),
                "resumed": self._resumed,
            },
            "folds": self.folds,
            "markets": self.markets,
            "failures": [
                *({"market": n, "changes": {}, "error": why} for n, why in self._skipped.items()),
                *(
                    {
                        "market": subjects[market].name,
                        "changes": space.changes(setting),
                        "error": why,
                    }
                    for (market, setting), why in self._errors.items()
                ),
            ],
            "data": {
                "names": subjects[outcome.lead].market.names,
                "bars": len(index),
                "start": index[0],
                "end": index[-1],
                "bars_per_year": walk.bars_per_year,
                "notes": [note for subject in subjects for note in subject.market.notes],
            },
        }
        figures = plain(figures)
        return {**figures, "verdict": wording.verdict(figures)}
