"""The next close at which a flat spread would enter, found by trying closes on the decision."""

import copy
import math
from collections.abc import Callable

import numpy as np

from ou_exits.book.observer import Observer
from ou_exits.book.tape import FIELDS
from ou_exits.engine.loop import trade_bars
from ou_exits.orders.close import Close, Figures
from ou_exits.trading.records import ENTERING

_OUTWARD = np.concatenate([np.arange(0.25, 3.0, 0.25), np.geomspace(3.0, 25.0, 14)])
_MOVES = np.concatenate([-_OUTWARD[::-1], [0.0], _OUTWARD])  # in s.d. of the spread's step
_HALVINGS = 16
_RECENT_BARS = 60


def entry_prices(close: Close, observer: Observer, s: int) -> list[Figures]:
    """For each side that the next close could trigger, the price of the first leg that would.

    Beyond its `limit`, if it has one, the move itself would undo the belief in reversion.
    The other legs stay where they are, and the book's other positions are left out of account.
    """
    spread, sd = close.book.rows[s], _step_sd(close, s)
    if not sd > 0.0 or close.clock.after(1) is None:
        return []
    first, in_logs = close.quotes[spread.legs[0]], close.book.settings.log_prices

    def price(move: float) -> float:
        return first["close"] * math.exp(move * sd) if in_logs else first["close"] + move * sd

    def edge(side: int, within: int, beyond: int) -> float | None:
        """The last move that enters, between two of the grid's. None at the grid's end."""
        if not 0 <= beyond < len(moves):
            return None
        inside, outside = moves[within], moves[beyond]
        for _ in range(_HALVINGS):
            middle = 0.5 * (inside + outside)
            enters = decide(price(middle)) == side
            inside, outside = (middle, outside) if enters else (inside, middle)
        return inside

    decide, found = _trial(close, observer, s), []
    moves = np.array([move for move in _MOVES if price(move) > 0.0 or first["close"] <= 0.0])
    sides = np.array([decide(price(move)) for move in moves])
    for side in (1, -1):
        bands = np.flatnonzero(np.diff(sides == side, prepend=False, append=False)).reshape(-1, 2)
        if not len(bands):
            continue
        start, end = min(bands, key=lambda band: np.abs(moves[slice(*band)]).min())
        low, high = edge(side, start, start - 1), edge(side, end - 1, end)
        below = moves[end - 1] < 0.0 or (moves[start] <= 0.0 and side > 0)
        below = low is None or (below and high is not None)
        near, far = (high, low) if below else (low, high)
        near = moves[end - 1] if near is None else near
        trigger = {
            "spread": spread.name,
            "side": "long" if side > 0 else "short",
            "instrument": close.market.names[spread.legs[0]],
            "when": "below" if below else "above",
            "price": close.quoted(spread.legs[0], price(near)),
            "limit": None if far is None else close.quoted(spread.legs[0], price(far)),
            "last_price": close.prices[spread.legs[0]],
            "distance": max(-near if below else near, 0.0),
            "others": {close.market.names[n]: close.prices[n] for n in spread.legs[1:]},
        }
        found.append(trigger)
    return found


def _step_sd(close: Close, s: int) -> float:
    """Of the spread's recent steps. A belief may have none, as when its window is trending."""
    members = close.book.rows[s].legs
    levels = np.array([close.market.legs[n]["close"].to_numpy()[-_RECENT_BARS:] for n in members])
    levels = np.log(levels) if close.book.settings.log_prices else levels
    spread = np.nan_to_num(close.chunk.of_spread(s, len(members))[1]["weight"][-1]) @ levels
    steps = np.diff(spread[np.isfinite(spread)])
    return float(steps.std()) if len(steps) else math.nan


def _trial(close: Close, observer: Observer, s: int) -> Callable[[float], int]:
    """The side that spread `s` would enter, or 0, were its first leg to close next at a price."""
    book, own = close.book, slice(s, s + 1)
    alone = copy.copy(observer)
    alone.tape, estimator = copy.deepcopy(observer.tape), observer.estimators[s]
    alone.follow(book.rows[own], [estimator], observer.lives[own].copy())
    rows = {name: getattr(book.state, name)[own].copy() for name in ("spreads", "trades", "legs")}
    shared = ("config", "account", "positions", "demand", "moves")
    state = book.state._replace(**rows, **{x: getattr(book.state, x).copy() for x in shared})
    account = state.account[0]
    account["cash"] = account["equity"]
    account["engaged"] = account["closed"] = account["fills"] = 0
    state.config["forecast"] = book.settings.min_forecast is not None
    changing = [*rows.values(), state.account, state.positions, alone.lives]
    changing += [alone.tape.listings, alone.tape.calendar, *estimator.state.values()]
    memory = [(raw, raw.copy()) for raw in (array.view(np.uint8) for array in changing)]

    ahead = close.clock.after(1) - close.clock.last
    time = close.chunk.bars["time"][-1:] + ahead.total_seconds()
    bar, first = np.full((len(close.quotes), len(FIELDS), 1), math.nan), book.rows[s].legs[0]
    bar[:, :4, 0], bar[:, -1, 0] = close.quotes["close"][:, None], close.quotes["ratio"]

    def decide(price: float) -> int:
        start = bar[first, 0, 0]
        bar[first, 1:4, 0] = max(start, price), min(start, price), price
        try:
            trade_bars(state, alone.observe(time, bar), book.workspace, 0, np.empty(1))
            return int(state.trades[0]["side"]) * int(state.spreads[0]["phase"] == ENTERING)
        finally:
            for array, saved in memory:
                array[...] = saved

    return decide
