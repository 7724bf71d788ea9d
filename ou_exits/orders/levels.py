"""What the strategy would do at the latest close, asked of the decision that the engines use."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ou_exits.book.book import Book
from ou_exits.book.mandate import single_mandate
from ou_exits.book.observer import Observer
from ou_exits.book.state import Chunk
from ou_exits.engine.runner import Calibrated, calibrate_market, trade_chunk
from ou_exits.errors import DataError, OUExitsWarning, SettingsError
from ou_exits.estimators.base import OK, STATUSES
from ou_exits.estimators.beliefs import set_process
from ou_exits.estimators.calibrator import check_logarithms, figures
from ou_exits.marketdata import Market
from ou_exits.marketdata.notes import counted
from ou_exits.marketdata.spacing import bar_size
from ou_exits.report.figures.account import open_position
from ou_exits.report.figures.expectations import RANDOM_WALK_SHARPE
from ou_exits.report.text.verdict import block_words
from ou_exits.settings import Settings
from ou_exits.stats.ratios import ratio
from ou_exits.trading.forecast.outlook import with_model
from ou_exits.trading.position import fix_levels
from ou_exits.trading.records import ENTERING, EXIT_REASONS, FLAT, UNLIMITED, Trade

FORMAT_VERSION = 1

_NO_CONDITIONS = {"entry": 0.0, "max_pvalue": 1.0, "sides": "both", "min_forecast": None}
_NO_COSTS = dict.fromkeys(
    ("commission", "slippage", "fee", "min_commission", "bid_ask", "financing", "borrow"), 0.0
)
_PRICES = ("open", "high", "low", "close")
_NEED_HISTORY = ("financing", "borrow", "min_forecast", "session", "session_zone")

Figures = dict[str, Any]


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
    mandate = single_mandate(["price"], settings)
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
    for rule in rules:
        plans[rule] = _plan(Book(mandate, settings.replace(rule=rule), forecast=False), chunk)
    return _figures(chunk, given, plans)


def latest_levels(
    market: Market, prices: Sequence[float], settings: Settings, rules: Sequence[str]
) -> Figures:
    """The levels for someone who holds no position, at the last close or at `prices` a bar later.

    Each rule first trades the earlier bars, so that the forecast has its track record and a side
    is shut after a stop. If that left a position open, it is given as `open_position`.
    """
    calibrated = calibrate_market(_with_next_close(market, prices) if prices else market, settings)
    plans = {rule: _after_replay(calibrated, settings.replace(rule=rule)) for rule in rules}
    return {
        **_figures(_last_bar(calibrated.chunk), settings, plans),
        "names": market.names,
        "time": market.legs[0].index[-1],
        "last_closes": [leg["close"].iloc[-1] for leg in market.legs],
        "notes": market.notes,
    }


def _with_next_close(market: Market, prices: Sequence[float]) -> Market:
    """The market with one more bar, on which each leg stands at its price."""
    index = market.legs[0].index
    if len(prices) != len(market.legs):
        raise SettingsError(
            f"Got {counted(len(prices), 'price')} for {counted(len(market.legs), 'instrument')}. "
            "Give --price once for each."
        )
    if len(index) < 2:
        raise DataError("One bar is too few to calibrate on. Give a longer file.")
    stamp = (index[-1:] + bar_size(index)).as_unit(index.unit)
    legs = [
        pd.concat(
            [
                leg,
                leg.iloc[-1:]
                .set_axis(stamp)
                .assign(**dict.fromkeys(_PRICES, price), volume=math.nan),
            ]
        )
        for leg, price in zip(market.legs, prices, strict=True)
    ]
    return replace(market, legs=tuple(legs))


def _last_bar(chunk: Chunk) -> Chunk:
    beliefs, weights = chunk.of_spread(0)
    parts: list[Any] = [chunk.bars, chunk.quotes, chunk.signals, beliefs.reshape(-1, 1), weights]
    return Chunk(*(part[-1:].copy() for part in parts))


def _figures(bar: Chunk, settings: Settings, plans: Figures) -> Figures:
    estimated, belief = settings.known_process is None, bar.beliefs[0, 0]
    fit = {name: column[0] for name, column in figures(*bar.of_spread(0)).items()}
    return {
        "format": FORMAT_VERSION,
        "prices": bar.quotes["close"][0].tolist(),
        "fit": {**fit, "status": STATUSES[belief["status"]]},
        "gate_open": bool(belief["pvalue"] <= settings.max_pvalue) if estimated else None,
        "random_walk_sharpe": RANDOM_WALK_SHARPE,
        **plans[settings.rule],
        "rules": plans,
        "settings": settings.to_dict(),
    }


def _after_replay(calibrated: Calibrated, settings: Settings) -> Figures:
    book, chunk = Book(calibrated.mandate, settings), calibrated.chunk
    equity = np.empty(len(chunk.bars))
    trade_chunk(book, chunk, equity)
    run = book.finish(calibrated.market, "fast", equity, chunk)
    if position := open_position(run):
        position["exit_reason"] = EXIT_REASONS[run.open_trades[0]["reason"]] or None
    return {**_plan(book, _last_bar(chunk)), "open_position": position}


def _flat_decision(book: Book, bar: Chunk, **changes: Any) -> Book:
    """A book with the same memory but no position, after it has decided on `bar`."""
    flat = Book(
        book.mandate, book.settings.replace(**changes), bool(book.state.config["forecast"][0])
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


def _plan(book: Book, bar: Chunk) -> Figures:
    """The decision with no position and, wherever there is an estimate, its levels."""
    flat, settings, theta = _flat_decision(book, bar), book.settings, bar.beliefs[0, 0]["theta"]
    block = next((name for name, bars in flat.blocked.items() if bars), None)
    return {
        "rule": settings.rule,
        "enter": _enters(flat),
        "blocked": block,
        "reason": block and block_words(block, settings.to_dict()),
        "side": "long" if theta > 0.0 else "short" if theta < 0.0 else None,
        "theta": theta,
        "size": flat.state.legs["size"][0] if _enters(flat) else None,
        **_exits(flat if _enters(flat) else _regardless(book, bar), bar),
    }


def _regardless(book: Book, bar: Chunk) -> Book | None:
    """A book that holds the plan which the entry conditions refused, if there can be one.

    Where costs rule a plan out, the levels are those without costs, and the figures still net.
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
    trade["forecast_rate_mean"] -= trade["cost"] / (trade["forecast_duration"] or math.nan)
    trade["forecast_mean"] -= trade["cost"]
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
