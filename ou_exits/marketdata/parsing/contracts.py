"""Futures that name their contract in a column: finding it, and rolling from one to the next."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ou_exits.marketdata.cleaning import FIELDS, Rows
from ou_exits.marketdata.notes import DataNote, counted
from ou_exits.marketdata.parsing.columns.vocabulary import fold
from ou_exits.marketdata.parsing.table import Table

_CONTRACT = re.compile(
    r"(.*?)(contract(month|code|id|name)?|expiry(date)?|expiration(date)?|delivery(month|date))"
)
_LEAST_BARS_A_CONTRACT = 3
_LARGEST_PRICE = 1e100  # beyond it the gaps' sum may overflow
Quotes = tuple[np.ndarray, np.ndarray]  # for each row, the contract's name and its price


def contract_columns(table: Table) -> dict[int, int | None]:
    """Each column of contracts, and that of its prices: FORWARD for FORWARD_CONTRACT, else None."""
    names = [fold(label.text) for label in table.labels]
    matches = {at: match for at, name in enumerate(names) if (match := _CONTRACT.fullmatch(name))}
    return {
        at: names.index(match[1]) if match[1] else None
        for at, match in matches.items()
        if not match[1] or match[1] in names
    }


def contract_names(cells: np.ndarray | pd.DatetimeIndex) -> np.ndarray:
    """As text, so that 202412 and 202412.0 are one contract. An empty cell gives ""."""
    codes, distinct = pd.factorize(cells)
    return np.array([*(str(each).strip().removesuffix(".0") for each in distinct), ""])[codes]


def is_chain(contracts: np.ndarray, stamps: pd.DatetimeIndex) -> bool:
    """Whether contracts follow one another, rather than trade side by side."""
    count = len(pd.unique(contracts))
    return bool(
        1 < count <= len(stamps) / _LEAST_BARS_A_CONTRACT
        and 4 * stamps.duplicated().sum() < len(stamps)
    )


def roll(rows: Rows, held: np.ndarray, others: Sequence[Quotes], adjust: bool) -> None:
    """Back-adjust by difference, so that a change of price is what a rolled position earns.

    The gap of a roll is the new contract's price less the old one's, at the last stamp that has
    both. Where none has, it is the whole step from the old close to the new open.
    """
    ticks, close = rows.stamps.asi8, rows.values["close"]
    ends = pd.Series(ticks).groupby(held).transform("max").to_numpy()
    order = np.lexsort((ends, ticks))  # where two overlap, the old one is held to its end
    first = order[np.searchsorted(ticks[order], ticks[order])]
    order = order[held[order] == held[first]]
    chain = pd.Series(held[order]).replace("", None).ffill().bfill().to_numpy()
    starts = np.flatnonzero(chain[1:] != chain[:-1]) + 1
    if not starts.size or not is_chain(held, rows.stamps) or len(starts) > 2 * len(set(chain)):
        return
    if np.nanmax(np.abs(close)) > _LARGEST_PRICE:
        raise rows.fault(int(np.nanargmax(np.abs(close))), "that is no price. Mend the cell.")
    prices = _prices_by_contract(ticks, [(held, close), *others])
    opens, gaps, guessed = rows.values.get("open", close)[order], np.zeros(len(order)), 0
    for start in starts:
        both = (prices[chain[start]] - prices[chain[start - 1]]).loc[: ticks[order[start]]].dropna()
        guessed += both.empty
        step = np.nan_to_num(opens[start], nan=close[order[start]]) - close[order[start - 1]]
        gaps[start - 1] = step if both.empty else both.iloc[-1]
    rows.keep(order)
    rows.notes.append(_note(rows.source, len(starts), guessed, adjust))
    if adjust:
        shift = np.cumsum(gaps[::-1])[::-1]
        rows.values |= {x: rows.values[x] + shift for x in FIELDS[:4] if x in rows.values}


def _prices_by_contract(ticks: np.ndarray, quotes: Sequence[Quotes]) -> dict[str, pd.Series]:
    table = pd.concat(pd.DataFrame({"name": x, "tick": ticks, "price": y}) for x, y in quotes)
    prices = table.dropna().groupby(["name", "tick"])["price"].first()
    return {name: each.droplevel(0) for name, each in prices.groupby(level=0)}


def _note(source: str, rolls: int, guessed: int, adjust: bool) -> DataNote:
    if not adjust:
        message = (
            f"{source}: the contract changes {counted(rolls, 'time')}, and no position earns the "
            "jumps. read_bars(..., adjusted=True) rolls the prices."
        )
        return DataNote("rolls", rolls, message)
    message = (
        f"{source}: prices are back-adjusted by difference over {counted(rolls, 'roll')}, which "
        "cost nothing here. Earlier levels are not quoted prices, so state costs per contract."
    )
    if guessed:
        message += f" At {guessed:,} no bar prices both contracts, so the whole step was left out."
    return DataNote("rolled", rolls, message)
