"""The order sheet: what to send for the next open, what is then held, and what would enter."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ou_exits._io.files import PathLike
from ou_exits.book.desk import Desk
from ou_exits.book.mandate import Mandate
from ou_exits.book.state import Chunk
from ou_exits.book.tape import check_market
from ou_exits.engine.runner import trade_chunk
from ou_exits.errors import OUExitsWarning, suggest
from ou_exits.estimators.base import STATUSES
from ou_exits.instruments import ORDER_COSTS
from ou_exits.marketdata import Market
from ou_exits.marketdata.market import ARTIFACTS
from ou_exits.marketdata.notes import counted, listed, show_time
from ou_exits.marketdata.reading import matches
from ou_exits.orders.basket import Contracts, basket_text
from ou_exits.orders.close import Close, Figures
from ou_exits.orders.netted import ended, holdings, next_orders
from ou_exits.orders.positions import position_of
from ou_exits.orders.text import sheet_text
from ou_exits.orders.triggers import entry_prices
from ou_exits.report.exports import export, export_table
from ou_exits.report.text.formats import plain
from ou_exits.report.text.verdict import block_words
from ou_exits.settings import Settings
from ou_exits.trading.records import ENTERING, FLAT

FORMAT_VERSION = 1

_COLUMNS = ["instrument", "side", "quantity", "price", "value", "held", "target", "reason"]
_ROUGH = 0.05  # rounding that changes a holding by more than this share is told
_MATERIAL = 0.005  # unless the change is worth less than this share of equity


@dataclass(frozen=True)
class OrderSheet:
    """`futures` are the instruments that have a multiplier."""

    figures: Figures
    futures: frozenset[str]

    def summary(self) -> str:
        """The sheet as text."""
        return sheet_text(self.figures)

    def to_dict(self) -> Figures:
        """The sheet in the types of strict JSON."""
        return plain(self.figures)

    def to_csv(self, path: PathLike) -> None:
        """Write the orders as CSV, or as a workbook."""
        export_table(path, pd.DataFrame(self.figures["orders"], columns=_COLUMNS))

    def to_basket(self, path: PathLike, contracts: Contracts | None = None) -> None:
        """Write the orders for Interactive Brokers' BasketTrader."""
        export(path, lambda: basket_text(self.figures["orders"], contracts or {}, self.futures))
        if any(each["stop_rests"] for each in self.figures["positions"]):
            message = "The basket holds market orders only. Place the resting ones yourself."
            warnings.warn(message, OUExitsWarning, stacklevel=2)


def trade_to_end(market: Market, settings: Settings, mandate: Mandate) -> tuple[Desk, Chunk]:
    """The desk that a backtest leaves behind, and its last chunk."""
    desk = Desk(mandate, settings, market.names, market.legs[0].index.tz)
    check_market(market, settings)
    for chunk in desk.chunks(market, lambda done, total: None):
        trade_chunk(desk.book, chunk, np.empty(len(chunk.bars)))
    return desk, chunk


def order_sheet(
    desk: Desk,
    chunk: Chunk,
    market: Market,
    held: Mapping[str, float] | None = None,
    equity: float | None = None,
    offsets: np.ndarray | None = None,
) -> OrderSheet:
    """The sheet of a desk that has traded up to the last bar of `chunk` and of `market`.

    `held` is what the account really holds, by name. `equity` and `offsets` are as in `Close`.
    The desk is left as it was.
    """
    book, close = desk.book, Close(desk.book, chunk, market, equity, offsets)
    really_held, strangers = _matched(held, market.names)
    orders, now = next_orders(close, really_held), close.clock.now()
    spreads, settings = book.state.spreads, book.settings.to_dict()
    choosing = desk.selection is not None and desk.selection.bars_left == 0
    free = (spreads["phase"] == FLAT) & (spreads["retired"] == 0)
    flat = [] if choosing else np.flatnonzero(free).tolist()
    triggers = [each for s in flat for each in entry_prices(close, desk.observer, s)]
    missing = close.clock.missing(now)
    figures = {
        "format": FORMAT_VERSION,
        "time": close.clock.last,
        "stale": missing > 0,
        "missing_bars": missing,
        "equity": equity or book.account["equity"],
        "orders": orders,
        "holdings": {
            market.names[n]: size
            for n, shares in enumerate(holdings(close, close.after_open))
            if shares and (size := close.dealable(n, shares))
        },
        "positions": [position_of(close, s, desk.observer.lives[s]["age"]) for s in close.engaged],
        "triggers": sorted(triggers, key=lambda each: each["distance"]),
        "flat": {book.rows[s].name: _obstacle(close, s, settings) for s in flat},
        "warnings": _age_warnings(close, now) + _leg_warnings(close, really_held) + strangers,
        "notes": _notes(close, held is not None, choosing),
        "settings": settings,
    }
    multiplied = np.array(market.names)[book.state.terms["multiplier"] != 1.0]
    return OrderSheet(figures, frozenset(multiplied.tolist()))


