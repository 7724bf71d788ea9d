"""Trades as JSON, by the names of their fields. A missing field is a KeyError, never a zero."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ou_exits._compiled.records import Array, Grid
from ou_exits.trading.records import EXIT_REASONS, Leg, Trade


def _fields(record: Any) -> dict[str, Any]:
    """JSON has no NaN or infinity. They become text, which numpy reads back."""
    values = (value if math.isfinite(value) else str(value) for value in record.item())
    return dict(zip(record.dtype.names, values, strict=True))


def trade_json(trade: Trade, legs: Array[Leg]) -> dict[str, Any]:
    """A trade with its own legs."""
    named = {"reason": EXIT_REASONS[trade["reason"]], "legs": [_fields(leg) for leg in legs]}
    return _fields(trade) | named


def trade_records(stored: Sequence[dict[str, Any]], widest: int) -> tuple[Array[Trade], Grid[Leg]]:
    """The inverse of `trade_json`, for many trades."""
    trades, legs = Trade.zeros(len(stored)), Leg.grid(len(stored), widest)
    _fill(trades, ..., [each | {"reason": EXIT_REASONS.index(each["reason"])} for each in stored])
    own = np.arange(widest) < np.array([len(each["legs"]) for each in stored], int)[:, None]
    _fill(legs, own, [leg for each in stored for leg in each["legs"]])
    return trades, legs


def _fill(records: Any, where: Any, rows: list[dict[str, Any]]) -> None:
    for name in records.dtype.names:
        records[name][where] = np.array([row[name] for row in rows], records.dtype[name])
