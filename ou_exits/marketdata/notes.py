"""What was found and done while reading, and how that travels with the bars."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

_ATTRS_KEY = "ou_exits"
_ATTRS_VERSION = 1

Adjustment = Literal["none", "available", "applied"]


@dataclass(frozen=True)
class DataNote:
    """One kind of problem or adjustment in the prices.

    Attributes
    ----------
    kind : str
        Such as "dropped", "gaps" or "bounce". docs/data.md lists them.
    count : int
        The rows or places that it touches.
    message : str
        What was found and done, starting with the file's or instrument's name.
    """

    kind: str
    count: int
    message: str


@dataclass(frozen=True)
class Provenance:
    """An instrument's name, the notes from reading it, and the state of its adjusted close."""

    name: str = "prices"
    notes: tuple[DataNote, ...] = ()
    adjustment: Adjustment = "none"

    def attach(self, bars: pd.DataFrame) -> pd.DataFrame:
        """Store this in `bars.attrs` as one JSON string, which pandas copies for nothing."""
        notes = [(note.kind, note.count, note.message) for note in self.notes]
        bars.attrs = {_ATTRS_KEY: json.dumps([_ATTRS_VERSION, self.name, notes, self.adjustment])}
        return bars

    @classmethod
    def of(cls, bars: pd.DataFrame | pd.Series) -> "Provenance":
        """What `attach` stored, or a blank record."""
        version, *fields = json.loads(bars.attrs.get(_ATTRS_KEY, "[0]"))
        if version != _ATTRS_VERSION:
            return cls()
        name, notes, adjustment = fields
        return cls(name, tuple(DataNote(*note) for note in notes), adjustment)


def data_notes(bars: pd.DataFrame | pd.Series) -> tuple[DataNote, ...]:
    """What was dropped, merged, filled in or assumed while these bars were read.

    Parameters
    ----------
    bars : DataFrame or Series
        From `read_bars` or `read_universe`. Other bars have no notes.

    Returns
    -------
    tuple of DataNote
    """
    return Provenance.of(bars).notes


def summarized(notes: Mapping[str, Iterable[DataNote]], most: int = 2) -> list[DataNote]:
    """Instruments' notes. A kind that more than `most` of them have is told by its worst case."""
    by_kind: dict[str, dict[DataNote, str]] = {}
    for name, own in notes.items():
        for note in own:
            by_kind.setdefault(note.kind, {}).setdefault(note, name)
    summary: list[DataNote] = []
    for kind, owners in by_kind.items():
        ranked = sorted(owners, key=lambda note: -note.count)
        names = list(dict.fromkeys(owners[note] for note in ranked))
        if len(names) <= most:
            summary += owners
        else:
            message = f"{ranked[0].message} Likewise {listed(names[1:], 3)}."
            summary.append(DataNote(kind, sum(note.count for note in ranked), message))
    return summary


def listed(names: Iterable[str], most: int = 8) -> str:
    """Such as "A, B and C", or "A, B and 12 more"."""
    shown = list(names)
    if len(shown) > most + 1:
        shown[most:] = [f"{len(shown) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "2,649 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def show_time(stamp: pd.Timestamp) -> str:
    """A stamp as short as it can be: midnight is left out."""
    return stamp.strftime("%Y-%m-%d %H:%M:%S").removesuffix(" 00:00:00")
