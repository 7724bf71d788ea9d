"""The decision's memory as plain values by name, so that a later release can read it.

A field that a later release adds keeps its starting value, and one that it drops is ignored.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ou_exits._compiled.records import Record
from ou_exits.calibration.window import slide
from ou_exits.trading import records as r
from ou_exits.trading.trader import Observer, Trader

_PHASES = {r.FLAT: "flat", r.ENTERING: "entering", r.HOLDING: "holding", r.LEAVING: "leaving"}
_PHASE_NUMBERS = {name: number for number, name in _PHASES.items()}


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity. They become text, which numpy reads back."""
    if type(value) is np.ndarray:
        numbers = value.tolist()
        return numbers if math.isfinite(sum(numbers)) else [_plain(each) for each in numbers]
    return value if math.isfinite(value) else str(value)


def _fields(record: Record) -> dict[str, Any]:
    return dict(zip(record.dtype.names, map(_plain, record.item()), strict=True))


def _fill(record: Record, stored: dict[str, Any]) -> None:
    for name in stored.keys() & record.dtype.names:
        record[name] = stored[name]


def save_trade(trade: Record) -> dict[str, Any]:
    """A TRADE record by name."""
    return _fields(trade) | {"reason": r.EXIT_REASONS[trade["reason"]]}


def restore_trade(trade: Record, stored: dict[str, Any]) -> None:
    """Write what `save_trade` gave to a TRADE record."""
    _fill(trade, stored | {"reason": r.EXIT_REASONS.index(stored["reason"])})


def save_trader(trader: Trader) -> dict[str, Any]:
    """The position, the forecast's track record and the counts of blocked entries."""
    named = {"phase": _PHASES[trader.state["phase"]], "blocked": trader.blocked}
    return {
        "trader": _fields(trader.state) | named,
        "track": _fields(trader.track),
        "trade": save_trade(trader.trade),
    }


def restore_trader(trader: Trader, state: dict[str, Any]) -> None:
    """Give a new Trader what `save_trader` gave."""
    stored = state["trader"]
    blocked = [stored["blocked"].get(name, 0) for name in r.BLOCKS]
    _fill(trader.state, stored | {"phase": _PHASE_NUMBERS[stored["phase"]], "blocked": blocked})
    _fill(trader.track, state["track"])
    restore_trade(trader.trade, state["trade"])


def save_observer(observer: Observer) -> dict[str, Any]:
    """All but the window's steps, of which a bar changes only `latest_step`."""
    return {"calendar": _fields(observer.calendar), "window": _fields(observer.window.progress)}


def latest_step(observer: Observer) -> list[float] | None:
    """The slot that the window last wrote, then its numbers. None before the first step."""
    progress, steps, _ = observer.window
    slot = int(progress["slot"] - 1) % len(steps)
    return [slot, *steps[slot].tolist()] if progress["seen"] > 1 else None


def restore_observer(
    observer: Observer, state: dict[str, Any], stored_steps: Sequence[Sequence[float]]
) -> None:
    """Give a new Observer its memory, bit for bit.

    The sums still to be used depend only on steps still in the window, so sliding through the
    current block again rebuilds them.
    """
    progress, steps, sums = observer.window
    _fill(observer.calendar, state["calendar"])
    _fill(progress, state["window"])
    if stored_steps:
        steps[: len(stored_steps)] = stored_steps
    for slot in range(progress["slot"]):
        slide(steps, sums, slot)
