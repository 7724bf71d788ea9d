"""A source for each instrument of a folder, or of a wide or long file, that grows."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ou_exits._io.files import PathLike, expanded
from ou_exits.errors import DataError
from ou_exits.marketdata.reading import choose
from ou_exits.marketdata.universe import price_files, symbol_names
from ou_exits.paper.sources.base import Source
from ou_exits.paper.sources.following import FollowedFile


def followed_universe(
    path: PathLike | list[Any], symbols: Sequence[str] = (), **options: Any
) -> list[Source]:
    """Follow every instrument of a folder, or of a wide or long file. Each file is read once.

    Parameters
    ----------
    path : path, or list of paths
        Each instrument must have a bar there already. In a folder, a file with one instrument
        lends it its name.
    symbols : sequence of str
        Follow these only.
    **options
        Those of `FollowedFile`.

    Returns
    -------
    list of Source

    Examples
    --------
    >>> paper_portfolio(followed_universe("prices/"), journal="book.db")  # doctest: +SKIP
    """
    files: list[tuple[str | None, Path]] = []
    for place in map(expanded, path if isinstance(path, list) else [path]):
        files += price_files(place) if place.is_dir() else [(None, place)]
    reading = {k: v for k, v in options.items() if k not in ("interval", "stale_after")}
    homes: dict[str, tuple[Path, bool]] = {}  # each instrument's file, and whether it is alone
    for own_name, file in files:
        try:
            names = symbol_names(file, **reading)
        except DataError:
            if own_name is None:
                raise
            names = [own_name]  # it may be empty as yet; if it is unreadable, following says so
        alone = own_name is not None and len(names) == 1
        homes |= dict.fromkeys([str(own_name)] if alone else names, (file, alone))
    chosen = sorted({choose(homes, symbol, "The universe") for symbol in symbols} or homes)
    sources: list[Source] = []
    for home in dict.fromkeys(homes[name] for name in chosen):
        (file, alone), names = home, [name for name in chosen if homes[name] == home]
        if alone:
            sources.append(FollowedFile(file, **options))
        else:
            shared = _SharedFile(FollowedFile(file, symbols=names, **options), names)
            sources += [_Column(shared, name) for name in names]
    return sources


class _SharedFile:
    """Reads for all of its instruments, once for each round in which they ask."""

    def __init__(self, file: FollowedFile, names: list[str]) -> None:
        self.file = file
        self._afters: dict[str, Any] = dict.fromkeys(names)
        self._unread: dict[str, list[pd.DataFrame]] = {name: [] for name in names}
        self._served = set(names)

    def take(self, name: str, after: pd.Timestamp | None) -> pd.DataFrame | None:
        self._afters[name] = after
        if name in self._served:
            afters = self._afters.values()
            bars = self.file.fetch(None if None in afters else min(afters), 0)
            self._served.clear()
            for symbol, part in () if bars is None else bars.groupby("symbol"):
                self._unread[symbol].append(part.drop(columns="symbol"))
        self._served.add(name)
        parts, self._unread[name] = self._unread[name], []
        return pd.concat(parts).fillna({"quote_ratio": 1.0}) if parts else None


class _Column(Source):
    _rereads = True

    def __init__(self, shared: _SharedFile, name: str) -> None:
        self._shared, self.name = shared, name
        self.interval, self.stale_after = shared.file.interval, shared.file.stale_after

    def fetch(self, after: pd.Timestamp | None, history: int) -> pd.DataFrame | None:
        self._shared.file._listener = self._listener
        return self._shared.take(self.name, after)

    def close(self) -> None:
        self._shared.file.close()
