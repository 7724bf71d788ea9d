"""Open and new positions, with their exits in quoted prices and in money."""

import math

import numpy as np

from ou_exits.orders.close import Close, Figures
from ou_exits.trading.position import fix_levels
from ou_exits.trading.records import ENTERING, EXIT_REASONS, HOLDING, LEAVING

_STATUS = {ENTERING: "new", HOLDING: "open", LEAVING: "closing"}


def position_of(close: Close, s: int, age: int = 0) -> Figures:
    """Spread `s`, which has had `age` bars. A new trade is taken as filled at the last closes.

    Levels are prices of the first leg, while any others stay at their last closes.
    """
    state, names = close.book.state, close.market.names
    trade, legs = state.trades[s : s + 1].copy()[0], close.legs(s).copy()
    phase, members = state.spreads[s]["phase"], legs["instrument"]
    quotes, new = close.quotes[members], phase == ENTERING
    if new:
        legs["entry_fill"] = quotes["close"]
        fix_levels(state.config[0], trade, legs, state.terms, close.quotes)
    in_logs, first = close.book.settings.log_prices and len(legs) > 1, quotes[0]
    weights = legs["held_weight"]
    now = weights @ (np.log(quotes["close"]) if in_logs else quotes["close"])

    def as_price(level: float) -> float:
        move = level - now
        if not math.isfinite(move):
            return math.inf
        moved = first["close"] * math.exp(move) if in_logs else first["close"] + move
        return close.quoted(members[0], moved)

    shares = close.shares(s, state.legs["size" if new else "held"])
    sizes = [close.dealable(*each) for each in zip(members, shares, strict=True)]
    worth = np.array(sizes) * state.terms["multiplier"][members] * quotes["ratio"]
    per_level = worth[0] * (first["close"] if in_logs else 1.0)  # money, as the level rises by 1
    to_pay = trade["cost"] * (1.0 if new else 0.5) * trade["unit"]
    to_pay *= abs(sizes[0] * first["ratio"] / (legs["size"][0] or math.inf))
    follows = -weights * first["ratio"] / quotes["ratio"]
    if in_logs:
        follows *= first["close"] / quotes["close"]
    held_for = 0 if new else age - trade["entry_age"]
    bars_left = 0 if phase == LEAVING else int(trade["horizon_bars"] - held_for)
    index, intrabar = close.market.legs[0].index, bool(state.config[0]["intrabar"])
    return {
        "spread": close.book.rows[s].name,
        "status": _STATUS[phase],
        "side": "long" if trade["side"] > 0 else "short",
        "entry_time": None if new else index[close.row_of(trade["entry_bar"])],
        "theta": trade["theta"],
        "legs": [
            {"instrument": names[n], "size": size, "price": close.prices[n], "slope": slope}
            for n, size, slope in zip(members, sizes, [None, *follows[1:]], strict=True)
        ],
        "pnl": worth @ (quotes["close"] - legs["entry_fill"]),
        "at_risk": max(per_level * (now - trade["stop_now"]), 0.0) + to_pay,
        "stop_price": as_price(trade["stop_now"]),
        "take_price": as_price(trade["take_now"]),
        "stop_rests": intrabar,
        "take_rests": bool(trade["take_rests"]),
        "take_moves": bool(trade["moves"]),
        "bars_left": bars_left,
        "last_day": close.clock.after(bars_left + 1),
        "exit_reason": EXIT_REASONS[trade["reason"]] or None,
    }
