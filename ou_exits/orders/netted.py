"""The orders for the next open: the spreads' own, netted by instrument."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ou_exits.orders.close import Close, Figures, whole_if_so
from ou_exits.orders.wording import why
from ou_exits.trading.records import ENTERING, EXIT_REASONS


def holdings(close: Close, units: np.ndarray) -> np.ndarray:
    """The spreads' `units` as net quoted shares by instrument, before rounding."""
    net = np.zeros(len(close.market.names))
    for s in close.engaged:
        net[close.legs(s)["instrument"]] += close.shares(s, units)
    return net


def ended(close: Close) -> np.ndarray:
    """Which instruments have been absent so long that the book writes them off."""
    return close.quotes["absent"] >= close.book.settings.max_absent


def next_orders(close: Close, really_held: Mapping[int, float] | None) -> list[Figures]:
    """What takes the book's holdings, or else those really held, to the ones that it wants.

    Holdings are rounded and orders are their differences, so that no remainder piles up.
    """
    held, wanted = holdings(close, close.held), holdings(close, close.after_open)
    orders, parts = [], _parts(close)
    for n in np.flatnonzero(~ended(close) & np.isfinite(close.prices)).tolist():
        own, target = close.dealable(n, held[n]), close.dealable(n, wanted[n])
        now = own if really_held is None else whole_if_so(really_held.get(n, 0.0))
        if not (size := whole_if_so(target - now)):
            continue
        order = {
            "instrument": close.market.names[n],
            "side": "buy" if size > 0 else "sell",
            "quantity": abs(size),
            "price": close.prices[n],
            "value": abs(size * close.prices[n]) * close.book.state.terms[n]["multiplier"],
            "held": now,
            "target": target,
            "reason": why(parts[n], now, own),
            "exact_quantity": abs(wanted[n] - (held[n] if really_held is None else now)),
            "spreads": parts[n],
        }
        orders.append(order)
    return sorted(orders, key=lambda order: order["instrument"])


def _parts(close: Close) -> dict[int, list[Figures]]:
    """Each spread's part in each instrument's order."""
    state, parts = close.book.state, defaultdict(list)
    for s in close.engaged:
        trade, opens = state.trades[s], state.spreads[s]["phase"] == ENTERING
        sizes = close.shares(s, close.after_open) - close.shares(s, close.held)
        for n, size in zip(close.legs(s)["instrument"].tolist(), sizes, strict=True):
            if size:
                part = {
                    "spread": close.book.rows[s].name,
                    "side": "long" if trade["side"] > 0 else "short",
                    "action": "open" if opens else "close",
                    "exit_reason": None if opens else EXIT_REASONS[trade["reason"]] or "unwind",
                    "size": size,
                }
                parts[n].append(part)
    return parts
