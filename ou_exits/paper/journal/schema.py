"""The journal's tables, and how a bar's numbers go into their rows and come back."""

import math
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ou_exits.marketdata.cleaning import FIELDS
from ou_exits.paper.bars import COLUMNS, RATIO, JoinedBar

FORMAT_VERSION = 2

# A `seal` is a checksum of its row, since SQLite does not notice a changed number.
CHECKPOINT = "CREATE TABLE checkpoint (page INTEGER PRIMARY KEY, data BLOB, seal INTEGER NOT NULL)"
TABLES = f"""
CREATE TABLE documents (name TEXT PRIMARY KEY, json TEXT NOT NULL, seal INTEGER NOT NULL);
CREATE TABLE bars (
    bar INTEGER PRIMARY KEY, time INTEGER NOT NULL,
    open REAL, high REAL, low REAL, close REAL, volume REAL,
    open_b REAL, high_b REAL, low_b REAL, close_b REAL, volume_b REAL,
    equity REAL NOT NULL, arrival TEXT NOT NULL, seal INTEGER NOT NULL,
    theta REAL, half_life REAL, pvalue REAL, decision TEXT NOT NULL, packed BLOB);
CREATE TABLE orders (
    id INTEGER PRIMARY KEY, bar INTEGER NOT NULL, leg INTEGER NOT NULL, kind TEXT NOT NULL,
    size REAL NOT NULL, price REAL, status TEXT NOT NULL DEFAULT 'open', ended_bar INTEGER);
CREATE TABLE fills (
    id INTEGER PRIMARY KEY, bar INTEGER NOT NULL, order_id INTEGER NOT NULL, leg INTEGER NOT NULL,
    size REAL NOT NULL, price REAL NOT NULL, costs REAL NOT NULL, seal INTEGER NOT NULL,
    note TEXT NOT NULL DEFAULT '');
CREATE TABLE trades (id INTEGER PRIMARY KEY, json TEXT NOT NULL, seal INTEGER NOT NULL);
CREATE TABLE warnings (kind TEXT PRIMARY KEY, count INTEGER NOT NULL, latest TEXT NOT NULL);
{CHECKPOINT}
""".split(";")
GUARDS = {
    f"keep_{table}_{change}": f"CREATE TRIGGER keep_{table}_{change} BEFORE {change} ON {table} "
    f"BEGIN SELECT RAISE(ABORT, 'recorded {table} are never rewritten'); END"
    for table in ("bars", "fills", "trades")
    for change in ("update", "delete")
}

PRICE_COLUMNS = (*FIELDS, *(f"{name}_b" for name in FIELDS))
# What each table's seal covers: numbers, a text, then bytes.
SEALED = {
    "bars": "bar, time, {prices} equity, arrival, packed",
    "fills": "bar, order_id, leg, size, price, costs, note, NULL",
    "trades": "json, NULL",
    "checkpoint": "page, '', data",
}
WRITTEN_OFF = "written_off"


class Decision(NamedTuple):
    """What the strategy made of a bar. `decision` is an action, or what blocked an entry."""

    theta: float
    half_life: float
    pvalue: float
    decision: str


@dataclass
class Entry:
    """All that one bar adds. Rows are in the order of their table's columns."""

    number: int
    bar: JoinedBar
    equity: float
    decision: Decision
    orders: list[tuple[int, int, str, float, float | None]] = field(default_factory=list)
    ended: list[tuple[str, int]] = field(default_factory=list)  # status and order
    fills: list[tuple[int, int, float, float, float, str]] = field(default_factory=list)
    trades: list[dict[str, Any]] = field(default_factory=list)


def seal(numbers: Sequence[float | None], text: str = "", data: bytes | None = None) -> int:
    """A CRC-32 of a row as SQLite gives it back: NaN is NULL, and zero has no sign."""
    plain = [math.nan if each is None or each != each else each + 0.0 for each in numbers]
    checksum = zlib.crc32(text.encode(), zlib.crc32(struct.pack(f"<{len(plain)}d", *plain)))
    return zlib.crc32(data, checksum) if data else checksum


def columns_for(instruments: int) -> int:
    """How many of PRICE_COLUMNS hold prices. Those of three or more instruments are packed."""
    return len(FIELDS) * instruments if instruments <= 2 else 0


def split_prices(prices: np.ndarray) -> tuple[list[float], bytes | None]:
    """A bar's values for PRICE_COLUMNS, and `packed`: what those have no room for."""
    if not columns_for(len(prices)):
        return [], prices.astype("<f8").tobytes()
    rows = prices.tolist()
    ratios = [row.pop(RATIO) for row in rows]
    adjusted = any(ratio != 1.0 for ratio in ratios)
    packed = struct.pack(f"<{len(rows)}d", *ratios) if adjusted else None
    return [price for row in rows for price in row], packed


def joined_prices(numbers: np.ndarray, packed: Sequence[bytes | None], instruments: int) -> Any:
    """The inverse of `split_prices` for many bars: `prices[bar, instrument, column]`."""
    shape = len(packed), instruments
    if columns_for(instruments):
        unadjusted = np.ones(instruments, "<f8").tobytes()
        ratios = np.frombuffer(b"".join(each or unadjusted for each in packed), "<f8")
        return np.dstack([numbers.reshape(*shape, len(FIELDS)), ratios.reshape(*shape, 1)])
    prices = np.full((len(packed), instruments * len(COLUMNS)), np.nan)
    for row, each in zip(prices, packed, strict=True):  # short before an instrument joined
        values = np.frombuffer(each or b"", "<f8")
        row[: len(values)] = values
    return prices.reshape(*shape, len(COLUMNS))
