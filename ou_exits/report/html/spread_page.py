"""A single backtest's HTML report, below its first screen."""

import math

import numpy as np
import pandas as pd

from ou_exits.book.run import Run
from ou_exits.report.figures.holdings import all_positions
from ou_exits.report.figures.luck import Luck
from ou_exits.report.figures.trades import planned
from ou_exits.report.html import surfaces, time_charts
from ou_exits.report.html.document import add_section, add_settings, add_trades
from ou_exits.report.html.page import Page
from ou_exits.report.html.time_charts import SHOWN_TRADES
from ou_exits.report.html.timeline import Line, close_up_bars, fit_lines, is_centred, stride_for
from ou_exits.report.text.formats import number
from ou_exits.report.text.sections import sections
from ou_exits.report.text.verdict import Figures
from ou_exits.stats.ratios import ratio


def spread_page(
    page: Page,
    run: Run,
    records: np.ndarray,
    trades: pd.DataFrame,
    figures: Figures,
    luck: Luck | str,
) -> Page:
    """Finish the page. `records` are the trades with their model figures."""
    parts, close_up = sections(figures), close_up_bars(run)
    fits = fit_lines(run, close_up)
    for name in ("blocked", "checks"):
        if name in parts:
            page.section(parts.pop(name))
    _add_prices(page, run, fits, close_up)
    for name, part in parts.items():
        if name != "years":
            add_section(page, name, part, figures, luck)
    page.heading("Half-life and " + ("gate" if time_charts.has_gate(fits) else "evidence"))
    page.chart(time_charts.evidence_chart(run, fits), 380)
    page.paragraph("A break in a line is a bar with no estimate, where no trade can start.")
    if len(scaled := planned(records)):
        (_add_annual_surface if run.settings.is_annual else _add_surface)(page, scaled, figures)
    add_trades(page, trades, run.market.names)
    add_settings(page, figures)
    return page


def _add_prices(page: Page, run: Run, fits: dict[str, Line], close_up: range) -> None:
    page.heading("Price and trades" if len(run.market.legs) == 1 else "Spread and trades")
    page.chart(time_charts.price_chart(run, fits, range(len(run.equity))), 340)
    for note in _price_notes(run):
        page.paragraph(note)
    if close_up:
        page.heading("The latest trades, bar by bar")
        page.chart(time_charts.price_chart(run, fits, close_up), 300)
    if len(run.market.legs) > 1:
        page.heading("The legs' prices and sizes")
        page.chart(time_charts.legs_chart(run), 400)


def _price_notes(run: Run) -> list[str]:
    notes = []
    if is_centred(run):
        notes.append(
            "The grey line is the spread at each bar's own hedge ratio, less its mean. A trade "
            "keeps the ratio and the mean of its signal, so it may leave that line."
        )
    if run.settings.is_annual:
        notes.append("A take is drawn as it was set at the fill. It then follows the mean.")
    if (stride := stride_for(len(run.equity))) > 1:
        notes.append(
            f"Charts of the whole run keep the lowest and highest of each {stride:,} bars."
        )
    if len(all_positions(run)) > SHOWN_TRADES:
        notes.append("There are too many trades to mark here. Every figure counts them all.")
    return notes


def _add_annual_surface(page: Page, trades: np.ndarray, figures: Figures) -> None:
    trade = trades[np.argsort(trades["kappa"])[len(trades) // 2]]
    page.heading("Annual Sharpe over entry and take")
    page.chart(surfaces.annual_surface_chart(trade, figures["data"]["bars_per_year"]), 420)
    page.paragraph(
        "The model's annual Sharpe for the belief with the middle half-life, "
        f"{math.log(2.0) / trade['kappa']:,.3g} bars, at its stop of {trade['stop']:.3g} and cost "
        f"of {trade['cost']:.2g}. The levels that are traded also allow for bars and fill delay."
    )


def _add_surface(page: Page, trades: np.ndarray, figures: Figures) -> None:
    trade = trades[np.argsort(np.abs(trades["theta"]))[len(trades) // 2]]
    page.heading("Sharpe over stop and take")
    page.chart(surfaces.surface_chart(trade, figures["settings"]["max_loss"]), 420)
    per_trade = number(ratio(trade["model_mean"], trade["model_sd"]))
    page.paragraph(
        "The model's Sharpe per time held for the trade with the middle |theta|, "
        f"{abs(trade['theta']):.2f}, at its horizon of {trade['horizon']:.3g} and cost of "
        f"{trade['cost']:.2g}. Veiled stops lie beyond max_loss. A random walk scores "
        f"{figures['random_walk_sharpe']:.3f} with a near take. The model's per-trade Sharpe at "
        f"the chosen rule is {per_trade}."
    )
