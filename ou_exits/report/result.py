"""The result of a run."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ou_exits._io.files import PathLike
from ou_exits.book.run import Run
from ou_exits.marketdata import bars_per_year
from ou_exits.marketdata.notes import listed
from ou_exits.report.contents import contents
from ou_exits.report.exports import export, export_table
from ou_exits.report.figures import account, expectations
from ou_exits.report.figures.benchmark import Benchmark, against, read_benchmark
from ou_exits.report.figures.checks import self_checks
from ou_exits.report.figures.correlation import correlation_factor
from ou_exits.report.figures.luck import PATHS, Luck, LuckTests
from ou_exits.report.figures.returns import returns_by, statistics
from ou_exits.report.figures.swap import swapped
from ou_exits.report.figures.trades import pnl, trade_table
from ou_exits.report.html.document import first_screen
from ou_exits.report.html.page import Page
from ou_exits.report.html.plot import stacked
from ou_exits.report.html.spread_page import spread_page
from ou_exits.report.html.time_charts import Chart, equity_chart, price_chart
from ou_exits.report.html.timeline import fit_lines
from ou_exits.report.text.formats import plain
from ou_exits.report.text.layout import Section, text_report
from ou_exits.report.text.sections import sections, subtitle, title
from ou_exits.report.text.verdict import Figures
from ou_exits.settings import Settings
from ou_exits.stats.ratios import period_returns
from ou_exits.trading.forecast.outlook import with_model


class Result:
    """What a run earned, beside what was expected of it.

    `backtest`, paper trading and `OUAnalyzer` return one. Each figure is worked out when it is
    first asked for. Returns, drawdowns and shares are fractions, and P&L and costs are money.
    docs/report.md explains every column and key.

    Examples
    --------
    >>> result = ox.backtest(ox.simulate(2000), engine="fast", commission=0.0005)
    >>> print(result.summary())
    >>> result.stats()["sortino"], result.trades["pnl"].sum()
    """

    def __init__(self, run: Run) -> None:
        self._run = run

    def __repr__(self) -> str:
        run = self._run
        return f"<Result of {run.market.names}: {len(run.equity)} bars, {len(run.trades)} trades>"

    @property
    def settings(self) -> Settings:
        """The settings of the run."""
        return self._run.settings

    @cached_property
    def equity(self) -> pd.Series:
        """The account's value at each bar's close, with open positions marked to market."""
        return self._equity.rename("equity")  # a copy, which pandas 3 makes only on a write

    @cached_property
    def returns(self) -> pd.Series:
        """The equity's simple return into each bar after the first, as quantstats takes it."""
        return pd.Series(period_returns(self._run.equity), self._index[1:], name="returns")

    @cached_property
    def monthly_returns(self) -> pd.Series:
        """The return of each calendar month."""
        return returns_by(self._equity, "M")

    @cached_property
    def yearly_returns(self) -> pd.Series:
        """The return of each calendar year."""
        return returns_by(self._equity, "Y")

    @cached_property
    def trades(self) -> pd.DataFrame:
        """The closed trades, one a row."""
        return trade_table(self._records, self._run.legs, self._index)

    @cached_property
    def sharpe(self) -> pd.DataFrame:
        """Sharpe ratios, in the rows "paper" (per time held), "per_trade" and "annual".

        The columns are model, forecast, realized, and its 95% interval from low to high.
        """
        return expectations.sharpe_table(
            self._run, self._records, self._bars_per_year, self._correlation
        )

    @cached_property
    def exits(self) -> pd.DataFrame:
        """Rows take, stop and horizon (shares) and bars_held (a mean); columns as in `sharpe`."""
        return expectations.exit_table(self._run, self._records)

    @cached_property
    def bridge(self) -> pd.DataFrame:
        """Steps from the model's per-trade Sharpe to the realized; columns change and sharpe."""
        return expectations.bridge_table(self._records, self.settings)

    def stats(self, benchmark: Any = None) -> pd.Series:
        """The usual statistics: CAGR, Sharpe, Sortino, Calmar, profit factor, drawdowns and more.

        Parameters
        ----------
        benchmark : path, DataFrame, Series or str, optional
            Prices, returns, or the name of a traded instrument. It adds the benchmark's own
            figures, beta, alpha, correlation and the information ratio.

        Returns
        -------
        pandas.Series
            By name. Ratios and volatility are annual, with no risk-free rate.
        """
        figures = account.performance(self._run, self._bars_per_year)
        figures = statistics(self._equity, pnl(self._run.trades), figures, self._bars_per_year)
        if held := self._benchmark(benchmark):
            figures |= against(self._equity, held)
        return pd.Series(figures, dtype=float, name="stats")

    def plot(self, benchmark: Any = None) -> Any:
        """Chart the equity against its forecast, the drawdown, and the trades.

        Parameters
        ----------
        benchmark : optional
            As in `stats`.

        Returns
        -------
        plotly.graph_objects.Figure
            A notebook shows it. In a script, call its `show()`.
        """
        charts = [self._equity_chart(self._benchmark(benchmark)), self._lower_chart()]
        return stacked(listed(self._run.market.names, 3), charts)

    def luck(self, paths: int = PATHS, seed: int = 0) -> Luck:
        """How often the same settings do as well on paths like these with the reversion removed.

        Parameters
        ----------
        paths : int
            How many such paths to trade. The p-value is at least 1 / (paths + 1).
        seed : int
            Of their random signs.

        Returns
        -------
        Luck
            With `pvalue`, the `realized` annual Sharpe, and those of the `surrogates`.
        """
        return self._luck_tests.measure(paths, seed)

    def summary(self, *, luck: int | Luck | None = None, benchmark: Any = None) -> str:
        """The report as plain text.

        Parameters
        ----------
        luck : int or Luck, optional
            Paths for the test of luck, 0 for no test, or what `luck()` returned. By default, as
            many as are quick.
        benchmark : optional
            As in `stats`.
        """
        figures = self._figures(luck, benchmark)
        parts = self._sections(figures).values()
        return text_report(title(figures), subtitle(figures), figures["verdict"], parts)

    def to_dict(self, *, luck: int | Luck | None = None, benchmark: Any = None) -> dict[str, Any]:
        """The report in the types of strict JSON: a missing or infinite figure is None.

        Parameters
        ----------
        luck, benchmark : optional
            As in `summary`.
        """
        return {**self._figures(luck, benchmark), "trades": plain(self.trades)}

    def to_html(
        self, path: PathLike | None = None, *, luck: int | Luck | None = None, benchmark: Any = None
    ) -> str | None:
        """Write the report as one HTML file that works offline.

        Parameters
        ----------
        path : path, optional
            Without one, the page's text is returned.
        luck, benchmark : optional
            As in `summary`.
        """

        def page() -> str:
            held = self._benchmark(benchmark)
            figures = self._figures(luck, held)
            top = first_screen(figures, self._equity_chart(held))
            return self._finish_page(top, figures, self._luck_tests.outcome(luck)).html()

        return export(path, page)

    def to_csv(self, path: PathLike) -> None:
        """Write `trades` to a CSV file, or to a workbook if the name ends in .xlsx.

        Parameters
        ----------
        path : path
            A file of prices there is never replaced.
        """
        export_table(path, self.trades)

    def _repr_html_(self) -> str:
        figures = self._figures(None, None)
        page = first_screen(figures, self._equity_chart(None))
        for name, part in self._sections(figures).items():
            if name not in ("bridge", "exits", "years"):
                page.section(part)
        return page.snippet()

    @property
    def _index(self) -> pd.DatetimeIndex:
        return self._run.market.legs[0].index

    @cached_property
    def _equity(self) -> pd.Series:
        """Kept, because pandas copies on a write only while another Series shares the values."""
        return pd.Series(self._run.equity, index=self._index, copy=False)

    @cached_property
    def _records(self) -> np.ndarray:
        return with_model(self._run.trades)

    @cached_property
    def _bars_per_year(self) -> float:
        return bars_per_year(self._index) if len(self._index) > 1 else math.nan

    @cached_property
    def _correlation(self) -> float:
        return correlation_factor(self._run)

    @cached_property
    def _checks(self) -> Figures:
        return self_checks(self._run)

    @cached_property
    def _luck_tests(self) -> LuckTests:
        return LuckTests(self._run, self._bars_per_year)

    @cached_property
    def _swapped(self) -> "Result | None":
        other = swapped(self._run) if len(self._run.trades) else None
        return Result(other) if other and self._luck_tests.repeatable else None

    def _benchmark(self, source: Any) -> Benchmark | None:
        return None if source is None else read_benchmark(source, self._run.market)

    def _figures(self, luck: int | Luck | None, benchmark: Any) -> Figures:
        held = self._benchmark(benchmark)
        return contents(self, self._luck_tests.outcome(luck), held)

    def _equity_chart(self, benchmark: Benchmark | None) -> Chart:
        return equity_chart(self._run, self._records, benchmark, self._correlation)

    # A portfolio has its own of these.

    def _more_figures(self) -> Figures:
        return {}

    def _sections(self, figures: Figures) -> dict[str, Section]:
        return sections(figures)

    def _finish_page(self, page: Page, figures: Figures, luck: Luck | str) -> Page:
        return spread_page(page, self._run, self._records, self.trades, figures, luck)

    def _lower_chart(self) -> Chart:
        return price_chart(self._run, fit_lines(self._run, range(0)), range(len(self._index)))
