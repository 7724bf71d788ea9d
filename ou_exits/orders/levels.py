"""What the strategy would do at the latest close, asked of the decision that the engines use."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ou_exits.backtesting import load_legs
from ou_exits.book.book import Book
from ou_exits.book.mandate import single_mandate
from ou_exits.book.observer import Observer
from ou_exits.book.state import Chunk
from ou_exits.engine.runner import trade_chunk
from ou_exits.errors import DataError, OUExitsWarning, SettingsError
from ou_exits.estimators.base import OK, STATUSES
from ou_exits.estimators.beliefs import set_process
from ou_exits.estimators.calibrator import check_logarithms, figure_names, figures
from ou_exits.instruments import ORDER_COSTS
from ou_exits.marketdata import Market
from ou_exits.marketdata.notes import counted
from ou_exits.marketdata.spacing import bar_size
from ou_exits.orders.close import Close, Figures
from ou_exits.orders.levels_text import levels_text
from ou_exits.orders.positions import position_of
from ou_exits.orders.triggers import entry_prices
from ou_exits.orders.wording import UNNAMED
from ou_exits.report.figures.account import open_position
from ou_exits.report.figures.expectations import RANDOM_WALK_SHARPE
from ou_exits.report.text.formats import plain
from ou_exits.report.text.verdict import block_words
from ou_exits.settings import Settings, warn_of_ignored, with_changes
from ou_exits.settings.kinds import Number, checked
from ou_exits.stats.ratios import ratio
from ou_exits.trading.forecast.outlook import with_model
from ou_exits.trading.position import fix_levels
from ou_exits.trading.records import ENTERING, EXIT_REASONS, FLAT, UNLIMITED, Trade

FORMAT_VERSION = 1

_NO_CONDITIONS = {"entry": 0.0, "max_pvalue": 1.0, "sides": "both", "min_forecast": None}
_NO_COSTS = dict.fromkeys((*ORDER_COSTS, "financing", "borrow"), 0.0)
_PRICES = ("open", "high", "low", "close")
_NEED_HISTORY = ("financing", "borrow", "min_forecast", "session", "session_zone")


class LevelsResult(dict[str, Any]):
    """What `levels` gives: a dict with the keys of `ou-exits levels --json`. It prints as text.

    Parameters
    ----------
    found : dict
        The figures, as `levels` works them out. Its docstring has their meaning and units.
    """

    def __init__(self, found: Figures) -> None:
        super().__init__(plain(found))
        self._text = levels_text(found)

    def summary(self) -> str:
        """The text that the command prints."""
        return self._text

    def to_dict(self) -> Figures:
        """A plain dict, in the types of strict JSON."""
        return plain(self)

    def __str__(self) -> str:
        return self._text


def levels(
    prices: Any,
    other: Any = None,
    *,
    price: float | Sequence[float] | None = None,
    settings: Settings | None = None,
    **changes: Any,
) -> LevelsResult:
    """Whether the strategy would enter at the last close, and with what size, stop and take.

    Parameters
    ----------
    prices : path, DataFrame, Series or float
        As `read_bars` takes them. One price will do if `kappa`, `mean` and `sigma` are given.
    other : path, DataFrame or Series, optional
        A pair's second leg.
    price : float or pair of floats, optional
        Quoted prices to take as one more close, after the last bar.
    settings : Settings, optional
    **changes
        Single settings, such as ``preset="adaptive"`` or ``commission=0.0005``.

    Returns
    -------
    LevelsResult
        A dict. `enter`, `reason` and `side` are the decision. `stop_price` and `take_price` are
        those of the instrument or the spread, as in a backtest's trades, and `position` has the
        trade in quoted shares, quoted prices and money. It and `forecast` are None unless it
        would enter; `triggers` then has the next closes at which it would.

    Examples
    --------
    >>> today = ox.levels(ox.simulate(1000), preset="adaptive", commission=0.0005)
    >>> print(today.summary())
    """
    chosen = with_changes(settings, changes)
    warn_of_ignored(chosen)
    if isinstance(prices, Real) and other is None:
        return LevelsResult(levels_at([checked("prices", Number(), prices)], chosen, [chosen.rule]))
    given = [] if price is None else np.atleast_1d(price).tolist()
    given = [checked("price", Number(), each) for each in given]
    return LevelsResult(latest_levels(load_legs(prices, other), given, chosen, [chosen.rule]))


def levels_at(prices: Sequence[float], settings: Settings, rules: Sequence[str]) -> Figures:
    """The levels at one price under the settings' kappa, mean and sigma. There is no forecast.

    `rules` has the settings' own rule among them, whose plan is also given at the top level.
    """
    given, process = settings, settings.known_process
    if process is None or len(prices) != 1:
        raise SettingsError("Give a price file, or --kappa, --mean, --sigma and one --price.")
    (price,) = prices
    if settings.log_prices:
        check_logarithms(price)
    unset = {name: getattr(Settings, name) for name in _NEED_HISTORY}
    if unused := [name for name, value in unset.items() if getattr(settings, name) != value]:
        message = f"Without a price file these settings are left out: {', '.join(unused)}."
        warnings.warn(message, OUExitsWarning, stacklevel=2)
    settings, plans = settings.replace(**unset), {}
    mandate = single_mandate([UNNAMED], settings)
    chunk = Observer(settings, 1, mandate.spreads, None).observe(
        np.zeros(1), np.full((1, 6, 1), float(price))
    )
    chunk.quotes["ratio"], belief = 1.0, chunk.beliefs[0, 0]
    set_process(belief, *process)
    belief["centre"] = belief["mean"]
    for name in ("follow", "pvalue", "kappa_se", "mean_se", "sigma_se"):
        belief[name] = 0.0
    for name in ("theta", "pvalue", "status"):
        chunk.signals[name] = belief[name]
    market = Market((pd.DataFrame({"close": price}, pd.DatetimeIndex([0])),), (UNNAMED,), ())
    for rule in rules:
        book = Book(mandate, settings.replace(rule=rule), forecast=False)
        plans[rule] = _plan(Close(book, chunk, market))
    return _figures(chunk, given, plans)


def latest_levels(
    market: Market, prices: Sequence[float], settings: Settings, rules: Sequence[str]
) -> Figures:
    """The levels for someone who holds no position, at the last close or at `prices` a bar later.

    Each rule first trades the earlier bars, so that the forecast has its track record and a side
    is shut after a stop. If that left a position open, it is given as `open_position`.
    """
    whole = _with_next_close(market, prices) if prices else market
    mandate, plans = single_mandate(whole.names, settings), {}
    observer = Observer.of_market(whole, settings, mandate.spreads)
    (chunk,) = observer.chunks(whole, len(whole.legs[0]))
    for rule in rules:
        book = Book(mandate, settings.replace(rule=rule))
        plans[rule] = _after_replay(Close(book, chunk, whole), observer)
    return {
        **_figures(_last_bar(chunk), settings, plans),
        "names": market.names,
        "time": market.legs[0].index[-1],
        "last_closes": [leg["close"].iloc[-1] for leg in market.legs],
        "notes": market.notes,
    }


def _with_next_close(market: Market, prices: Sequence[float]) -> Market:
    """The market with one more bar, on which each leg stands at its quoted price."""
    index = market.legs[0].index
    if len(prices) != len(market.legs):
        raise SettingsError(
            f"Got {counted(len(prices), 'price')} for {counted(len(market.legs), 'instrument')}. "
            "Give --price once for each."
        )
    if len(index) < 2:
        raise DataError("One bar is too few to calibrate on. Give a longer file.")
    stamp = (index[-1:] + bar_size(index)).as_unit(index.unit)
    legs = []
    for leg, price in zip(market.legs, prices, strict=True):
        last = leg.iloc[-1:].set_axis(stamp)
        closes = dict.fromkeys(_PRICES, price / last.get("quote_ratio", 1.0))
        legs.append(pd.concat([leg, last.assign(**closes, volume=math.nan)]))
    return replace(market, legs=tuple(legs))


def _last_bar(chunk: Chunk) -> Chunk:
    beliefs, weights = chunk.of_spread(0)
    parts: list[Any] = [chunk.bars, chunk.quotes, chunk.signals, beliefs.reshape(-1, 1), weights]
    return Chunk(*(part[-1:].copy() for part in parts))


def _figures(bar: Chunk, settings: Settings, plans: Figures) -> Figures:
    estimated, belief = settings.known_process is None, bar.beliefs[0, 0]
    names = figure_names(settings.estimator if estimated else "window")
    fit = {name: column[0] for name, column in figures(*bar.of_spread(0), names).items()}
    gated = estimated and "p_revert" not in fit
    return {
        "format": FORMAT_VERSION,
        "prices": bar.quotes["close"][0].tolist(),
        "quote_ratios": bar.quotes["ratio"][0].tolist(),
        "fit": {**fit, "status": STATUSES[belief["status"]]},
        "gate_open": bool(belief["pvalue"] <= settings.max_pvalue) if gated else None,
        "random_walk_sharpe": RANDOM_WALK_SHARPE,
        **plans[settings.rule],
        "rules": plans,
        "settings": settings.to_dict(),
    }


def _after_replay(close: Close, observer: Observer) -> Figures:
    book, chunk = close.book, close.chunk
    equity = np.empty(len(chunk.bars))
    trade_chunk(book, chunk, equity)
    run = book.finish(close.market, "fast", equity, chunk)
    if position := open_position(run):
        position["exit_reason"] = EXIT_REASONS[run.open_trades[0]["reason"]] or None
        position["quoted"] = position_of(close, 0, observer.lives[0]["age"])
    triggers = [] if close.engaged else entry_prices(close, observer, 0)
    plan = _plan(replace(close, chunk=_last_bar(chunk)))
    return plan | {"open_position": position, "triggers": triggers}


def _flat_decision(book: Book, bar: Chunk, **changes: Any) -> Book:
    """A book with the same memory but no position, after it has decided on `bar`."""
    flat = Book(
        book.mandate,
        book.settings.replace(**changes),
        forecast=bool(book.state.config["forecast"][0]) and not changes,
    )
    spreads = flat.state.spreads
    spreads[:] = book.state.spreads
    spreads["phase"], spreads["working"], spreads["blocked"] = FLAT, 0, 0
    if changes:
        spreads["shut_side"] = 0
    else:
        flat.account["halted"] = book.account["halted"]
    trade_chunk(flat, bar, np.empty(1))
    return flat


def _enters(book: Book) -> bool:
    return bool(book.state.spreads[0]["phase"] == ENTERING)


def _plan(close: Close) -> Figures:
    """The decision with no position and, wherever there is an estimate, its levels."""
    book, bar = close.book, close.chunk
    flat, settings, theta = _flat_decision(book, bar), book.settings, bar.beliefs[0, 0]["theta"]
    block = next((name for name, bars in flat.blocked.items() if bars), None)
    planned = flat if _enters(flat) else _regardless(book, bar)
    quoted = position_of(replace(close, book=planned), 0) if planned else {}
    return {
        "rule": settings.rule,
        "enter": _enters(flat),
        "blocked": block,
        "reason": block and block_words(block, settings.to_dict()),
        "side": "long" if theta > 0.0 else "short" if theta < 0.0 else None,
        "theta": theta,
        "size": flat.state.legs["size"][0] if _enters(flat) else None,
        **_exits(planned, bar),
        "quoted_stop": quoted.get("stop_price"),
        "quoted_take": quoted.get("take_price"),
        "position": quoted if _enters(flat) else None,
    }


def _regardless(book: Book, bar: Chunk) -> Book | None:
    """A book that holds the plan which the entry conditions refused, if there can be one.

    It has no forecast, which would rest on a fit that the strategy does not trust. Where costs
    rule a plan out, the levels are those without costs, and the model's figures still net.
    """
    if bar.beliefs[0, 0]["status"] != OK:
        return None
    bar = bar._replace(bars=bar.bars.copy())
    if bar.bars[0]["barred"]:
        bar.bars["barred"], bar.bars["bars_left"] = 0, UNLIMITED
    relaxed = _flat_decision(book, bar, **_NO_CONDITIONS, lot_size=0.0)
    if _enters(relaxed):
        return relaxed
    free = _flat_decision(book, bar, **_NO_CONDITIONS, lot_size=0.0, **_NO_COSTS)
    trade = free.state.trades[0]
    trade["cost"], trade["model_mean"] = relaxed.state.trades[0]["cost"], math.nan
    return free if _enters(free) else None


def _exits(book: Book | None, bar: Chunk) -> Figures:
    """The levels of the book's plan, were it filled at the close, and what is expected of it."""
    names = ("stop_price", "take_price", "stop", "take", "horizon", "horizon_bars", "cost")
    if book is None:
        return dict.fromkeys((*names, "model", "forecast"))
    state = book.state
    state.legs["entry_fill"] = bar.quotes["close"]
    fix_levels(state.config[0], state.trades[0], state.legs[0], state.terms, bar.quotes[0])
    (trade,) = with_model(state.trades)
    return {
        **{name: trade[name] for name in names},
        "model": _outlook(trade, "model"),
        "forecast": _outlook(trade, "forecast"),
    }


def _outlook(trade: Trade, source: str) -> Figures | None:
    def get(name: str) -> float:
        return float(trade[f"{source}_{name}"])

    if math.isnan(get("mean")):
        return None
    return {
        "sharpe": ratio(get("rate_mean"), get("rate_sd")),
        "pnl_sharpe": ratio(get("mean"), get("sd")),
        "pnl_mean": get("mean"),
        "pnl_sd": get("sd"),
        "p_take": get("p_take"),
        "p_stop": get("p_stop"),
        "bars_held": get("duration") / trade["kappa"],
    }
