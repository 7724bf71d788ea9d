"""Orders, positions and triggers in the words that `orders`, `levels` and `paper` share."""

import math
from collections.abc import Sequence

import numpy as np

from ou_exits.marketdata.notes import counted, listed, show_time
from ou_exits.orders.close import Figures

UNNAMED = "the price"  # the instrument of `levels` with no file
EXIT_WORDS = {
    "take": "take reached",
    "stop": "stop reached",
    "horizon": "last day",
    "session": "the session ends",
    "ruin": "trading has halted",
    "unwind": "a leg did not fill",
    "delisted": "a leg has ended",
    "edge_gone": "no reversion is expected any more",
}


def price_text(price: float) -> str:
    """With enough digits to type into an order."""
    if not math.isfinite(price):
        return "none"
    digits = max(6, len(f"{abs(price):.0f}") + 2)
    return np.format_float_positional(price, digits, fractional=False, trim="-")


def size_text(size: float) -> str:
    """Every digit of a quantity."""
    return f"{size:,.9f}".rstrip("0").rstrip(".")


def last_day_text(position: Figures) -> str:
    """The bar at whose open it is closed at the latest."""
    return show_time(position["last_day"]) if position["last_day"] else "-"


def why(parts: Sequence[Figures], held: float, expected: float) -> str:
    """The reason for an order: what the spreads do, and any holding that differs from theirs."""
    reasons = [
        f"{part['action']} {part['side']} {part['spread']}"
        + (f": {EXIT_WORDS.get(reason, reason)}" if (reason := part["exit_reason"]) else "")
        for part in parts
    ]
    if len("; ".join(reasons)) > 60 and len(parts) > 1:
        actions = [part["action"] for part in parts]
        reasons = [f"{x} {counted(actions.count(x), 'spread')}" for x in sorted(set(actions))]
    if held != expected:
        reasons.append(f"you hold {size_text(held)}, the strategy {size_text(expected)}")
    return "; ".join(reasons)


def legs_text(position: Figures, words: tuple[str, str] = ("long", "short")) -> str:
    """Such as "long 924 EWA and short 777 EWC"."""
    return listed(
        f"{words[leg['size'] < 0]} {size_text(abs(leg['size']))} "
        + ("units" if leg["instrument"] == UNNAMED else leg["instrument"])
        for leg in position["legs"]
        if leg["size"]
    )


def position_sentences(position: Figures) -> list[str]:
    """What is held or to be opened, what it risks, and how it ends."""
    if position["status"] == "new":
        opening = (
            f"New: {legs_text(position) or 'too small to deal in'}. It is "
            f"{math.sqrt(2.0) * abs(position['theta']):.1f} standard deviations "
            f"{'below' if position['side'] == 'long' else 'above'} its estimated mean."
        )
    else:
        opening = (
            f"Since {show_time(position['entry_time'])}: "
            f"{legs_text(position) or 'too small to deal in'}, now {position['pnl']:+,.0f} "
            "before costs."
        )
    if reason := position["exit_reason"]:
        return [f"{opening} Close it at the next open: {EXIT_WORDS.get(reason, reason)}."]
    return [
        opening,
        f"At risk: {position['at_risk']:,.0f} from the last close to the stop, with costs. A gap "
        "past the stop loses more.",
        _exit_sentence(position, "stop"),
        _exit_sentence(position, "take"),
        *_hedge_sentences(position),
        _last_day_sentence(position),
    ]


def _exit_sentence(position: Figures, kind: str) -> str:
    price, long = position[f"{kind}_price"], position["side"] == "long"
    if not math.isfinite(price):
        return f"{kind.title()}: none."
    name, new = position["legs"][0]["instrument"], position["status"] == "new"
    if position[f"{kind}_rests"]:
        order = f"{'sell' if long else 'buy'} {'stop' if kind == 'stop' else 'limit'}"
        text = f"a {order} order rests at {price_text(price)}" + ", from the second bar" * new
    else:
        way = "below" if long == (kind == "stop") else "above"
        text = f"leave at the next open if {name} closes at or {way} {price_text(price)}"
    moves = " It is set anew at each close." * (kind == "take" and position["take_moves"])
    return f"{kind.title()}: {text}.{moves}"


def _hedge_sentences(position: Figures) -> list[str]:
    others = [leg for leg in position["legs"][1:] if leg["size"]]
    at = listed(f"{leg['instrument']} at {price_text(leg['price'])}" for leg in others)
    slopes = listed(f"{leg['slope']:+.4g} for each +1 in {leg['instrument']}" for leg in others)
    sentences = [f"Those levels are with {at}, and move by {slopes}."] * bool(others)
    if position["status"] == "new":
        sentences.append("The levels are for a fill at the last close, and move with the fill.")
    return sentences


def _last_day_sentence(position: Figures) -> str:
    day = f" of {last_day_text(position)}" * bool(position["last_day"])
    bars = counted(position["bars_left"], "more bar")
    return f"Last day: out at the open{day} at the latest, after {bars}."


def trigger_sentence(triggers: Sequence[Figures]) -> str:
    """The next closes at which one flat spread would enter."""
    ways = ", or ".join(f"{each['side']} if {_trigger_clause(each)}" for each in triggers)
    first = triggers[0]
    others = listed(f"{name} at {price_text(price)}" for name, price in first["others"].items())
    return (
        f"On the next bar it would go {ways}{f', with {others}' * bool(others)}. "
        f"{first['instrument']} is now at {price_text(first['last_price'])}."
    ) + " A close further out counts against reversion." * any(x["limit"] for x in triggers)


def _trigger_clause(trigger: Figures) -> str:
    name, price = trigger["instrument"], trigger["price"]
    if trigger["limit"] is None:
        return f"{name} closes at or {trigger['when']} {price_text(price)}"
    low, high = sorted((price, trigger["limit"]))
    return f"{name} closes between {price_text(low)} and {price_text(high)}"
