"""`backtest`: from prices to a Result, in either engine."""

import warnings
from typing import Any

from ou_exits._io.progress import Advance
from ou_exits.book.mandate import Mandate
from ou_exits.book.run import Run
from ou_exits.errors import OUExitsWarning, SettingsError, suggest
from ou_exits.marketdata import Market, load_market
from ou_exits.marketdata.market import is_rolled
from ou_exits.report.result import Result
from ou_exits.settings import Settings, warn_of_ignored, with_changes

ENGINES = ("backtrader", "fast")
_BY_VALUE = ("commission", "slippage", "financing", "borrow", "log_prices")


def backtest(
    bars: Any,
    other: Any = None,
    *,
    settings: Settings | None = None,
    engine: str = "backtrader",
    strategy: type | None = None,
    **changes: Any,
) -> Result:
    """Trade one instrument or a pair, and report on it.

    Parameters
    ----------
    bars : path, DataFrame or Series
        The prices, as `read_bars` takes them.
    other : path, DataFrame or Series, optional
        A pair's second leg. A pair is traded on the bars that both legs have.
    settings : Settings, optional
    engine : {"backtrader", "fast"}
        Both give the same trades, and "fast" is compiled.
    strategy : type, optional
        A subclass of `OUStrategy`, for the Backtrader engine.
    **changes
        Single settings, such as ``preset="adaptive"`` or ``commission=0.0005``.

    Returns
    -------
    Result

    Examples
    --------
    >>> result = ox.backtest(ox.simulate(2000), preset="adaptive", commission=0.0005)
    >>> print(result.summary())
    """
    chosen = with_changes(settings, changes)
    return backtest_market(load_legs(bars, other), chosen, engine, strategy)


def load_legs(bars: Any, other: Any) -> Market:
    """The market that a public function's first two arguments name."""
    if isinstance(other, Settings):
        raise SettingsError(
            "The second argument is a pair's other leg. Write settings=... instead."
        )
    return load_market(bars) if other is None else load_market(bars, other)


def backtest_market(
    market: Market, settings: Settings, engine: str = "backtrader", strategy: type | None = None
) -> Result:
    """`backtest`, for a market that is already loaded."""
    return Result(run_engine(market, settings, engine, strategy))


def run_engine(
    market: Market,
    settings: Settings,
    engine: str,
    strategy: type | None = None,
    mandate: Mandate | None = None,
    progress: bool | Advance = False,
) -> Run:
    """Trade the mandate's spreads, or else all the market's instruments as one, in that engine."""
    if engine not in ENGINES:
        raise SettingsError(f"There is no engine {engine!r}. {suggest(engine, ENGINES)}")
    warn_of_ignored(settings)
    _warn_of_shifted_levels(market, settings)
    if engine == "fast":
        if strategy is not None:
            raise SettingsError(
                'The fast engine cannot run a strategy subclass. Use engine="backtrader".'
            )
        from ou_exits.engine.runner import run_fast

        return run_fast(market, settings, mandate=mandate, progress=progress)
    from ou_exits.backtrader.runner import run_backtrader, strategy_class

    shown = progress or mandate is None  # `backtest` has no such argument, and may take minutes
    return run_backtrader(market, settings, strategy_class(strategy), mandate, shown)


def _warn_of_shifted_levels(market: Market, settings: Settings) -> None:
    given = [name for name in _BY_VALUE if getattr(settings, name)]
    if given and is_rolled(market):
        warnings.warn(
            f"Later rolls have shifted these futures' earlier prices, so {' and '.join(given)} "
            "will be worked out from levels that nobody quoted. Use fee and bid_ask, which go by "
            "the contract, and plain prices.",
            OUExitsWarning,
            stacklevel=3,
        )
