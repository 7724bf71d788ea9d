"""The parts of an HTML report that a single backtest and a portfolio share."""

from collections.abc import Sequence

import pandas as pd

from ou_exits.marketdata.notes import counted, show_time
from ou_exits.report.figures.luck import Luck
from ou_exits.report.html import figure_charts
from ou_exits.report.html.page import Page
from ou_exits.report.html.time_charts import SHOWN_TRADES, Chart
from ou_exits.report.text.formats import number
from ou_exits.report.text.layout import Section
from ou_exits.report.text.returns import drawdowns_section, months_section
from ou_exits.report.text.sections import PRICE, changed_settings, subtitle, title
from ou_exits.report.text.verdict import Figures, is_holding

_TRADE_FORMATS = {
    "pnl": "+,.2f",
    "bars_held": ",d",
    "theta": ".2f",
    "entry_price": PRICE,
    "exit_price": PRICE,
    "pnl_scaled": "+.2f",
    "forecast_mean": "+.2f",
    "model_mean": "+.2f",
}
_LEG_COLUMNS = {"size": "size", "entry_fill": "in", "exit_fill": "out"}


def first_screen(figures: Figures, equity: Chart) -> Page:
    """The verdict, the headline figures and the equity. `figures` is the run's `to_dict`."""
    page, traded = Page(title(figures), subtitle(figures)), figures["performance"]["trade_count"]
    page.verdict(figures["verdict"], bool(figures["caveats"]))
    if traded:
        page.tiles(_headline(figures))
    if traded or is_holding(figures):
        page.heading("Equity against the forecast")
        page.chart(equity, 380)
    return page


def _headline(figures: Figures) -> dict[str, str]:
    account, annual = figures["performance"], figures["sharpe"]["annual"]
    if book := figures.get("book"):  # from the first trade on, as in the verdict
        annual = {"realized": book["sharpe"], "forecast": book["forecast"]}
    return {
        "Return": number(account["total_return"], "+,.1%"),
        "Max drawdown": number(account["max_drawdown"], ".1%"),
        "Trades": f"{account['trade_count']:,}",
        "Annual Sharpe": number(annual["realized"]),
        "Its forecast": number(annual["forecast"]),
        "p-value of luck": number(figures["luck"]["pvalue"], ".2g"),
    }


def add_section(page: Page, name: str, part: Section, figures: Figures, luck: Luck | str) -> None:
    """A section of the text report, with the charts and tables that only the page has room for."""
    if name == "bridge":
        page.section(part, [figure_charts.bridge_chart(figures)], 300)
    elif name == "exits":
        page.section(part, [figure_charts.exit_chart(figures)], 260)
    elif name == "luck" and isinstance(luck, Luck):
        page.section(part, [figure_charts.luck_chart(luck)], 240)
    else:
        page.section(part)
    if name == "stats":
        page.section(months_section(figures))
        if figures["drawdowns"]:
            page.section(drawdowns_section(figures))


def add_trades(page: Page, trades: pd.DataFrame, legs: Sequence[str] = ()) -> None:
    """The latest trades, if there are any."""
    if not len(trades):
        return
    page.heading("Trades, latest first")
    if len(trades) > SHOWN_TRADES:
        page.paragraph(
            f"The latest {SHOWN_TRADES:,} of {counted(len(trades), 'trade')}. "
            "--trades FILE.csv, or to_csv in Python, writes them all."
        )
    add_trade_table(page, trades[-SHOWN_TRADES:], legs)


def add_trade_table(page: Page, trades: pd.DataFrame, legs: Sequence[str]) -> None:
    """Rows of `Result.trades`, latest first. A pair's `legs` get their own sizes and prices."""
    columns = {
        **{name: _short_times(trades[name]) for name in ("entry_time", "exit_time")},
        **{name: trades[name] for name in ("spread", "side", "exit_reason") if name in trades},
    }
    words = len(columns)
    columns |= {n: [number(x, spec) for x in trades[n]] for n, spec in _TRADE_FORMATS.items()}
    header = [name.replace("_", " ").removesuffix(" mean") for name in columns]
    for suffix, leg in zip(("", "_b"), legs, strict=False):
        shown = _LEG_COLUMNS if len(legs) == 2 else {"size": "size"}
        columns |= {n + suffix: [number(x, PRICE) for x in trades[n + suffix]] for n in shown}
        header += [f"{leg} {label}" if len(legs) > 1 else label for label in shown.values()]
    page.table(list(zip(*columns.values(), strict=True))[::-1], header, left=words)


def _short_times(stamps: pd.Series) -> list[str]:
    if (stamps.dt.second != 0).any() or not (stamps.dt.hour + stamps.dt.minute).any():
        return [show_time(stamp) for stamp in stamps]
    return list(stamps.dt.strftime("%Y-%m-%d %H:%M"))


def add_settings(page: Page, figures: Figures) -> None:
    """What it takes to make the report again."""
    values = figures["settings"]
    page.heading("Settings and data")
    page.paragraph(changed_settings(values))
    with page.folded("Every setting"):
        page.table([[name, str(value)] for name, value in values.items()], left=2)
    page.paragraph(
        f"Made by ou-exits {figures['version']} from data with the fingerprint "
        f"{figures['data']['fingerprint']}."
    )
