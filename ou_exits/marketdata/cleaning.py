"""From parsed rows to bars: in order, one to a stamp, with every field filled."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ou_exits.errors import DataError
from ou_exits.marketdata.notes import DataNote, counted, show_time

FIELDS = ("open", "high", "low", "close", "volume")
_PERVASIVE_SHARE = 1 / 3
_PERVASIVE_COUNT = 10


@dataclass
class Rows:
    """One instrument's rows on their way to being bars. Arrays are replaced, never written to."""

    source: str
    stamps: pd.DatetimeIndex
    values: dict[str, np.ndarray]  # by role; "close" is always there
    locate: Callable[[int], str]  # row of the table -> "line 12"
    origin: np.ndarray | None = None  # the table's row of each of these, unless they are the same
    notes: list[DataNote] = field(default_factory=list)

    def table_row(self, row: int) -> int:
        return int(row if self.origin is None else self.origin[row])

    def fault(self, row: int, problem: str) -> DataError:
        return DataError(f"{self.source}, {self.locate(self.table_row(row))}: {problem}")

    def note(self, kind: str, rows: np.ndarray, text: str) -> None:
        """Record a note on these rows, if any. In `text`, {rows} and {first} are filled in."""
        if rows.size:
            first = self.locate(self.table_row(rows[0]))
            filled = text.format(rows=counted(rows.size, "row"), first=f"first at {first}")
            self.notes.append(DataNote(kind, rows.size, f"{self.source}: {filled}"))

    def keep(self, rows: np.ndarray) -> None:
        """Keep these rows, in this order."""
        self.stamps = self.stamps[rows]
        self.values = {role: values[rows] for role, values in self.values.items()}
        self.origin = rows if self.origin is None else self.origin[rows]

    def to_frame(self) -> pd.DataFrame:
        """The five fields and any `quote_ratio`, sharing memory with the arrays."""
        close = self.values["close"]
        columns = {name: self.values.get(name, close) for name in FIELDS[:4]}
        columns["volume"] = (
            self.values["volume"] if "volume" in self.values else np.zeros(len(close))
        )
        if "quote_ratio" in self.values:
            columns["quote_ratio"] = self.values["quote_ratio"]
        return pd.DataFrame(columns, index=self.stamps.rename("date"), copy=False)


def fill_fields(rows: Rows) -> None:
    """Give a bar that lacks its open, high or low the close's; an unknown volume is NaN."""
    values, close = rows.values, rows.values["close"]
    if "volume" in values and (endless := np.isinf(values["volume"])).any():
        values["volume"] = np.where(endless, np.nan, values["volume"])
    if "quote_ratio" in values and not (values["quote_ratio"] > 0).all():
        del values["quote_ratio"]
    lacking = {role: mask for role in FIELDS[:3] if (mask := _lacking(values, role)) is not None}
    if lacking:
        rows.note(
            "filled",
            np.flatnonzero(np.logical_or.reduce(list(lacking.values()))),
            "open, high or low is missing in {rows} ({first}) and was filled in from the close.",
        )
    if "open" in lacking:
        values["open"] = np.where(lacking["open"], close, values["open"])
    for role, extreme in (("high", np.maximum), ("low", np.minimum)):
        if role in lacking:
            values[role] = np.where(
                lacking[role], extreme(values.get("open", close), close), values[role]
            )
        elif role not in values and "open" in values:
            values[role] = extreme(values["open"], close)


def _lacking(values: dict[str, np.ndarray], role: str) -> np.ndarray | None:
    """Where a price is absent, or is a 0 that stands for none in a series far from 0."""
    if role not in values:
        return None
    prices, close = values[role], values["close"]
    if prices.min() > 0 and prices.max() < np.inf:
        return None
    lacking = ~np.isfinite(prices)
    if (zero := prices == 0).any() and close.min() > 0:
        usual_move = np.median(np.abs(np.diff(close))) if len(close) > 1 else 0.0
        lacking |= zero & (close > 10 * usual_move)
    return lacking if lacking.any() else None


