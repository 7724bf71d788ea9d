"""`portfolio`: from a universe of prices to the result of a book."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ou_exits._io.progress import Advance
from ou_exits.backtesting import run_engine
from ou_exits.book.mandate import Mandate, mandate_for
from ou_exits.book.naming import leg_names, position_of, spread_list
from ou_exits.book.selection import check_size
from ou_exits.errors import DataError, OUExitsWarning
from ou_exits.instruments import Instrument
from ou_exits.marketdata import Market, load_universe, symbol_names
from ou_exits.marketdata.market import is_rolled
from ou_exits.marketdata.notes import show_time
from ou_exits.marketdata.reading import matches
from ou_exits.report.portfolio import PortfolioResult
from ou_exits.settings import PORTFOLIO_DEFAULTS, Settings, for_choosing, with_changes


def portfolio(
    universe: Any,
    spreads: Iterable[Any] | None = None,
    *,
    instruments: Mapping[str, Instrument] | None = None,
    groups: Any = None,
    settings: Settings | None = None,
    engine: str = "fast",
    progress: bool | Advance = True,
    **changes: Any,
) -> PortfolioResult:
    """Trade many spreads in one account, and report on it.

    Parameters
    ----------
    universe : path, DataFrame, list or dict
        A wide or long file or frame, a folder, or a dict of prices by name, all in one currency.
    spreads : list, optional
        Each is a name such as ``"VIX"``; a tuple of names, whose weights are estimated; or a dict
        of fixed weights in contracts, such as ``{"RB": 2, "HO": 1, "CL": -3}``. Without any, the
        book chooses its own from past bars, and the settings left out suit a margin account:
        ``max_exposure=2``, ``target_volatility=0.1`` and the others in docs/selection.md.
    instruments : dict of Instrument, optional
        Terms by name, for instruments whose terms differ from the settings.
    groups : path or dict, optional
        Each instrument's group, such as its sector: ``{"XOM": "energy"}``, or a CSV file of
        symbols and groups. The legs of a chosen spread come from one group.
    settings : Settings, optional
        Taken as it is, with its own preset. Without it the preset is "adaptive".
    engine : {"fast", "backtrader"}
        Both give the same fills.
    progress : bool or callable
        Whether a long run shows a bar on a terminal, or a function ``progress(done, total)``.
    **changes
        Single settings, such as ``commission=0.0003``.

    Returns
    -------
    PortfolioResult
        All that a `Result` has, and `fills`, `positions` and `spreads`.

    Examples
    --------
    >>> prices = ox.simulate_universe(10)
    >>> book = ox.portfolio(prices, [("S01", "S02"), "S03"], commission=0.0002)
    >>> print(book.summary())
    """
    chosen = with_changes(settings, changes, **PORTFOLIO_DEFAULTS)
    opened = open_portfolio(universe, chosen, spreads, instruments, groups)
    return trade_portfolio(*opened, engine, progress)


def trade_portfolio(
    market: Market,
    settings: Settings,
    mandate: Mandate,
    engine: str = "fast",
    progress: bool | Advance = False,
) -> PortfolioResult:
    """`portfolio`, for what `open_portfolio` gave."""
    if progress is True:
        progress = is_long(market, engine)
    return PortfolioResult(run_engine(market, settings, engine, None, mandate, progress))


def is_long(market: Market, engine: str) -> bool:
    """Whether a run takes long enough, about a second, to show its progress."""
    return len(market.legs) * len(market.legs[0]) > (500_000 if engine == "fast" else 20_000)


def open_portfolio(
    universe: Any,
    settings: Settings,
    spreads: Iterable[Any] | None = None,
    instruments: Mapping[str, Any] | None = None,
    groups: Any = None,
    symbols: Sequence[str] = (),
    **options: Any,
) -> tuple[Market, Settings, Mandate]:
    """Read the instruments that the spreads need, or else `symbols` or all, and check the book."""
    given = spread_list(spreads)
    if given:
        market = _load_legs(universe, given, options)
    else:
        check = partial(check_size, settings=settings)
        market = load_universe(universe, symbols, check_count=check, **options)
        settings = for_choosing(_with_usable_prices(settings, market))
    terms = dict(instruments or {})
    if unused := [name for name in terms if not matches(market.names, name)]:
        known = symbol_names(universe, **options)
        for name in unused:
            position_of(name, known, "There are terms for")
            del terms[name]
    mandate = mandate_for(market.names, settings, given, terms, groups)
    _check_overlap(market, mandate)
    return market, settings, mandate


def _with_usable_prices(settings: Settings, market: Market) -> Settings:
    """Back-adjusted futures and interest rates reach zero, and then have no logarithm."""
    if "log_prices" in settings.given:
        return settings
    if is_rolled(market):
        return settings.replace(log_prices=False)
    for name, leg in zip(market.names, market.legs, strict=True):
        if leg["low"].min() <= 0.0:
            warnings.warn(
                f"{name} has a price of {leg['low'].min():g}, so spreads are formed from prices "
                "and not their logarithms. The limits on exposure still take a price for a value.",
                OUExitsWarning,
                stacklevel=4,
            )
            return settings.replace(log_prices=False)
    return settings


def _load_legs(universe: Any, spreads: list[Any], options: dict[str, Any]) -> Market:
    try:
        return load_universe(universe, leg_names(spreads, ()), **options)
    except DataError:  # a name may hold a slash, which only the universe's own names can tell
        names = leg_names(spreads, symbol_names(universe, **options))
        return load_universe(universe, names, **options)


def _check_overlap(market: Market, mandate: Mandate) -> None:
    present = [leg["close"].notna().to_numpy() for leg in market.legs]
    for spread in mandate.spreads:
        if np.logical_and.reduce([present[n] for n in spread.legs]).any():
            continue
        spans = [
            f"{market.names[n]} from {show_time(times[0])} to {show_time(times[-1])}"
            for n in spread.legs
            for times in [market.legs[n].index[present[n]]]
        ]
        raise DataError(
            f"The legs of {spread.name} share no bar: {'; '.join(spans)}. Use overlapping periods, "
            "and --tz or --resample (tz=, resample=) if the clocks differ."
        )
