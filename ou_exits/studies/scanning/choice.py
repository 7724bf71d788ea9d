"""A scan by a portfolio's selector: the spreads that it would choose now, and its record."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ou_exits._io.progress import Advance
from ou_exits.book.desk import latest_choice
from ou_exits.book.mandate import Mandate
from ou_exits.marketdata import Market
from ou_exits.marketdata.notes import counted, show_time
from ou_exits.portfolios import trade_portfolio
from ou_exits.report.html.page import Page
from ou_exits.report.portfolio.text import book_sections
from ou_exits.report.text.formats import number
from ou_exits.report.text.layout import Section
from ou_exits.report.text.selection import REASONS
from ou_exits.selection.candidates import KINDS
from ou_exits.selection.selector import ASIDE
from ou_exits.settings import Settings
from ou_exits.studies.scanning.result import ScanResult

_COLUMNS = ["rank", "market", "kind", "selected", "half_life", "forecast_sharpe", "weights"]


class SelectorScan(ScanResult):
    """The selection after the last bar. Earlier ones are traded, to show what they were worth."""

    _TITLE = "Scan by the portfolio's selector"
    _COMMAND_NOTE = "This goes on choosing in the same way, and tests the record for luck."

    def __init__(
        self, market: Market, settings: Settings, mandate: Mandate, command: str, advance: Advance
    ) -> None:
        self._record = trade_portfolio(
            market, settings, mandate, progress=lambda done, bars: advance(done, 2 * bars)
        )
        chosen = latest_choice(
            market, settings, mandate, lambda done, bars: advance(bars + done, 2 * bars)
        )
        self._review, self._market = chosen.review, market
        self._figures = self._record.to_dict(luck=0)
        self.settings, self.split, self.failures = settings, market.legs[0].index[-1], {}
        self.command = command
        rows = [
            (
                n + 1,
                spread.name,
                KINDS[chosen.kinds[n]],
                True,
                math.log(0.5) / np.log1p(-chosen.filters["decay"][n]),
                chosen.sharpe[n],
                " ".join(f"{w:+.3g}" for w in chosen.filters["weights"][n][: len(spread.legs)]),
            )
            for n, spread in enumerate(chosen.spreads)
        ]
        self.table = pd.DataFrame(rows, columns=_COLUMNS).astype({"selected": bool})

    @property
    def _tried(self) -> int:
        return int(self._review["candidates"])

    def _subtitle(self) -> str:
        names, bars = self._market.names, len(self._market.legs[0])
        return (
            f"{counted(len(names), 'instrument')} on {counted(bars, 'bar')}; chosen after "
            f"{show_time(self.split)}"
        )

    def _verdict(self) -> str:
        now = f"{len(self.table):,} of {counted(self._tried, 'candidate')} should pay their costs"
        if self.table.empty:
            now = f"Nothing selected: {REASONS[ASIDE[self._review['aside']]]}"
        if not self._figures["performance"]["trade_count"]:
            return f"{now}. Earlier selections made no trade, so there is no record to judge."
        return f"{now}. The record of earlier selections, out of sample: {self._figures['verdict']}"

    def _sections(self, top: int) -> list[Section]:
        rows = [
            [row.market, row.kind, number(row.half_life, ",.1f"), number(row.forecast_sharpe)]
            for row in self.table.head(top).itertuples()
        ]
        note = "The forecast is the annual Sharpe of the spread alone, after costs."
        ranking = [Section("Ranking", rows, ("", "", "half-life", "forecast"), 2, [note])]
        record = book_sections(self._figures)
        shown = ("warnings", "selection", "checks", "data_notes")
        return ranking * bool(rows) + [record[name] for name in shown if name in record]

    def _more_figures(self) -> dict[str, Any]:
        figures = self._figures
        record = {name: figures[name] for name in ("edge", "book", "checks", "selection")}
        return {"caveats": figures["caveats"], "record": record, "notes": self._market.notes}

    def _draw(self, page: Page) -> None:
        page.heading("The record of earlier selections")
        page.chart(self._record.plot())
