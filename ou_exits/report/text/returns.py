"""Tables of the usual statistics, the calendar, the drawdowns and a benchmark."""

import calendar
from typing import Any

from ou_exits.report.text.formats import number, time_text
from ou_exits.report.text.layout import Section

Figures = dict[str, Any]

_STATS = {
    "cagr": ("CAGR", "+,.2%"),
    "volatility": ("volatility", ",.2%"),
    "sortino": ("Sortino", ".2f"),
    "calmar": ("Calmar", ".2f"),
    "profit_factor": ("profit factor", ".2f"),
    "mean_trade": ("mean trade", "+,.2f"),
    "best_month": ("best month", "+,.2%"),
    "worst_month": ("worst month", "+,.2%"),
    "longest_drawdown_days": ("longest drawdown, days", ",.0f"),
    "mean_drawdown_days": ("mean drawdown, days", ",.0f"),
}
_BENCHMARK = {
    "benchmark_return": ("its return", "+,.1%"),
    "benchmark_cagr": ("its CAGR", "+,.2%"),
    "benchmark_sharpe": ("its Sharpe", ".2f"),
    "benchmark_max_drawdown": ("its max drawdown", ".1%"),
    "beta": ("beta", ".2f"),
    "alpha": ("alpha a year", "+,.2%"),
    "correlation": ("correlation", ".2f"),
    "information_ratio": ("information ratio", ".2f"),
}
_YEARS_ACROSS = 5
_YEARS_IN_TEXT = 30


def _rows(figures: Figures, labels: dict[str, tuple[str, str]]) -> list[list[str]]:
    return [[label, number(figures[key], spec)] for key, (label, spec) in labels.items()]


def stats_section(figures: Figures) -> Section:
    """The statistics that the account's own table lacks."""
    return Section("Statistics", _rows(figures["stats"], _STATS))


def benchmark_section(figures: Figures) -> Section:
    """The benchmark's figures, and the run's relative to them."""
    shown = figures["benchmark"]
    note = f"On the bars that both have, {time_text(shown['start'])} to {time_text(shown['end'])}."
    return Section(f"Against {shown['name']}", _rows(shown, _BENCHMARK), notes=[note])


def years_section(figures: Figures) -> Section:
    """The return of each of the latest years, a few to a line."""
    years = list(figures["yearly_returns"].items())[-_YEARS_IN_TEXT:]
    cells = [(year, number(change, "+,.1%")) for year, change in years]
    width = max(len(change) for _, change in cells)
    texts = [f"{year} {change:>{width}}" for year, change in cells]
    texts += [""] * (-len(texts) % _YEARS_ACROSS)
    rows = [texts[i : i + _YEARS_ACROSS] for i in range(0, len(texts), _YEARS_ACROSS)]
    return Section("Returns by year", rows)


def months_section(figures: Figures) -> Section:
    """A row a year, latest first, and a column a month."""
    months, rows = figures["monthly_returns"], []
    for year, change in reversed(figures["yearly_returns"].items()):
        changes = [change, *(months.get(f"{year}-{month:02}") for month in range(1, 13))]
        rows.append([year, *("" if x is None else number(100 * x, "+,.1f") for x in changes)])
    return Section("Returns by year and month, in %", rows, ("", "year", *calendar.month_abbr[1:]))


def drawdowns_section(figures: Figures) -> Section:
    """The deepest drawdowns and how long they lasted."""
    rows = [
        [
            time_text(spell["start"]),
            time_text(spell["end"]) if spell["recovered"] else "not yet over",
            number(spell["depth"], ".2%"),
            f"{spell['days']:,}",
        ]
        for spell in figures["drawdowns"]
    ]
    return Section("Deepest drawdowns", rows, ("from", "to", "depth", "days"), left=2)
