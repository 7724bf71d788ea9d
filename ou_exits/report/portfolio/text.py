"""A portfolio's own tables, worded once for the terminal and the page."""

from typing import Any

from ou_exits.marketdata.notes import counted, listed
from ou_exits.report.text.formats import number, time_text
from ou_exits.report.text.layout import Section
from ou_exits.report.text.sections import PRICE, sections
from ou_exits.report.text.selection import selection_section
from ou_exits.report.text.verdict import Figures

EXTREMES = 5  # of the best spreads, and of the worst
_POSITIONS = 10
_YEAR = {
    "return": ("return", "+,.1%"),
    "sharpe": ("Sharpe", ".2f"),
    "forecast": ("forecast", ".2f"),
    "trades": ("trades", ",d"),
    "gross_exposure": ("gross", ",.0%"),
    "turnover": ("turnover", ",.1f"),
    "cost_rate": ("costs", ".2%"),
}
SPREAD = {
    "trades": ("trades", ",d"),
    "pnl": ("P&L", "+,.0f"),
    "forecast_pnl": ("forecast", "+,.0f"),
    "costs": ("costs", ",.0f"),
}
_ORDER = (
    *("warnings", "blocked", "book", "luck", "checks", "selection", "years", "spreads", "sharpe"),
    *("account", "stats", "benchmark", "bridge", "exits", "position", "data_notes"),
)


def book_sections(figures: Figures) -> dict[str, Section]:
    """The sections of a portfolio's report, by name and in reading order."""
    parts = sections(figures)
    if figures["warnings"]:
        parts["warnings"] = Section("Warnings", notes=figures["warnings"])
    if figures["selection"]:
        parts["selection"] = selection_section(figures)
    if figures["performance"]["trade_count"]:
        parts["book"], parts["years"] = _book(figures["book"]), _years(figures["years"])
        parts["spreads"] = _spreads(figures["spreads"])
    if figures["open_positions"]:
        parts["position"] = _positions(figures["open_positions"])
    return {name: parts[name] for name in _ORDER if name in parts}


def table(rows: dict[str, Figures], columns: dict[str, tuple[str, str]]) -> tuple[Any, Any]:
    """The rows and the header of a Section, given each column's label and format by its key."""
    cells = [
        [name, *(number(row[key], spec) for key, (_, spec) in columns.items())]
        for name, row in rows.items()
    ]
    return cells, ("", *(label for label, _ in columns.values()))


def ranked(spreads: list[Figures]) -> dict[str, Figures]:
    """The spreads that traded, by name, from the most profitable down."""
    best_first = sorted(spreads, key=lambda row: -row["pnl"])
    return {row["spread"]: row for row in best_first if row["trades"]}


def extremes(spreads: list[Figures]) -> dict[str, Figures]:
    """The first and last few of `ranked`."""
    rows = list(ranked(spreads).items())
    return dict(rows[:EXTREMES] + rows[-EXTREMES:])


def book_warnings(figures: Figures) -> list[str]:
    """What in the universe may flatter the result, given `book_figures`."""
    notes = []
    if figures["book"]["survivors_only"]:
        notes.append(
            "Survivorship bias: every instrument survives to the end. If those that failed or "
            "were delisted were left out of the data, buying what fell looks better than it was."
        )
    if lost := figures["write_offs"]:
        each = (
            f"{row['instrument']} at {number(row['price'], PRICE)} on {time_text(row['time'])}"
            for row in lost
        )
        notes.append(
            f"{counted(len(lost), 'holding')} written off at the last close, which may be more "
            f"than could be had: {listed(each, 5)}."
        )
    return notes


def _book(book: Figures) -> Section:
    def usual(name: str, spec: str) -> str:
        return f"{number(book[name], spec)} of equity, at most {book[f'max_{name}']:,.0%}"

    interval = f" (95% interval {number(book['low'])} to {number(book['high'])})"
    together = f"{number(book['correlation_factor'])} times the variance of independent trades"
    rows = [
        ["first trade", time_text(book["first_trade"])],
        ["annual Sharpe", number(book["sharpe"]) + interval * (book["low"] is not None)],
        ["its forecast", number(book["forecast"])],
        ["spreads open", f"{number(book['open_spreads'], ',.1f')} on average"],
        ["correlation", together],
        ["gross exposure", usual("gross_exposure", ",.0%")],
        ["net exposure", usual("net_exposure", "+,.0%")],
        ["one instrument", f"at most {book['max_position']:,.0%} of equity"],
        ["turnover", f"{number(book['turnover'], ',.1f')} times the equity a year"],
        ["costs", f"{number(book['cost_rate'], '.2%')} of equity a year"],
        ["beta to the universe", number(book["beta"])],
    ]
    return Section("The book since its first trade", rows, left=2)


def _years(years: dict[str, Figures]) -> Section:
    return Section("Results by year", *table(years, _YEAR))


def _spreads(spreads: list[Figures]) -> Section:
    traded = ranked(spreads).values()
    note = (
        f"Of {counted(len(spreads), 'spread')}, {len(traded):,} traded and "
        f"{sum(row['pnl'] > 0 for row in traded):,} made money. --html opens these one by one, and "
        "--json or --trades has them all."
    )
    return Section("Best and worst spreads", *table(extremes(spreads), SPREAD), notes=[note])


def _positions(positions: list[Figures]) -> Section:
    rows = [
        [p["spread"], p["side"], time_text(p["entry_time"]), number(p["pnl"], "+,.0f")]
        for p in sorted(positions, key=lambda p: -abs(p["pnl"]))[:_POSITIONS]
    ]
    note = "They count in the equity and the annual Sharpe, and not among the trades."
    if len(positions) > _POSITIONS:
        note = f"The {_POSITIONS} of {len(positions):,} that have moved most. {note}"
    return Section("Open positions", rows, ("", "side", "since", "P&L"), left=3, notes=[note])
