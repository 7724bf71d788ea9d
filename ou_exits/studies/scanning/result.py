"""The result of a scan."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ou_exits._version import __version__
from ou_exits.marketdata import DataNote
from ou_exits.marketdata.notes import counted, show_time
from ou_exits.report.figures.luck import LEVEL
from ou_exits.report.html.page import AMBER, BLUE, Page
from ou_exits.report.html.time_charts import Chart
from ou_exits.report.text.formats import number, plain
from ou_exits.report.text.layout import Section, text_report
from ou_exits.settings import Settings
from ou_exits.studies.exportable import Exportable
from ou_exits.studies.search.wording import listed

FORMAT_VERSION = 1
TOP = 15
_ON_THE_PAGE = 500
_TITLE = "Scan for reversion"


class ScanResult(Exportable):
    """Instruments and pairs, ranked on the early period. docs/studies.md explains the columns.

    table: one row for each, in rank order.
    failures: the reason for each file, instrument or pair that was left out, by name. The
        pairs of such an instrument are not listed.
    split: the first moment of the late period.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        failures: dict[str, str],
        split: pd.Timestamp,
        settings: Settings,
        notes: Sequence[DataNote],
    ) -> None:
        self.table, self.failures, self.split, self.settings = table, failures, split, settings
        self._notes = notes

    def __repr__(self) -> str:
        return f"<ScanResult: {len(self.selected)} selected of {len(self.table)}>"

    @property
    def selected(self) -> pd.DataFrame:
        """The rows whose early evidence of reversion survives the correction."""
        return self.table[self.table["selected"]]

    def summary(self, top: int = TOP) -> str:
        """The report as plain text, with the first `top` rows."""
        return text_report(_TITLE, self._subtitle(), self._verdict(), self._sections(top))

    def to_dict(self) -> dict[str, Any]:
        """The report in the types of strict JSON: a missing or infinite figure is None."""
        figures = {
            "format": FORMAT_VERSION,
            "version": __version__,
            "verdict": self._verdict(),
            "split": self.split,
            "tried": len(self.table),
            "selected": self.selected["market"],
            "table": self.table,
            "failures": [{"market": name, "error": why} for name, why in self.failures.items()],
            "notes": self._notes,
            "settings": self.settings.to_dict(),
        }
        return plain(figures)

    def _page(self) -> Page:
        page = Page(_TITLE, self._subtitle())
        page.verdict(self._verdict())
        page.heading("Forecast against what followed")
        page.chart(self._chart(), 400)
        for section in self._sections(_ON_THE_PAGE):
            page.section(section)
        return page

    def _subtitle(self) -> str:
        pairs = int(self.table["b"].notna().sum())
        return (
            f"{counted(len(self.table) - pairs, 'instrument')} and {counted(pairs, 'pair')}; "
            f"ranked before {show_time(self.split)} and scored from then on"
        )

    def _verdict(self) -> str:
        selected, tried = self.selected, f"{len(self.table):,}"
        if selected.empty:
            return (
                f"Nothing selected: of {tried} tried, none shows more early reversion than chance "
                "gives among so many."
            )
        return (
            f"{len(selected):,} of {tried} showed more early reversion than chance gives among so "
            f"many. In the late period their mean annual Sharpe was "
            f"{number(selected['late_sharpe'].fillna(0.0).mean())}, and "
            f"{selected['confirmed'].sum():,} earned more than luck would explain."
        )

    def _sections(self, top: int) -> list[Section]:
        rows = [
            [
                row.market,
                "confirmed" if row.confirmed else "selected" * row.selected,
                "<0.001" if row.corrected_pvalue < 0.001 else number(row.corrected_pvalue, ".3f"),
                number(row.half_life, ",.1f"),
                number(row.forecast_sharpe),
                number(row.late_sharpe),
                f"{row.late_trades:,}",
            ]
            for row in self.table[self.table["reverting_leg"].isna()].head(top).itertuples()
        ]
        notes = [
            f"p is the early unit-root p-value, corrected for the number tried; {LEVEL:g} or less "
            "selects. The forecast is the annual Sharpe expected of the early trades. The late "
            "period plays no part in the order."
        ]
        if echoes := int(self.table["reverting_leg"].notna().sum()):
            notes.append(
                f"Ranked last: {counted(echoes, 'pair')} whose evidence is only that of one leg."
            )
        header = ("", "", "p", "half-life", "forecast", "late Sharpe", "late trades")
        failures = listed([f"{name}: {why}" for name, why in self.failures.items()])
        sections = [
            Section("Ranking", rows, header, left=2, notes=notes),
            Section("Left out", notes=failures),
            Section("Data notes", notes=listed([note.message for note in self._notes])),
        ]
        return [section for section in sections if section.notes]

    def _chart(self) -> Chart:
        others = self.table[~self.table["selected"]].head(10 * _ON_THE_PAGE)
        data = [
            {
                "type": "scatter",
                "mode": "markers",
                "name": name,
                "x": rows["forecast_sharpe"].round(3),
                "y": rows["late_sharpe"].round(3),
                "text": rows["market"],
                "marker": marker,
            }
            for name, rows, marker in (
                ("not selected", others, {"color": BLUE, "size": 5, "opacity": 0.35}),
                ("selected", self.selected, {"color": AMBER, "size": 10}),
            )
        ]
        layout = {
            "xaxis": {"title": {"text": "forecast annual Sharpe, early"}},
            "yaxis": {"title": {"text": "realized annual Sharpe, late"}},
            "showlegend": True,
        }
        return {"data": data, "layout": layout}
