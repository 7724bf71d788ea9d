"""Today's levels as plain text."""

import math
from collections.abc import Callable

from ou_exits.marketdata.notes import counted, show_time
from ou_exits.orders.levels import Figures
from ou_exits.report.text.formats import MISSING, number
from ou_exits.report.text.layout import text_report
from ou_exits.report.text.sections import PRICE, Section

_EXTREME_THETA = 2.0  # 2.8 standard deviations


def levels_text(figures: Figures) -> str:
    """What `levels_at` or `latest_levels` found."""
    prices = " and ".join(map(_price, figures["prices"]))
    title, subtitle = f"At {prices}", f"{figures['rule']} rule"
    if "names" in figures:
        closes = " and ".join(map(_price, figures["last_closes"]))
        title = f"{' against '.join(figures['names'])} at {prices}"
        subtitle += f"; the last bar, {show_time(figures['time'])}, closed at {closes}"
    sections = [_estimate(figures)] if figures["fit"]["status"] == "ok" else []
    if any(plan["stop"] is not None for plan in figures["rules"].values()):
        sections.append(_levels(figures))
    if notes := figures.get("notes"):
        sections.append(Section("Data notes", notes=[note.message for note in notes]))
    return text_report(title, subtitle, _verdict(figures), sections)


def _price(price: float) -> str:
    """With enough digits to type into an order."""
    return "none" if math.isinf(price) else number(price, ".8g")


def _verdict(figures: Figures) -> str:
    position = figures.get("open_position")
    opening = (
        f"{_held(position, len(figures['prices']))} With no position, it"
        if position
        else "The strategy"
    )
    if not figures["enter"]:
        rest = "The levels below are for a trade made all the same."
        if figures["stop"] is None:
            rest = "There are no levels to give."
        return f"{opening} would not enter: {figures['reason']}. {rest}"
    spread = " the spread" * (len(figures["prices"]) == 2)
    verdict = (
        f"{opening} would go {figures['side']}{spread}: {_exits(figures)}, out after "
        f"{counted(figures['horizon_bars'], 'bar')} at the latest."
    )
    forecast = figures["forecast"]
    return verdict + " The forecast is a loss." * bool(forecast and forecast["pnl_mean"] < 0.0)


def _held(position: Figures, legs: int) -> str:
    reason = position["exit_reason"]
    frozen = f" Those levels are of the spread at its own hedge, {position['hedge']:.6g}, which is"
    return (
        f"Run over these prices, the strategy has been {position['side']} since "
        f"{show_time(position['entry_time'])} (from {_price(position['entry_price'])}, "
        f"{_exits(position)}) and would {f'now leave: {reason}' if reason else 'hold on'}."
        + f"{frozen} now {_price(position['last_price'])}."
        * (legs == 2)
    )


def _exits(plan: Figures) -> str:
    take = "no take" if math.isinf(plan["take_price"]) else f"take {_price(plan['take_price'])}"
    return f"stop {_price(plan['stop_price'])}, {take}"


def _estimate(figures: Figures) -> Section:
    fit, settings = figures["fit"], figures["settings"]
    gate = "not tested: the process is given"
    if figures["gate_open"] is not None:
        gate = (
            f"{'open' if figures['gate_open'] else 'shut'}: unit-root p-value "
            f"{fit['pvalue']:.2g}, limit {settings['max_pvalue']:g}"
        )
    rows = [
        ["mean", number(fit["mean"], PRICE) + " (in log prices)" * settings["log_prices"]],
        ["kappa", f"{fit['kappa']:.4g} a bar (half-life {fit['half_life']:,.1f} bars)"],
        ["sigma", f"{fit['sigma']:.4g}"],
        ["theta", f"{number(fit['theta'], '+.2f')} (entry at {settings['entry']:g} either way)"],
        ["gate", gate],
    ]
    if len(figures["prices"]) == 2:
        a, b = (f"log {name}" if settings["log_prices"] else name for name in figures["names"])
        formula = f"{a} {'-' if fit['hedge'] >= 0 else '+'} {abs(fit['hedge']):.6g} x {b}"
        rows.insert(0, ["spread", f"{number(fit['spread'], PRICE)} = {formula}"])
    return Section("The process", rows, left=2)


def _levels(figures: Figures) -> Section:
    plans = figures["rules"]

    def row(label: str, name: str, cell: Callable[..., str]) -> list[str]:
        return [label, *(MISSING if p[name] is None else cell(p[name]) for p in plans.values())]

    def expected(label: str, source: str, name: str, spec: str = ".2f") -> list[str]:
        return row(label, source, lambda outlook: number(outlook[name], spec))

    rows = [
        row("enters", "enter", lambda enters: "yes" if enters else "no"),
        row("stop price", "stop_price", _price),
        row("take price", "take_price", _price),
        row("horizon, bars", "horizon_bars", "{:,}".format),
        row("stop, scaled", "stop", number),
        row("take, scaled", "take", lambda take: "none" if math.isinf(take) else number(take)),
        row("cost, scaled", "cost", number),
        row("size", "size", lambda legs: " / ".join(number(leg, "+" + PRICE) for leg in legs)),
        expected("model: chance of take", "model", "p_take", ".0%"),
        expected("model: chance of stop", "model", "p_stop", ".0%"),
        expected("model: paper Sharpe", "model", "sharpe"),
        ["  a random walk's", *[number(figures["random_walk_sharpe"])] * len(plans)],
        expected("model: per-trade Sharpe", "model", "pnl_sharpe"),
        expected("forecast: chance of take", "forecast", "p_take", ".0%"),
        expected("forecast: chance of stop", "forecast", "p_stop", ".0%"),
        expected("forecast: per-trade Sharpe", "forecast", "pnl_sharpe"),
    ]
    notes = [
        "Levels are for a fill at this price and move with the fill.",
        "The model takes the process for the truth, which flatters it. "
        + (
            "The forecast allows for bars, delay and estimation error, so go by that."
            if "names" in figures
            else "Give a price file for a forecast."
        ),
    ]
    if "names" in figures and abs(figures["fit"]["theta"]) > _EXTREME_THETA:
        notes.append(
            "The fitted process hardly ever strays this far, so it may no longer hold. Model and "
            "forecast then both understate the chance of a stop."
        )
    if any(plan["enter"] for plan in plans.values()):
        notes.append(f"The size is for {figures['settings']['cash']:,.0f} of equity.")
    notes += [
        f"{rule} would not enter: {plan['reason']}."
        for rule, plan in plans.items()
        if plan["blocked"] not in (None, figures["blocked"])
    ]
    if "zscore" in plans and figures["gate_open"] is not None:
        notes.append("The zscore rule's take is the window's average, which moves with each bar.")
    rows = [cells for cells in rows if set(cells[1:]) != {MISSING}]
    return Section(f"Levels for a {figures['side']}", rows, ("", *plans), notes=notes)
