"""The markets of a study or a scan, from whatever names them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ou_exits._io.files import expanded
from ou_exits.book.mandate import Mandate
from ou_exits.errors import DataError, SettingsError
from ou_exits.marketdata import Market, load_market
from ou_exits.marketdata.market import warn_of
from ou_exits.marketdata.notes import summarized
from ou_exits.marketdata.reading import choose
from ou_exits.marketdata.universe import load_instruments


class Markets(NamedTuple):
    """Those that could be read, and the reason for each that could not, by name."""

    loaded: dict[str, Market]
    failures: dict[str, str]
    book: Mandate | None = None  # where the one market is a portfolio's

    def add(self, source: Any, name: str | None = None) -> None:
        """Load a market, or note why not. A name that is taken gets a number."""
        try:
            market = _load(source)
        except DataError as error:
            self.failures[name or self.label(source)] = str(error)
            return
        name = name or "/".join(market.names)
        self.loaded[f"{name} ({len(self.loaded) + 1})" if name in self.loaded else name] = market

    def label(self, source: Any) -> str:
        """What to call a source that could not be read."""
        position = len(self.loaded) + len(self.failures) + 1
        return str(source) if isinstance(source, str | os.PathLike) else f"market {position}"


def load_markets(bars: Any, other: Any = None) -> Markets:
    """One market, a folder, or a list or dict of markets; in those, a tuple is a pair."""
    markets = Markets({}, {})
    if isinstance(other, Mapping):
        raise SettingsError("The second argument is a pair's other leg. Write grid=... instead.")
    if other is not None:
        bars = (bars, other)
    if isinstance(bars, str | os.PathLike) and expanded(bars).is_dir():
        return load_each(bars)
    if isinstance(bars, Mapping):
        for name, source in bars.items():
            markets.add(source, str(name))
    else:
        for source in bars if isinstance(bars, list) else [_load(bars)]:
            markets.add(source)
    return markets


def load_each(sources: Any, symbols: Sequence[str] = (), **options: Any) -> Markets:
    """Each instrument of a folder or a wide or long source, of a list of those, or of a dict."""
    if isinstance(sources, Mapping):
        return load_markets(sources)
    failures: dict[str, str] = {}
    loaded = load_instruments(sources, symbols, failures, **options)
    warn_of(summarized({name: market.notes for name, market in loaded.items()}))
    return Markets(loaded, failures)


def only(universe: Markets, symbols: Iterable[str]) -> Markets:
    """The instruments named."""
    names = [choose(universe.loaded, symbol, "The source") for symbol in symbols]
    return Markets({name: universe.loaded[name] for name in names}, {})


def with_pairs(universe: Markets, pairs: Iterable[str], keep_instruments: bool) -> Markets:
    """The pairs named as "A/B", or as "A,B" where a name has a slash in it."""
    markets = Markets({}, {})
    if keep_instruments:
        markets = Markets(dict(universe.loaded), dict(universe.failures))
    for pair in pairs:
        symbols = pair.split("," if "," in pair else "/")
        if len(symbols) != 2 or len(legs := only(universe, symbols).loaded) != 2:
            raise SettingsError(f"--pair {pair} must name two instruments, like EWA/EWC.")
        markets.add(tuple(leg.legs[0] for leg in legs.values()), "/".join(legs))
    return markets


def _load(source: Any) -> Market:
    if isinstance(source, Market):
        return source
    return load_market(*(source if isinstance(source, tuple) else (source,)))
