"""A run's HTML report: which sections and charts, in which order."""

import numpy as np
import pandas as pd

from ou_exits.book.run import Run
from ou_exits.marketdata.notes import counted, show_time
from ou_exits.report.figures.account import all_positions
from ou_exits.report.figures.benchmark import Benchmark
from ou_exits.report.figures.luck import Luck
from ou_exits.report.figures.trades import planned, trade_table
from ou_exits.report.html import figure_charts, time_charts
from ou_exits.report.html.page import Page
from ou_exits.report.html.time_charts import SHOWN_TRADES
from ou_exits.report.html.timeline import close_up_bars, fit_lines, is_centred, stride_for
from ou_exits.report.text.formats import number
from ou_exits.report.text.returns import drawdowns_section, months_section
from ou_exits.report.text.sections import PRICE, changed_settings, sections, subtitle, title
from ou_exits.report.text.verdict import Figures
from ou_exits.stats.ratios import ratio

_TRADE_FORMATS = {
    "bars_held": ",d",
    "theta": ".2f",
    "entry_price": PRICE,
    "exit_price": PRICE,
    "pnl": "+,.2f",
    "pnl_scaled": "+.2f",
    "forecast_mean": "+.2f",
    "model_mean": "+.2f",
}
_LEG_COLUMNS = {"size": "size", "entry_fill": "in", "exit_fill": "out"}


def first_screen(
    run: Run, trades: np.ndarray, figures: Figures, benchmark: Benchmark | None = None
) -> Page:
    """The verdict, the headline figures and the equity.

    `trades` are the run's with their model figures, and `figures` its `to_dict`.
    """
    page = Page(title(figures), subtitle(figures))
    page.verdict(figures["verdict"], bool(figures["caveats"]))
    if len(trades):
        page.tiles(_headline(figures))
    if len(all_positions(run)):
        page.heading("Equity against the forecast")
        page.chart(time_charts.equity_chart(run, trades, benchmark), 380)
    return page


def notebook_page(run: Run, trades: np.ndarray, figures: Figures) -> Page:
    """The first screen and the main tables."""
    page = first_screen(run, trades, figures)
    for name, part in sections(figures).items():
        if name not in ("bridge", "exits", "years"):
            page.section(part)
    return page


def html_report(
    run: Run, trades: np.ndarray, figures: Figures, luck: Luck | str, benchmark: Benchmark | None
) -> str:
    """The whole page."""
    page, parts = first_screen(run, trades, figures, benchmark), sections(figures)
    close_up = close_up_bars(run)
    fits = fit_lines(run, close_up)

    def show(name: str, chart: time_charts.Chart | None = None, height: int = 0) -> None:
        if name in parts:
            page.section(parts[name], [chart] if chart else [], height)

    show("blocked")
    show("checks")
    page.heading("Price and trades" if len(run.market.legs) == 1 else "Spread and trades")
    page.chart(time_charts.price_chart(run, fits, range(len(run.equity))), 340)
    for note in _price_notes(run):
        page.paragraph(note)
    if close_up:
        page.heading("The latest trades, bar by bar")
        page.chart(time_charts.price_chart(run, fits, close_up), 300)
    if len(run.market.legs) == 2:
        page.heading("The legs' prices and sizes")
        page.chart(time_charts.legs_chart(run), 400)
    show("sharpe")
    show("bridge", figure_charts.bridge_chart(figures), 300)
    show("luck", figure_charts.luck_chart(luck) if isinstance(luck, Luck) else None, 240)
    show("exits", figure_charts.exit_chart(figures), 260)
    for name in ("account", "stats", "benchmark"):
        show(name)
    if len(trades):
        page.section(months_section(figures))
    if figures["drawdowns"]:
        page.section(drawdowns_section(figures))
    show("position")
    show("data_notes")
    page.heading("Half-life and gate")
    page.chart(time_charts.gate_chart(run, fits), 380)
    page.paragraph("A break in a line is a window with no estimate, where no trade can start.")
    if len(scaled := planned(trades)):
        _add_surface(page, scaled, figures)
    if len(trades):
        _add_trades(page, run, trades)
    _add_settings(page, figures)
    return page.html()


