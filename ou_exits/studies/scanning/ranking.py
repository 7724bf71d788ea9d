"""A scan of every instrument and pair: ranked on an early period, and scored on the later one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ou_exits.marketdata import DataNote
from ou_exits.marketdata.notes import counted, show_time
from ou_exits.report.figures.luck import LEVEL
from ou_exits.report.html.page import AMBER, BLUE, Page
from ou_exits.report.html.time_charts import Chart
from ou_exits.report.text.caveats import CHECKS_TITLE, basis_points
from ou_exits.report.text.formats import number
from ou_exits.report.text.layout import Section
from ou_exits.stats.intervals import MIN_TRADES
from ou_exits.stats.overfitting import holm
from ou_exits.studies.scanning.candidates import Candidates, Names
from ou_exits.studies.scanning.command import named_command
from ou_exits.studies.scanning.result import ON_THE_PAGE, ScanResult
from ou_exits.studies.search.wording import first_notes

_ADDS_EVIDENCE = 1.0  # a pair's t statistic must be this far below that of a leg that reverts
_COLUMNS = (
    "market a b selected confirmed corrected_pvalue pvalue tau half_life hedge forecast_sharpe "
    "early_trades late_sharpe late_trades late_pvalue reverting_leg early_bars late_bars"
)


class RankingScan(ScanResult):
    """The candidates' ranking, with the checks of what the selected ones earned."""

    _TITLE = "Scan for reversion"
    _COMMAND_NOTE = (
        "This trades the selected as one book. They were picked on the early period, so only what "
        "follows it is a test."
    )

    def __init__(
        self,
        work: Candidates,
        measured: dict[Names, dict[str, Any]],
        failures: dict[str, str],
        notes: Sequence[DataNote],
        source: list[str],
    ) -> None:
        self.table, self.failures, self._notes = _ranked(measured), failures, notes
        self.split, self.settings = work.split, work.settings
        legs = {"/".join(names): names for names in measured}
        found = {name: legs[name] for name in self.selected["market"]}
        self._checks = {name: work.late_checks(names) for name, names in found.items()}
        for column in ("kept_after_delay", "break_even_cost"):
            figures = {name: checks[column] for name, checks in self._checks.items()}
            self.table[column] = self.table["market"].map(figures).astype(float)
        clauses = {name: "; ".join(each.values()) for name, each in self._caveats.items()}
        self.table["caveats"] = [clauses.get(name, "") for name in self.table["market"]]
        self.command = named_command(source, [*found.values()], self.settings) if found else None

    @property
    def _tried(self) -> int:
        return len(self.table)

    @property
    def _caveats(self) -> dict[str, dict[str, str]]:
        """Of those that made a profit."""
        return {
            name: checks["caveats"]
            for name, checks in self._checks.items()
            if checks["caveats"] and not math.isnan(checks["kept_after_delay"])
        }

    def _more_figures(self) -> dict[str, Any]:
        return {"caveats": self._caveats, "notes": self._notes}

    def _draw(self, page: Page) -> None:
        page.heading("Forecast against what followed")
        page.chart(self._chart(), 400)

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
        late = number(selected["late_sharpe"].fillna(0.0).mean())
        outcome = f"{selected['confirmed'].sum():,} earned more than luck would explain"
        if untested := int((selected["late_trades"] < MIN_TRADES).sum()):
            few = "made too few trades to judge"
            outcome = (
                f"they {few}" if untested == len(selected) else f"{outcome} ({untested:,} {few})"
            )
        return (
            f"{len(selected):,} of {tried} showed more early reversion than chance gives among so "
            f"many. In the late period their mean annual Sharpe was {late}, and {outcome}"
            f"{self._but()}."
        )

    def _but(self) -> str:
        """Each kind of caveat once, in the words of the best ranked that has it."""
        by_kind: dict[str, list[tuple[str, str]]] = {}
        for name, caveats in self._caveats.items():
            for kind, clause in caveats.items():
                by_kind.setdefault(kind, []).append((name, clause))
        clauses = [
            f"for {name} {clause}" + f", and likewise for {len(rest):,} more" * bool(rest)
            for (name, clause), *rest in by_kind.values()
        ]
        return f", but {'; '.join(clauses)}" if clauses else ""

    def _sections(self, top: int) -> list[Section]:
        rows = [
            [
                row.market,
                ("confirmed" if row.confirmed else "selected" * row.selected)
                + "*" * bool(row.caveats),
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
        failures = first_notes([f"{name}: {why}" for name, why in self.failures.items()])
        sections = [
            Section("Ranking", rows, header, left=2, notes=notes),
            self._checks_section(top),
            Section("Left out", notes=failures),
            Section("Data notes", notes=first_notes([note.message for note in self._notes])),
        ]
        return [section for section in sections if section.notes]

    def _checks_section(self, top: int) -> Section:
        shown = {
            name: each for name, each in list(self._checks.items())[:top] if each["paid_cost"] >= 0
        }
        rows = [
            [
                name,
                number(max(each["kept_after_delay"], 0.0), ",.0%"),
                basis_points(each["break_even_cost"]) if each["break_even_cost"] > 0 else "none",
            ]
            for name, each in shown.items()
        ]
        notes = ["Of the late period's profit."] * bool(rows)
        notes += first_notes(
            [f"* {name}: {'; '.join(each.values())}." for name, each in self._caveats.items()]
        )
        return Section(
            CHECKS_TITLE, rows, ("", "kept, a bar later", "break-even cost a side"), notes=notes
        )

    def _chart(self) -> Chart:
        others = self.table[~self.table["selected"]].head(10 * ON_THE_PAGE)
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


def _ranked(measured: dict[Names, dict[str, Any]]) -> pd.DataFrame:
    """Those selected come first, by forecast Sharpe; the rest follow by their evidence."""
    table = pd.DataFrame(measured.values())
    table["market"] = ["/".join(each) for each in measured]
    table["a"] = [each[0] for each in measured]
    table["b"] = [each[1] if len(each) == 2 else None for each in measured]
    table["reverting_leg"] = [_reverting_leg(each, measured) for each in measured]
    table["corrected_pvalue"] = holm(table["pvalue"].to_numpy())
    own_merit = table["reverting_leg"].isna()
    table["selected"] = selected = own_merit & (table["corrected_pvalue"] <= LEVEL)
    late = pd.Series(
        holm(table["late_pvalue"][selected].fillna(1.0).to_numpy()), table.index[selected]
    )
    enough = table["late_trades"] >= MIN_TRADES
    table["confirmed"] = enough & (late.reindex(table.index) <= LEVEL)
    forecast = table["forecast_sharpe"].where(selected).fillna(-math.inf)
    order = np.lexsort((table["tau"], table["pvalue"], -forecast, ~own_merit, ~selected))
    table = table.iloc[order][_COLUMNS.split()].reset_index(drop=True)
    table.insert(0, "rank", table.index + 1)
    return table


def _reverting_leg(candidate: Names, measured: dict[Names, dict[str, Any]]) -> str | None:
    """The leg that explains a pair's evidence: what reverts alone does so against anything."""
    tau = measured[candidate]["tau"]
    for name in candidate if len(candidate) == 2 else ():
        leg = measured.get((name,))
        if leg and leg["pvalue"] <= LEVEL and tau > leg["tau"] - _ADDS_EVIDENCE:
            return name
    return None
