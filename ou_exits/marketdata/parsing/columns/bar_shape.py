"""Telling open, high, low and close apart by how they behave, where no name says so."""

from collections.abc import Iterable

import numpy as np

from ou_exits.marketdata.parsing.columns.numerals import parse_numbers
from ou_exits.marketdata.parsing.columns.vocabulary import RANGE_ROLES
from ou_exits.marketdata.parsing.table import Table

Roles = dict[str, int]  # "close" -> its column
_ROWS_EXAMINED = 2000
_FEWEST_ROWS = 10  # for any judgement of how a column moves
_CLEARLY = 3.0  # times


def infer_roles(table: Table, numeric: list[int], newest_first: bool) -> Roles:
    """The roles of unnamed columns, if the first four, or the four after a volume, form bars."""
    for first in range(min(2, len(numeric) - 3)):
        columns = numeric[first:] + numeric[:first]
        values = _values(table, columns, newest_first)
        if roles := _as_bars(values[:4]):
            close = values[roles["close"]]
            rest = [at for at in range(4, len(columns)) if not _follows(values[at], close)]
            roles |= {"volume": rest[-1 if first else 0]} if rest else {}
            return {role: columns[at] for role, at in roles.items()}
    return {}


def infer_range(table: Table, roles: Roles, unknown: list[int], newest_first: bool) -> Roles:
    """The open, high and low that `roles` lacks, if just enough unknown columns behave as they."""
    named = {role: roles[role] for role in ("close", *RANGE_ROLES) if role in roles}
    if len(named) == 4 or not 4 <= len(named) + len(unknown) <= 16:
        return {}
    columns = list(named.values())
    columns += [at for at in unknown if _is_beside(*_values(table, [at, roles["close"]]))]
    values = _values(table, columns, newest_first)
    found = _as_bars(values) if len(columns) == 4 else {}
    if not found or any(columns[found[role]] != at for role, at in named.items()):
        return {}
    open_, close = values[found["open"]], values[found["close"]]
    if 2 * _gap(open_, close) >= _gap(close, open_):  # an average lags no close
        return {}
    return {role: columns[at] for role, at in found.items() if role not in named}


def looks_like_volume(table: Table, column: int, close: int) -> bool:
    """Whether a column is never negative, often positive, and jumps about as no price does."""
    amounts, prices = _values(table, [column, close])
    traded = (amounts > 0) & (prices != 0)
    if (amounts < 0).any() or len(np.unique(amounts[traded])) < max(2, min(10, len(amounts) / 2)):
        return False
    sizes = np.log([amounts[traded], amounts[traded] / np.abs(prices[traded])])
    return bool(traded.mean() > 0.2 and np.median(np.abs(np.diff(sizes)), axis=1).min() > 0.1)


def range_holds(table: Table, roles: Roles) -> bool:
    """Whether there are a high and a low, with the close between them in most rows."""
    if not {"high", "low"} <= roles.keys():
        return False
    high, low, close = _values(table, [roles[role] for role in ("high", "low", "close")])
    outside = ((close - high) * (close - low) > 0) & (high != low)
    return 2 * outside.sum() <= len(close)


def form_bars(table: Table, roles: Roles) -> bool:
    """Whether four columns behave as one instrument's open, high, low and close."""
    open_, close = _values(table, [roles["open"], roles["close"]])
    return range_holds(table, roles) and not _are_separate_series(open_, close)


def _values(table: Table, columns: Iterable[int], newest_first: bool = False) -> np.ndarray:
    """A row for each column, oldest first, where the first four all hold a number."""
    cells = (np.asarray(table.columns[at][:_ROWS_EXAMINED]) for at in columns)
    values = np.array([parse_numbers(each, table.decimal or ".", True)[0] for each in cells])
    return values[:, np.isfinite(values[:4]).all(axis=0)][:, :: -1 if newest_first else 1]


def _as_bars(prices: np.ndarray) -> Roles:
    """Which of four series is which, or nothing if they do not form bars."""
    if not prices.size:
        return {}
    highest = (prices >= prices.max(axis=0)).mean(axis=1)
    lowest = (prices <= prices.min(axis=0)).mean(axis=1)
    high = max((1, 2, 0, 3), key=lambda at: highest[at])  # ties go to the usual order
    low = max((at for at in (2, 1, 3, 0) if at != high), key=lambda at: lowest[at])
    open_, close = (at for at in range(4) if at not in (high, low))
    if min(highest[high], lowest[low]) < 0.8 or _are_separate_series(prices[open_], prices[close]):
        return {}
    if not all(_is_beside(prices[at], prices[close]) for at in (high, low)):
        return {}
    forward, backward = _gap(prices[open_], prices[close]), _gap(prices[close], prices[open_])
    if 1.5 * backward < forward:
        open_, close = close, open_
    return {"open": open_, "high": high, "low": low, "close": close}


def _gap(open_: np.ndarray, close: np.ndarray) -> float:
    """The mean distance from a close to the next open: small if the two are named right."""
    return float(np.abs(open_[1:] - close[:-1]).mean()) if len(close) > _FEWEST_ROWS else 0.0


def _usual_move(prices: np.ndarray) -> float:
    return float(np.abs(np.diff(prices)).mean()) if len(prices) > 1 else 0.0


def _is_beside(column: np.ndarray, close: np.ndarray) -> bool:
    """Whether a column is on the scale of the close, as a high is and a volume is not."""
    if not close.size:
        return False
    apart, least = np.abs(column - close).mean(), min(np.abs(column).mean(), np.abs(close).mean())
    return bool(apart <= max(_CLEARLY * least, 10 * _usual_move(close)))


def _are_separate_series(first: np.ndarray, second: np.ndarray) -> bool:
    """Two instruments stay on their own sides of each other; an open and a close cross often."""
    apart = first - second
    if len(apart) < _FEWEST_ROWS:
        return False
    crossing = min((apart > 0).mean(), (apart < 0).mean()) > 0.2
    return bool(np.abs(apart).mean() > (2 if crossing else 1) * _CLEARLY * _usual_move(first))


def _follows(column: np.ndarray, close: np.ndarray) -> bool:
    """Whether a column is another price, such as an adjusted close or an average."""
    with np.errstate(all="ignore"):
        ratio = column / close
        steady = len(ratio) < 2 or np.median(np.abs(np.diff(ratio) / ratio[1:])) < 0.02
        return bool(steady and 0.01 < np.median(ratio) < 1.1 and (column % 1 != 0).any())
