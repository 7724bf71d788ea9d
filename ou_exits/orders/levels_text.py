"""Today's levels as plain text."""

import math
from collections.abc import Callable

import numpy as np

from ou_exits.marketdata.notes import counted, show_time
from ou_exits.orders.close import Figures
from ou_exits.orders.wording import (
    legs_text,
    position_sentences,
    price_text,
    size_text,
    trigger_sentence,
)
from ou_exits.report.text.formats import MISSING, chance, number
from ou_exits.report.text.layout import Section, text_report
from ou_exits.report.text.sections import PRICE

_EXTREME_THETA = 2.0  # 2.8 standard deviations


def levels_text(figures: Figures) -> str:
    """What `levels_at` or `latest_levels` found, in quoted prices."""

    def quoted(key: str) -> str:
        return " and ".join(map(price_text, np.multiply(figures[key], figures["quote_ratios"])))

    title, subtitle = f"At {quoted('prices')}", f"{figures['rule']} rule"
    if "names" in figures:
        title = f"{' against '.join(figures['names'])} at {quoted('prices')}"
        subtitle += (
            f"; the last bar, {show_time(figures['time'])}, closed at {quoted('last_closes')}"
        )
    sections = []
    if held := figures.get("open_position"):
        sections.append(Section("The open position", notes=position_sentences(held["quoted"])))
    elif position := figures["position"]:
        sections.append(Section("The trade", notes=position_sentences(position)))
    elif triggers := figures.get("triggers"):
        sections.append(Section("The next entry", notes=[trigger_sentence(triggers)]))
    if figures["fit"]["status"] == "ok":
        sections.append(_estimate(figures))
    if any(plan["stop"] is not None for plan in figures["rules"].values()):
        sections.append(_levels(figures))
    if notes := figures.get("notes"):
        sections.append(Section("Data notes", notes=[note.message for note in notes]))
    return text_report(title, subtitle, _verdict(figures), sections)


def _verdict(figures: Figures) -> str:
    opening = "The strategy"
    if held := figures.get("open_position"):
        opening = f"{_held(held, figures['quote_ratios'])} With no position, it"
    if not figures["enter"]:
        rest = "So there is no forecast, and the levels below are no advice to trade."
        if figures["stop"] is None:
            rest = "There are no levels to give."
        return f"{opening} would not enter: {figures['reason']}. {rest}"
    position, forecast = figures["position"], figures["forecast"]
    trade = f": {_exits(position)}"
    if len(position["legs"]) > 1:
        trade = f" the spread: {legs_text(position, ('buy', 'sell'))}"
    return (
        f"{opening} would go {figures['side']}{trade}, out after "
        f"{counted(figures['horizon_bars'], 'bar')} at the latest."
        + " The forecast is a loss."
        * bool(forecast and forecast["pnl_mean"] < 0.0)
    )


def _held(position: Figures, ratios: list[float]) -> str:
    reason, entry = position["exit_reason"], price_text(position["entry_price"] * ratios[0])
    return (
        f"Run over these prices, the strategy has been {position['side']} since "
        + show_time(position["entry_time"])
        + f" (from {entry}, {_exits(position['quoted'])})" * (len(ratios) == 1)
        + f" and would {f'now leave: {reason}' if reason else 'hold on'}."
    )


def _exits(position: Figures) -> str:
    stop, take = price_text(position["stop_price"]), position["take_price"]
    return f"stop {stop}, " + ("no take" if math.isinf(take) else f"take {price_text(take)}")


