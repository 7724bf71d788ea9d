"""The report's tables and notes, worded once for the terminal and the HTML page."""

from typing import Any

import pandas as pd

from ou_exits.marketdata.notes import counted, show_time
from ou_exits.report.figures.pooling import SOURCES
from ou_exits.report.text.formats import MISSING, number
from ou_exits.report.text.layout import Section, text_report
from ou_exits.report.text.verdict import Figures, block_words, costs_in_fills
from ou_exits.stats.intervals import MIN_TRADES

PRICE = ",.6g"
_HEADER = ("", *SOURCES, "95% interval")
STEP_WORDS = {
    "model": "model",
    "before_costs": "model before costs",
    "bars": "exits seen only at bars",
    "delay": "fills on the next bar",
    "costs": "costs",
    "estimation": "estimation error (= forecast)",
    "rest": "the rest (= realized)",
}


def title(figures: Figures) -> str:
    """What was traded."""
    return " against ".join(figures["data"]["names"])


def subtitle(figures: Figures) -> str:
    """On which bars, by which rule and engine."""
    data = figures["data"]
    return (
        f"{counted(data['bars'], 'bar')}, {_time(data['start'])} to {_time(data['end'])}; "
        f"{figures['settings']['rule']} rule, {figures['engine']} engine"
    )


def sections(figures: Figures) -> dict[str, Section]:
    """The sections that this run has something to say in, by name and in reading order."""
    if figures["performance"]["trade_count"]:
        makers = [_sharpe, _luck, _bridge, _exits, _account]
    else:
        makers = [_account if figures["open_position"] else _blocked]
    makers += [_position] * bool(figures["open_position"])
    makers += [_data_notes] * bool(figures["data"]["notes"])
    return {maker.__name__.lstrip("_"): maker(figures) for maker in makers}


def summary(figures: Figures) -> str:
    """The report as plain text for a terminal."""
    parts = sections(figures).values()
    return text_report(title(figures), subtitle(figures), figures["verdict"], parts)


def _time(stamp: str) -> str:
    return show_time(pd.Timestamp(stamp))


def _compared(label: str, row: dict[str, Any], spec: str) -> list[str]:
    low, high = number(row["low"], spec), number(row["high"], spec)
    interval = MISSING if row["low"] is None else f"{low} to {high}"
    return [label, *(number(row[source], spec) for source in SOURCES), interval]


def _sharpe(figures: Figures) -> Section:
    rows = [_compared(name.replace("_", " "), r, ".2f") for name, r in figures["sharpe"].items()]
    notes = [
        "The model watches without a break and takes the fit for the truth; the forecast allows "
        "for bars, fill delay, costs and estimation error.",
        f"A random walk scores {figures['random_walk_sharpe']:.3f} on the paper Sharpe with no "
        "edge at all (the limit for a near take, watched without a break), so judge by the other "
        f"two. A year is {number(figures['data']['bars_per_year'], ',.0f')} bars.",
    ]
    if figures["too_few_trades"]:
        notes.insert(0, f"Too few trades for intervals: they need at least {MIN_TRADES}.")
    if unsolved := figures["unsolved_trades"]:
        notes.append(f"The model leaves out {counted(unsolved, 'trade')} that the solver refused.")
    return Section("Sharpe ratios", rows, _HEADER, notes=notes)


def _luck(figures: Figures) -> Section:
    return Section("Is it luck?", notes=[figures["luck"]["note"]])


def _bridge(figures: Figures) -> Section:
    rows = [
        [
            STEP_WORDS[name],
            "" if name == "model" else number(step["change"], "+.2f"),
            number(step["sharpe"]),
        ]
        for name, step in figures["bridge"].items()
    ]
    return Section("Why the gap", rows, ("", "change", "per-trade Sharpe"))


def _exits(figures: Figures) -> Section:
    rows = [
        _compared(name.replace("_", " "), row, ",.1f" if name == "bars_held" else ".0%")
        for name, row in figures["exits"].items()
    ]
    counts = figures["performance"]["exit_counts"]
    notes = ["Exits: " + ", ".join(f"{count:,} {name}" for name, count in counts.items()) + "."]
    if counts.keys() - {"take", "stop", "horizon", "unwind"}:
        notes.append("The horizon row holds every exit that is neither a take nor a stop.")
    if "unwind" in counts:
        notes.append("An unwind, where a leg was refused, counts only in money and annual figures.")
    return Section("Exits", rows, _HEADER, notes=notes)


def _account(figures: Figures) -> Section:
    a = figures["performance"]
    yearly = "" if a["annual_return"] is None else f" ({number(a['annual_return'], '+.2%')} a year)"
    won = "" if a["win_rate"] is None else f" ({a['win_rate']:.0%} won)"
    exposure = f"{a['mean_exposure']:,.0%} of equity at entry, at most {a['max_exposure']:,.0%}"
    rows = [
        ["equity", f"{number(a['start_equity'])} to {number(a['end_equity'])}"],
        ["return", number(a["total_return"], "+,.2%") + yearly],
        ["max drawdown", number(a["max_drawdown"], ".2%")],
        ["exposure", f"{a['time_in_market']:.1%} of bars; {exposure}"],
        ["trades", f"{a['trade_count']:,}{won}"],
        ["costs", number(a["costs"])],
    ]
    notes = ["Trading halted when equity fell to the ruin level."] * a["halted"]
    if costs_in_fills(figures):
        notes.append("The broker's slippage is in the fill prices, so costs leaves it out.")
    elif not a["costs"]:
        notes.append("No costs were charged. Set commission and slippage to what you would pay.")
    return Section("Account", rows, left=2, notes=notes)


def _position(figures: Figures) -> Section:
    p = figures["open_position"]
    size = number(abs(p["size"]), PRICE)
    other = "" if p["size_b"] is None else f", with {number(p['size_b'], '+' + PRICE)} of leg two"
    take = "none" if p["take_price"] is None else number(p["take_price"], PRICE)
    rows = [
        [p["side"], f"{size} since {_time(p['entry_time'])}{other}"],
        ["entry, last", f"{number(p['entry_price'], PRICE)}, {number(p['last_price'], PRICE)}"],
        ["stop, take", f"{number(p['stop_price'], PRICE)}, {take}"],
        ["bars held", f"{p['bars_held']:,} of {p['horizon_bars']:,}"],
        ["P&L so far", number(p["pnl"], "+,.2f")],
    ]
    note = "It counts in the equity and the annual Sharpe, and not among the trades."
    return Section("Open position", rows, left=2, notes=[note])


def _blocked(figures: Figures) -> Section:
    rows = [
        [block_words(block, figures["settings"]), f"{bars:,}"]
        for block, bars in figures["blocked"].items()
        if bars
    ]
    return Section("What blocked an entry", rows, ("first condition to fail", "bars"))


def _data_notes(figures: Figures) -> Section:
    return Section("Data notes", notes=[note["message"] for note in figures["data"]["notes"]])