def _headline(figures: Figures) -> dict[str, str]:
    account, annual = figures["performance"], figures["sharpe"]["annual"]
    return {
        "Return": number(account["total_return"], "+,.1%"),
        "Max drawdown": number(account["max_drawdown"], ".1%"),
        "Trades": f"{account['trade_count']:,}",
        "Annual Sharpe": number(annual["realized"]),
        "Its forecast": number(annual["forecast"]),
        "p-value of luck": number(figures["luck"]["pvalue"], ".2g"),
    }


def _price_notes(run: Run) -> list[str]:
    notes = []
    if is_centred(run):
        notes.append(
            "The grey line is the spread at each bar's own hedge ratio, less its mean. A trade "
            "keeps the ratio and the mean of its signal, so it may leave that line."
        )
    if (stride := stride_for(len(run.equity))) > 1:
        notes.append(
            f"Charts of the whole run keep the lowest and highest of each {stride:,} bars."
        )
    if len(all_positions(run)) > SHOWN_TRADES:
        notes.append("There are too many trades to mark here. Every figure counts them all.")
    return notes


def _add_surface(page: Page, trades: np.ndarray, figures: Figures) -> None:
    trade = trades[np.argsort(np.abs(trades["theta"]))[len(trades) // 2]]
    page.heading("Sharpe over stop and take")
    page.chart(figure_charts.surface_chart(trade, figures["settings"]["max_loss"]), 420)
    per_trade = number(ratio(trade["model_mean"], trade["model_sd"]))
    page.paragraph(
        "The model's Sharpe per time held for the trade with the middle |theta|, "
        f"{abs(trade['theta']):.2f}, at its horizon of {trade['horizon']:.3g} and cost of "
        f"{trade['cost']:.2g}. Veiled stops lie beyond max_loss. A random walk scores "
        f"{figures['random_walk_sharpe']:.3f} with a near take. The model's per-trade Sharpe at "
        f"the chosen rule is {per_trade}."
    )


def _add_trades(page: Page, run: Run, trades: np.ndarray) -> None:
    table = trade_table(trades[-SHOWN_TRADES:], run.legs[-SHOWN_TRADES:], run.market.legs[0].index)
    columns = {
        **{name: _short_times(table[name]) for name in ("entry_time", "exit_time")},
        **{name: table[name] for name in ("side", "exit_reason")},
        **{n: [number(x, spec) for x in table[n]] for n, spec in _TRADE_FORMATS.items()},
    }
    header = [name.replace("_", " ").removesuffix(" mean") for name in columns]
    for leg, name in zip(("", "_b"), run.market.names, strict=False):
        shown = _LEG_COLUMNS if len(run.market.legs) == 2 else {"size": "size"}
        columns |= {n + leg: [number(x, PRICE) for x in table[n + leg]] for n in shown}
        header += [
            f"{name} {label}" if len(run.market.legs) == 2 else label for label in shown.values()
        ]
    page.heading("Trades, latest first")
    if len(trades) > SHOWN_TRADES:
        page.paragraph(
            f"The latest {SHOWN_TRADES:,} of {counted(len(trades), 'trade')}. "
            "--trades FILE.csv, or to_csv in Python, writes them all."
        )
    page.table(list(zip(*columns.values(), strict=True))[::-1], header, left=4)


def _short_times(stamps: pd.Series) -> list[str]:
    if (stamps.dt.second != 0).any() or not (stamps.dt.hour + stamps.dt.minute).any():
        return [show_time(stamp) for stamp in stamps]
    return list(stamps.dt.strftime("%Y-%m-%d %H:%M"))


def _add_settings(page: Page, figures: Figures) -> None:
    values = figures["settings"]
    page.heading("Settings and data")
    page.paragraph(changed_settings(values))
    with page.folded("Every setting"):
        page.table([[name, str(value)] for name, value in values.items()], left=2)
    page.paragraph(
        f"Made by ou-exits {figures['version']} from data with the fingerprint "
        f"{figures['data']['fingerprint']}."
    )