def _matched(
    held: Mapping[str, float] | None, names: tuple[str, ...]
) -> tuple[dict[int, float] | None, list[str]]:
    """The holdings by instrument number, and a warning of those that the prices lack."""
    if held is None:
        return None, []
    found: dict[int, float] = {}
    strangers = []
    for name, size in held.items():
        if known := matches(names, name):
            found[names.index(known[0])] = found.get(names.index(known[0]), 0.0) + size
        elif size:
            strangers.append(name)
    if not strangers:
        return found, []
    hints = ((name, suggest(name, names)) for name in strangers)
    hint = " ".join(f"{name}: {each}" for name, each in hints if each.startswith("Did"))
    hint = hint or f"It trades {listed(names, 4)}."
    return found, [f"Held, but not traded here and so left alone: {listed(strangers)}. {hint}"]


def _obstacle(close: Close, s: int, settings: Figures) -> str | None:
    """What, apart from the price, kept a flat spread out on the last bar."""
    signal = close.chunk.signals[-1, s]
    if close.book.account["halted"]:
        return block_words("ruin", settings)
    if signal["status"]:
        return block_words(STATUSES[signal["status"]], settings)
    if signal["pvalue"] > settings["max_pvalue"]:
        return block_words("gate", settings)
    if close.book.state.spreads[s]["shut_side"]:
        return block_words("after_stop", settings)
    return block_words("barred", settings) if close.chunk.bars[-1]["barred"] else None


def _age_warnings(close: Close, now: pd.Timestamp) -> list[str]:
    clock = close.clock
    if missing := clock.missing(now):
        days = (now - clock.last).days
        return [
            f"The prices are stale: they end on {show_time(clock.last)}"
            f"{f', {days:,} days ago' * (days > 1)}, and {counted(missing, 'bar')} should have "
            "followed, unless the market was shut. Update them before you trade."
        ]
    if clock.last <= now < clock.last + clock.size:
        return [f"The bar of {show_time(clock.last)} may not have closed. Make sure that it has."]
    return []


def _leg_warnings(close: Close, really_held: Mapping[int, float] | None) -> list[str]:
    """Of instruments in use whose last price is old, or whose size is far from whole."""
    names, quotes = np.array(close.market.names), close.quotes
    wanted = holdings(close, close.after_open)
    used = (holdings(close, close.held) != 0.0) | (wanted != 0.0)
    used[[n for n, size in (really_held or {}).items() if size]] = True
    gone, told = used & (ended(close) | np.isnan(close.prices)), []
    if gone.any():
        told.append(
            f"No order is given for {listed(names[gone])}, whose prices have ended. Settle any "
            "holding with your broker."
        )
    if (late := used & ~gone & (quotes["traded"] == 0)).any():
        told.append(
            f"The price of {listed(names[late])} is stale: it did not trade on the last bar. Its "
            "spreads were not judged there, and their orders wait until all legs trade. They may "
            "repeat the last sheet's: skip any that you have filled."
        )
    missed = np.abs([close.dealable(n, size) - size for n, size in enumerate(wanted)])
    worth = missed * np.abs(close.prices) * close.book.state.terms["multiplier"]
    equity = close.equity or close.book.account["equity"]
    if (rough := (missed > _ROUGH * np.abs(wanted)) & (worth > _MATERIAL * equity)).any():
        n = int(np.argmax(np.where(rough, worth, 0.0)))
        told.append(
            f"Whole units are far from the sizes in {listed(names[rough], 4)}: the strategy wants "
            f"{wanted[n]:.3g} of {names[n]}. State --lot-size, and it will plan in lots."
        )
    return told


def _forecast_notes(close: Close) -> list[str]:
    """What the new trades are forecast to make."""
    book = close.book
    new = np.flatnonzero(book.state.spreads["phase"] == ENTERING)
    if not len(new):
        return []
    trades = book.state.trades[new]
    gains = trades["forecast_mean"] * trades["unit"] / trades["equity"]
    text = f"The forecast for what is new is {gains.sum():+.3%} of equity, after costs."
    if losing := [book.rows[s].name for s in new[gains < 0.0]]:
        text += f" It is a loss for {listed(losing, 4)}: --min-forecast 0 skips such trades."
    return [text]


def _notes(close: Close, has_held: bool, choosing: bool) -> list[str]:
    book, notes = close.book, _forecast_notes(close)
    if not any(book.state.terms[name].any() for name in ORDER_COSTS):
        notes.append("No costs were stated, so it trades too readily. Give --commission or --fee.")
    if not has_held and holdings(close, close.held).any():
        notes.append(
            "These orders take it that you hold the open positions. If you do not, list what you "
            "do hold in a file and run `ou-exits orders` with --held FILE."
        )
    if close.equity is None and close.engaged:
        notes.append(
            f"The equity is the strategy's own, which began at {book.settings.cash:,.0f}. "
            "`ou-exits orders --equity X` sizes the same trades for your account."
        )
    if book.settings.session:
        notes.append(f"Orders wait for a bar within the session, {book.settings.session}.")
    if choosing:
        notes.append("Spreads are chosen anew before the next close, so no triggers are known.")
    elif not book.rows:
        notes.append("No spread is chosen at present. `ou-exits portfolio` says why.")
    doubts = (*ARTIFACTS, "left_out")
    return notes + [note.message for note in close.market.notes if note.kind in doubts]