def _estimate(figures: Figures) -> Section:
    fit, settings = figures["fit"], figures["settings"]
    gate = "not tested: the process is given"
    if figures["gate_open"] is not None:
        gate = (
            f"{'open' if figures['gate_open'] else 'shut'}: unit-root p-value "
            f"{fit['pvalue']:.2g}, limit {settings['max_pvalue']:g}"
        )

    def estimate(name: str, spec: str, remark: str = "") -> list[str]:
        error = f" +/- {fit[f'{name}_se']:.2g}" if "p_revert" in fit else ""
        return [name, number(fit[name], spec) + error + remark]

    entry = f" (entry at {settings['entry']:g} either way)" if settings["entry"] else ""
    rows = [
        estimate("mean", PRICE, " (in log prices)" * settings["log_prices"]),
        estimate("kappa", ".4g", f" a bar (half-life {fit['half_life']:,.1f} bars)"),
        estimate("sigma", ".4g"),
        estimate("theta", "+.2f", entry),
        ["chance that it reverts", chance(fit["p_revert"])]
        if "p_revert" in fit
        else ["gate", gate],
    ]
    if len(figures["prices"]) == 2:
        a, b = (f"log {name}" if settings["log_prices"] else name for name in figures["names"])
        formula = f"{a} {'-' if fit['hedge'] >= 0 else '+'} {abs(fit['hedge']):.6g} x {b}"
        rows.insert(0, ["spread", f"{number(fit['spread'], PRICE)} = {formula}"])
    adjusted = not np.allclose(figures["quote_ratios"], 1.0)
    return Section("The process" + ", in adjusted prices" * adjusted, rows, left=2)


def _levels(figures: Figures) -> Section:
    plans = {
        rule: plan if plan["enter"] else plan | {"model": None}
        for rule, plan in figures["rules"].items()
    }
    entering = any(plan["enter"] for plan in plans.values())
    of_leg = f" of {figures['names'][0]}" if len(figures["prices"]) > 1 else ""

    def row(label: str, name: str, cell: Callable[..., str]) -> list[str]:
        return [label, *(MISSING if p[name] is None else cell(p[name]) for p in plans.values())]

    def expected(label: str, source: str, name: str, spec: str = ".2f") -> list[str]:
        return row(label, source, lambda outlook: number(outlook[name], spec))

    def risked(label: str, source: str) -> list[str]:
        """A stop is never out of reach, however the figure rounds."""
        return [{"0%": "under 1%"}.get(x, x) for x in expected(label, source, "p_stop", ".0%")]

    rows = [
        row("enters", "enter", lambda enters: "yes" if enters else "no"),
        row(f"stop price{of_leg}", "quoted_stop", price_text),
        row(f"take price{of_leg}", "quoted_take", price_text),
        row("horizon, bars", "horizon_bars", "{:,}".format),
        row("stop, scaled", "stop", number),
        row("take, scaled", "take", lambda take: "none" if math.isinf(take) else number(take)),
        row("cost, scaled", "cost", number),
        row("size", "position", lambda new: " / ".join(size_text(x["size"]) for x in new["legs"])),
        expected("model: chance of take", "model", "p_take", ".0%"),
        risked("model: chance of stop", "model"),
        expected("model: per-time Sharpe", "model", "sharpe"),
        row("  a random walk's", "model", lambda _: number(figures["random_walk_sharpe"])),
        expected("model: per-trade Sharpe", "model", "pnl_sharpe"),
        expected("forecast: chance of take", "forecast", "p_take", ".0%"),
        risked("forecast: chance of stop", "forecast"),
        expected("forecast: per-trade Sharpe", "forecast", "pnl_sharpe"),
    ]
    notes = [
        "Levels are for a fill at this price and move with the fill."
        + " They hold while the other leg stays where it is." * bool(of_leg)
    ]
    if entering:
        notes += [
            "The model takes the process for the truth, which flatters it. "
            + (
                "The forecast allows for bars, delay and estimation error, so go by that."
                if "names" in figures
                else "Give a price file for a forecast."
            ),
            f"The size is for {figures['settings']['cash']:,.0f} of equity.",
        ]
    if "names" in figures and abs(figures["fit"]["theta"]) > _EXTREME_THETA:
        notes.append(
            "The fitted process hardly ever strays this far, so it may no longer hold."
            + " Model and forecast then both understate the chance of a stop." * entering
        )
    notes += [
        f"{rule} would not enter: {plan['reason']}."
        for rule, plan in plans.items()
        if plan["blocked"] not in (None, figures["blocked"])
    ]
    if "zscore" in plans and figures["gate_open"] is not None:
        notes.append("The zscore rule's take is the window's average, which moves with each bar.")
    rows = [cells for cells in rows if set(cells[1:]) != {MISSING}]
    title = f"Levels for a {figures['side']}" + ", were it made all the same" * (not entering)
    return Section(title, rows, ("", *plans), notes=notes)
