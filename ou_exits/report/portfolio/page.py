"""A portfolio's HTML report, below its first screen."""

import numpy as np
import pandas as pd

from ou_exits.book.run import Run
from ou_exits.marketdata.notes import counted
from ou_exits.report.figures.luck import Luck
from ou_exits.report.html.document import add_section, add_settings, add_trade_table, add_trades
from ou_exits.report.html.page import Page
from ou_exits.report.portfolio import charts
from ou_exits.report.portfolio.text import SPREAD, book_sections, extremes, ranked, table
from ou_exits.report.text.formats import number
from ou_exits.report.text.verdict import Figures

_TRADES_OF_A_SPREAD = 100


def book_page(
    page: Page, run: Run, trades: pd.DataFrame, figures: Figures, luck: Luck | str
) -> Page:
    """Finish the page. `trades` is the table that users see."""
    for name, part in book_sections(figures).items():
        if name == "book":
            page.section(part, [charts.exposure_chart(run)], 260)
        elif name == "years" and len(figures["years"]) > 1:
            page.section(part, [charts.years_chart(figures["years"])], 260)
        elif name == "spreads":
            page.heading(part.title)
            _add_spreads(page, run, trades, figures)
        else:
            add_section(page, name, part, figures, luck)
    add_trades(page, trades)
    add_settings(page, figures)
    return page


def _add_spreads(page: Page, run: Run, trades: pd.DataFrame, figures: Figures) -> None:
    for name, row in extremes(figures["spreads"]).items():
        rows = np.flatnonzero(trades["spread"] == name)
        earned, forecast = (number(row[key], "+,.0f") for key in ("pnl", "forecast_pnl"))
        with page.folded(f"{name}: {earned} in {counted(len(rows), 'trade')}, forecast {forecast}"):
            page.chart(charts.spread_chart(run, rows), 380)
            latest = trades.iloc[rows[-_TRADES_OF_A_SPREAD:]].drop(columns="spread")
            add_trade_table(page, latest, row["legs"])
    every = ranked(figures["spreads"])
    with page.folded(f"All that traded: {counted(len(every), 'spread')}"):
        page.table(*table(every, SPREAD))