def put_in_order(rows: Rows, keep_ticks: bool) -> None:
    """Sort, and leave one row to a stamp. With `keep_ticks`, trades that share stamps all stay."""
    ticks = rows.stamps.asi8
    if (ticks[1:] > ticks[:-1]).all():
        return
    forward, backward = ticks[1:] > ticks[:-1], ticks[1:] < ticks[:-1]
    newest_first = backward.sum() > forward.sum()
    against = np.flatnonzero(forward if newest_first else backward) + 1
    rows.note("unsorted", against, "time jumps the wrong way at {rows} ({first}); all were sorted.")
    if newest_first:
        rows.keep(len(ticks) - 1 - np.argsort(ticks[::-1], kind="stable"))
    else:
        rows.keep(np.argsort(ticks, kind="stable"))
    _merge_duplicates(rows, "highest" if newest_first else "lowest", keep_ticks)


def _merge_duplicates(rows: Rows, kept_one: str, keep_ticks: bool) -> None:
    ticks = rows.stamps.asi8
    superseded = np.flatnonzero(ticks[:-1] == ticks[1:])
    if not superseded.size:
        return
    kept = np.searchsorted(ticks, ticks[superseded], side="right") - 1
    differ = np.zeros(superseded.size, dtype=bool)
    for values in rows.values.values():
        differ |= ~np.isclose(values[superseded], values[kept], rtol=0, atol=0, equal_nan=True)
    conflicts = superseded[differ]
    if conflicts.size >= max(_PERVASIVE_COUNT, _PERVASIVE_SHARE * len(ticks)):
        if keep_ticks:
            return
        raise rows.fault(
            conflicts[0],
            f"{conflicts.size:,} of {len(ticks):,} rows repeat a stamp with other prices, such as "
            f"{show_time(rows.stamps[conflicts[0]])}. If they are trades, pass --resample "
            "(resample=); if they are several instruments, add a column named symbol.",
        )
    rows.note("duplicates", superseded[~differ], "merged {rows} identical to another ({first}).")
    if conflicts.size:
        place = rows.locate(rows.table_row(kept[differ][0]))
        which = (
            "first in the file, which runs newest first,"
            if kept_one == "highest"
            else "last in the file"
        )
        rows.note(
            "conflicts",
            conflicts,
            "dropped {rows} with the stamp of another but different values ({first}, "
            f"{show_time(rows.stamps[conflicts[0]])}). The {which} was kept ({place}).",
        )
    rows.keep(np.delete(np.arange(len(ticks)), superseded))


def adjust(rows: Rows) -> bool:
    """Scale each bar by adjusted close over close. False if the adjusted close is unfit for it."""
    close, adjusted = rows.values["close"], rows.values["adjusted"]
    with np.errstate(all="ignore"):
        factor = np.where(adjusted == close, 1.0, adjusted / close)
    if (factor <= 0).any():
        rows.note(
            "unadjusted",
            np.flatnonzero(factor <= 0),
            "the adjusted close is zero or of the wrong sign in {rows} ({first}), so plain bars "
            "are in use.",
        )
        return False
    if (unknown := ~np.isfinite(factor)).all():
        return False
    if unknown.any():
        rows.note(
            "dropped",
            np.flatnonzero(unknown),
            "dropped {rows} without an adjusted close ({first}).",
        )
        rows.keep(np.flatnonzero(~unknown))
        close, adjusted, factor = close[~unknown], adjusted[~unknown], factor[~unknown]
    for role in FIELDS[:3]:
        if role in rows.values:  # rounding must not carry a price across the close
            prices, scaled = rows.values[role], rows.values[role] * factor
            above, below = np.maximum(scaled, adjusted), np.minimum(scaled, adjusted)
            rows.values[role] = np.where(
                prices > close, above, np.where(prices < close, below, adjusted)
            )
    rows.values["close"] = adjusted
    if (factor != 1).any():
        rows.values["quote_ratio"] = 1 / factor
    return True
