"""`paper_portfolio`: from a universe or its live sources to a journal and its report."""

import os
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ou_exits._io.files import PathLike, check_output
from ou_exits.book.mandate import mandate_for
from ou_exits.book.naming import leg_names, position_of, spread_list
from ou_exits.errors import DataError, SettingsError
from ou_exits.marketdata import Market, load_universe
from ou_exits.marketdata.reading import matches
from ou_exits.paper.journal.header import Header, described
from ou_exits.paper.journal.opening import stored_header
from ou_exits.paper.recorder import Watcher
from ou_exits.paper.session import Feed, run_session, sources_among
from ou_exits.paper.sources.base import Source
from ou_exits.portfolios import open_portfolio
from ou_exits.report.result import Result
from ou_exits.settings import PORTFOLIO_DEFAULTS, Settings, for_choosing, with_changes
from ou_exits.settings.portfolio_file import PortfolioFile


def paper_portfolio(
    universe: Any,
    spreads: Iterable[Any] | None = None,
    *,
    journal: PathLike,
    instruments: Mapping[str, Any] | None = None,
    groups: Any = None,
    settings: Settings | None = None,
    pace: float = 0.0,
    once: bool = False,
    wait: float | None = None,
    on_bar: Watcher | None = None,
    stop: threading.Event | None = None,
    **changes: Any,
) -> Result | None:
    """Trade many spreads in one account as their bars arrive, recording to or resuming a journal.

    Parameters
    ----------
    universe : list of Source, or anything that `portfolio` takes
        Such as `followed_universe(...)` or `Exchange.many(...)`. What is no Source is replayed.
    spreads, instruments, groups, settings, **changes
        As in `portfolio`. Without spreads, it chooses its own.
    journal, pace, once, stop
        As in `paper_trade`.
    wait : float, optional
        Seconds that a bar waits for a late instrument, which is then absent from it. By default
        a quarter of a bar, between 2 seconds and 10 minutes.
    on_bar : callable, optional
        Gets a Snapshot after each bar is recorded.

    Returns
    -------
    Result or None
        What `portfolio` gives, for the whole journal; None if that holds no bar yet.

    Examples
    --------
    >>> paper_portfolio("prices/", [("EWA", "EWC")], journal="book.db", once=True)  # doctest: +SKIP
    """
    chosen = with_changes(settings, changes, **PORTFOLIO_DEFAULTS)
    wanted = PortfolioFile(chosen, spread_list(spreads) or None, dict(instruments or {}), groups)
    return paper_book(
        universe, wanted, journal=journal, pace=pace, once=once, wait=wait, on_bar=on_bar, stop=stop
    )


def paper_book(
    universe: Any,
    wanted: PortfolioFile,
    symbols: Sequence[str] = (),
    *,
    journal: PathLike,
    pace: float,
    once: bool,
    wait: float | None,
    on_bar: Watcher | None,
    stop: threading.Event | None = None,
    skim: bool = False,
    **reading: Any,
) -> Result | None:
    """`paper_portfolio`, with the `symbols` and options for reading files."""
    parts = list(universe) if isinstance(universe, list | tuple) else [universe]
    check_output(journal, [part for part in parts if isinstance(part, str | os.PathLike)])
    header = stored_header(journal)
    recorded = header.names if header and header.portfolio is not None else ()
    prices: Market | list[Source]
    if sources := sources_among(parts):
        prices, settings = _needed(sources, wanted, recorded), _in_force(wanted)
        names = tuple(source.instrument for source in prices)
    else:
        prices, settings = _market(universe, wanted, symbols, reading, recorded)
        names = prices.names
    wanted = wanted._replace(settings=settings)
    try:
        portfolio = _described(wanted, recorded or names)
    except DataError:  # spreads that the journal lacks, which it will refuse in its own words
        portfolio = _described(wanted, names)
    feed, grown = Feed(prices, pace, once, wait, skim), None
    asked = Header(feed.live, names, "OUPortfolio", wanted.settings, portfolio)
    new = [name for name in names if name not in recorded]
    if recorded and new and not wanted.spreads:
        everyone = (*recorded, *new)
        grown = replace(asked, names=everyone, portfolio=_described(wanted, everyone))
    return run_session(feed, asked, journal, on_bar, stop, grown=grown)


def _in_force(wanted: PortfolioFile) -> Settings:
    return wanted.settings if wanted.spreads else for_choosing(wanted.settings)


def _described(wanted: PortfolioFile, names: Sequence[str]) -> dict[str, Any]:
    terms = {name: own for name, own in wanted.instruments.items() if matches(names, name)}
    mandate = mandate_for(names, wanted.settings, wanted.spreads or (), terms, wanted.groups)
    return described(mandate, names)


def _needed(sources: list[Source], wanted: PortfolioFile, recorded: Sequence[str]) -> list[Source]:
    """Those of the spreads' legs, or else all, in the order of their names."""
    named = {source.instrument: source for source in sources}
    if len(named) < len(sources):
        raise SettingsError("Two sources have one name. Give each instrument its own.")
    known = sorted({*named, *recorded})
    for name in wanted.instruments:
        position_of(name, known, "There are terms for")
    legs = leg_names(wanted.spreads, known) if wanted.spreads else named
    chosen = {known[position_of(leg, known, "A spread has")] for leg in legs}
    return [named[name] for name in sorted(chosen & named.keys())]


def _market(
    universe: Any,
    wanted: PortfolioFile,
    symbols: Sequence[str],
    reading: dict[str, Any],
    recorded: Sequence[str],
) -> tuple[Market, Settings]:
    """Once a journal has begun, an instrument whose download failed is merely absent."""
    try:
        return open_portfolio(universe, *wanted, symbols=symbols, **reading)[:2]
    except DataError:
        if not recorded:
            raise
        market = load_universe(universe, **reading)
    if kept := [at for at, name in enumerate(market.names) if name in recorded]:
        legs, names = (tuple(each[at] for at in kept) for each in (market.legs, market.names))
        market = Market(legs, names, market.notes)
    return market, _in_force(wanted)
