"""The report's tables and notes, worded once for the terminal and the HTML page."""

from typing import Any

import pandas as pd

from ou_exits.marketdata.notes import counted
from ou_exits.marketdata.spacing import WEEK
from ou_exits.report.figures.pooling import SOURCES
from ou_exits.report.text.caveats import checks_section
from ou_exits.report.text.formats import MISSING, number, plain, time_text
from ou_exits.report.text.layout import Section
from ou_exits.report.text.returns import benchmark_section, stats_section, years_section
from ou_exits.report.text.verdict import Figures, block_words, costs_in_fills, is_holding
from ou_exits.settings import Settings
from ou_exits.stats.intervals import MIN_TRADES

PRICE = ",.6g"
_HEADER = ("", *SOURCES, "95% interval")
SHARPE_WORDS = {"paper": "per time held", "per_trade": "per trade", "annual": "annual"}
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
    names = figures["data"]["names"]
    if "spreads" in figures:
        spreads = f" of {counted(len(figures['spreads']), 'spread')}" * bool(figures["spreads"])
        return f"A portfolio{spreads} on {counted(len(names), 'instrument')}"
    return " against ".join(names)


def subtitle(figures: Figures) -> str:
    """On which bars, by which rule and engine."""
    data, settings = figures["data"], figures["settings"]
    preset = f"{settings['preset']} preset, " * (settings["preset"] != "classic")
    return (
        f"{counted(data['bars'], 'bar')}, {time_text(data['start'])} to {time_text(data['end'])}; "
        f"{preset}{settings['rule']} rule, {figures['engine']} engine"
    )


def sections(figures: Figures) -> dict[str, Section]:
    """The sections that this run has something to say in, by name and in reading order."""
    parts = {}
    if figures["performance"]["trade_count"]:
        parts = {
            "sharpe": _sharpe(figures),
            "luck": Section("Is it luck?", notes=[figures["luck"]["note"]]),
            "checks": checks_section(figures["checks"]),
            "bridge": _bridge(figures),
            "exits": _exits(figures),
            "account": _account(figures),
            "stats": stats_section(figures),
        }
        if len(figures["yearly_returns"]) > 1:
            parts["years"] = years_section(figures)
    elif is_holding(figures):
        parts["account"] = _account(figures)
    elif any(figures["blocked"].values()):
        parts["blocked"] = _blocked(figures)
    if figures["benchmark"]:
        parts["benchmark"] = benchmark_section(figures)
    if figures["open_position"]:
        parts["position"] = _position(figures)
    if figures["data"]["notes"]:
        parts["data_notes"] = notes_section(figures)
    return parts


def changed_settings(values: dict[str, Any]) -> str:
    """A sentence on the settings, given in the types of JSON, that are not the defaults."""
    defaults = plain(Settings().to_dict())
    changed = [f"{name} = {value}" for name, value in values.items() if value != defaults[name]]
    return f"The defaults{', except ' * bool(changed)}{', '.join(changed)}."


def _compared(label: str, row: dict[str, Any], spec: str) -> list[str]:
    low, high = number(row["low"], spec), number(row["high"], spec)
    interval = MISSING if row["low"] is None else f"{low} to {high}"
    return [label, *(number(row[source], spec) for source in SOURCES), interval]


def _sharpe(figures: Figures) -> Section:
    rows = [_compared(SHARPE_WORDS[name], r, ".2f") for name, r in figures["sharpe"].items()]
    notes = [
        "The model watches without a break and takes the fit for the truth; the forecast allows "
        "for bars, fill delay, costs and estimation error.",
        f"A random walk scores {figures['random_walk_sharpe']:.3f} per time held, the article's "
        "ratio, with no edge at all, so judge by the other two. "
        f"A year is {number(figures['data']['bars_per_year'], ',.0f')} bars.",
    ]
    if figures["too_few_trades"]:
        notes.insert(0, f"Too few trades for intervals: they need at least {MIN_TRADES}.")
    if _under_a_week(figures["data"]):
        notes.append("With under a week of bars, the length of a year is a cautious guess.")
    if unsolved := figures["unsolved_trades"]:
        notes.append(f"The model leaves out {counted(unsolved, 'trade')} that the solver refused.")
    return Section("Sharpe ratios", rows, _HEADER, notes=notes)


def _under_a_week(data: Figures) -> bool:
    return pd.Timestamp(data["end"]) - pd.Timestamp(data["start"]) < WEEK


def _bridge(figures: Figures) -> Section:
    rows = [
        [
            STEP_WORDS[name],
            "" if name == "model" else number(step["change"], "+.2f"),
            number(step["sharpe"]),
        ]
        for name, step in figures["bridge"].items()
    ]
    settings, notes = figures["settings"], []
    if figures.get("selection") or (settings["estimator"] == "bank" and settings["kappa"] is None):
        notes = ["This estimator's fit, and so the model, already allows for its own uncertainty."]
    return Section("Why the gap", rows, ("", "change", "per-trade Sharpe"), notes=notes)


def _exits(figures: Figures) -> Section:
    rows = [
        _compared(name.replace("_", " "), row, ",.1f" if name == "bars_held" else ".0%")
        for name, row in figures["exits"].items()
    ]
    counts = figures["performance"]["exit_counts"]
    each = (f"{count:,} {name.replace('_', ' ')}" for name, count in counts.items())
    notes = [f"Exits: {', '.join(each)}."]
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
    if a["held_overnight"]:
        notes.append(
            f"{counted(a['held_overnight'], 'trade')} stayed open overnight despite flat_by_close: "
            "the session ended early, or a leg did not trade on its last bar."
        )
    if costs_in_fills(figures):
        notes.append("The broker's slippage is in the fill prices, so costs leaves it out.")
    elif not a["costs"]:
        notes.append("No costs were charged. Set commission and slippage to what you would pay.")
    return Section("Account", rows, left=2, notes=notes)


def _position(figures: Figures) -> Section:
    p = figures["open_position"]
    size = number(abs(p["size"]), PRICE)
    other, names = "", figures["data"]["names"]
    if p["size_b"] is not None and len(names) == 2:
        size += f" {names[0]}"
        other = f", with {number(p['size_b'], '+' + PRICE)} {names[1]}"
    take = "none" if p["take_price"] is None else number(p["take_price"], PRICE)
    rows = [
        [p["side"], f"{size} since {time_text(p['entry_time'])}{other}"],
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


def notes_section(figures: Figures) -> Section:
    """What was found and done in reading the prices."""
    return Section("Data notes", notes=[note["message"] for note in figures["data"]["notes"]])
