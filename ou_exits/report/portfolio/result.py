"""The result of a book of spreads."""

from functools import cached_property

import pandas as pd

from ou_exits.report.figures.holdings import net_positions
from ou_exits.report.figures.luck import Luck
from ou_exits.report.figures.trades import trade_table
from ou_exits.report.html.page import Page
from ou_exits.report.html.time_charts import Chart
from ou_exits.report.portfolio.charts import exposure_chart
from ou_exits.report.portfolio.figures import book_figures
from ou_exits.report.portfolio.page import book_page
from ou_exits.report.portfolio.spreads import spread_names, spread_table
from ou_exits.report.portfolio.text import book_sections, book_warnings
from ou_exits.report.result import Result
from ou_exits.report.text.layout import Section
from ou_exits.report.text.verdict import Figures


class PortfolioResult(Result):
    """What a book of spreads earned. It has all that a `Result` has, and the tables below.

    Attributes
    ----------
    trades, fills, positions, spreads : pandas.DataFrame

    Examples
    --------
    >>> book = ox.portfolio(ox.simulate_universe(), commission=0.0003)
    >>> best = book.spreads["pnl"].idxmax()
    >>> book.trades[book.trades["spread"] == best]
    """

    def __repr__(self) -> str:
        run = self._run
        counts = len(self.spreads), len(run.equity), len(run.trades)
        return "<PortfolioResult of {} spreads: {} bars, {} trades>".format(*counts)

    @cached_property
    def trades(self) -> pd.DataFrame:
        """The closed trades in the order of their exits, one a row, each with its `spread`."""
        table = trade_table(self._records, self._run.legs, self._index)
        table.insert(1, "spread", spread_names(self._run, self._records))
        return table

    @cached_property
    def fills(self) -> pd.DataFrame:
        """What reached the market, after netting.

        The columns are time, instrument, size (signed units), price, costs (money), and
        written_off, which marks a delisted instrument closed at its last price.
        """
        fills = self._run.fills
        columns = {
            "time": self._index.array.take(fills["bar"]),
            "instrument": pd.Index(self._run.market.names).array.take(fills["instrument"]),
            **{name: fills[name] for name in ("size", "price", "costs")},
            "written_off": fills["written_off"] != 0,
        }
        return pd.DataFrame(columns)

    @cached_property
    def positions(self) -> pd.DataFrame:
        """Signed units held at each close: a row a bar, and a column an instrument."""
        held = dict(net_positions(self._run))
        columns = {name: held.get(n, 0.0) for n, name in enumerate(self._run.market.names)}
        return pd.DataFrame(columns, self._index)

    @cached_property
    def spreads(self) -> pd.DataFrame:
        """A row a spread, by name: its legs, when it was chosen and dropped, and what it earned.

        `kind` is basket, pair or single, or "given" if you named it. `chosen` is the first bar on
        which it could signal, and `dropped` the first after its last spell, or NaT; a position
        held then leaves by its exits. `forecast` and `realized` are per-trade Sharpe ratios.
        `pnl`, which counts an open position, `forecast_pnl` and `costs` are money.
        """
        return spread_table(self._run)

    @property
    def _swapped(self) -> None:
        return None

    def _more_figures(self) -> Figures:
        more = book_figures(self._run, self._bars_per_year, self._correlation)
        return {**more, "warnings": book_warnings(more), "spreads": self.spreads.reset_index()}

    def _sections(self, figures: Figures) -> dict[str, Section]:
        return book_sections(figures)

    def _finish_page(self, page: Page, figures: Figures, luck: Luck | str) -> Page:
        return book_page(page, self._run, self.trades, figures, luck)

    def _lower_chart(self) -> Chart:
        return exposure_chart(self._run)
