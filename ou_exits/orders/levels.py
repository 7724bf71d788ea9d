"""What the strategy would do at the latest close, asked of the decision that the engines use."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ou_exits._compiled.records import Record, new_record
from ou_exits.calibration.rolling import level
from ou_exits.calibration.stream import FIGURES, check_logarithms, figure
from ou_exits.engine.runner import Book, Calibrated, calibrate_market
from ou_exits.errors import DataError, OUExitsWarning, SettingsError
from ou_exits.estimators.base import FIT, OK, STATUSES, set_process
from ou_exits.marketdata import Market
from ou_exits.marketdata.notes import counted
from ou_exits.marketdata.spacing import bar_size
from ou_exits.report.figures.account import open_position
from ou_exits.report.figures.expectations import RANDOM_WALK_SHARPE
from ou_exits.report.text.verdict import block_words
from ou_exits.settings import Settings
from ou_exits.stats.ratios import ratio
from ou_exits.trading.decision import PROPOSE, confirm, decide
from ou_exits.trading.forecast.outlook import with_model
from ou_exits.trading.position import open_position as fix_levels
from ou_exits.trading.records import BAR, EXIT_REASONS, FLAT, UNLIMITED
from ou_exits.trading.trader import Trader

FORMAT_VERSION = 1

_NO_CONDITIONS = {"entry": 0.0, "max_pvalue": 1.0, "sides": "both", "min_forecast": None}
_NO_COSTS = dict.fromkeys(("commission", "slippage", "fee", "bid_ask", "financing", "borrow"), 0.0)
_NEED_HISTORY = ("financing", "borrow", "min_forecast", "session", "session_zone")

Figures = dict[str, Any]


def levels_at(prices: Sequence[float], settings: Settings, rules: Sequence[str]) -> Figures:
    """The levels at one price under the settings' kappa, mean and sigma. There is no forecast.

    `rules` has the settings' own rule among them, whose plan is also given at the top level.
    """
    if settings.known_process is None or len(prices) != 1:
        raise SettingsError("Give a price file, or --kappa, --mean, --sigma and one --price.")
    (price,) = prices
    if settings.log_prices:
        check_logarithms(price)
    unset = {name: getattr(Settings, name) for name in _NEED_HISTORY}
    if unused := [name for name, value in unset.items() if getattr(settings, name) != value]:
        message = f"Without a price file these settings are left out: {', '.join(unused)}."
        warnings.warn(message, OUExitsWarning, stacklevel=2)
    bar = new_record(BAR, open=price, close=price, high=price, low=price, bars_left=UNLIMITED)
    fit = new_record(FIT, spread=level(price, int(settings.log_prices)))
    set_process(fit, *settings.known_process)
    plans = {}
    for rule in rules:
        chosen = settings.replace(rule=rule, **unset)
        plans[rule] = _plan(Trader(chosen, 1, forecast=False), chosen, bar, fit)
    return _figures([price], fit, settings, plans)


def latest_levels(
    market: Market, prices: Sequence[float], settings: Settings, rules: Sequence[str]
) -> Figures:
    """The levels for someone who holds no position, at the last close or at `prices` a bar later.

    Each rule first trades the earlier bars, so that the forecast has its track record and a side
    is shut after a stop. If that left a position open, it is given as `open_position`.
    """
    calibrated = calibrate_market(_with_next_close(market, prices) if prices else market, settings)
    plans = {rule: _after_replay(calibrated, settings.replace(rule=rule)) for rule in rules}
    closes = calibrated.bars[-1]["close"][: len(market.legs)]
    return {
        **_figures(closes.tolist(), calibrated.fits[-1], settings, plans),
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
        pd.concat([leg, pd.DataFrame(price, stamp, leg.columns)])
        for leg, price in zip(market.legs, prices, strict=True)
    ]
    return replace(market, legs=tuple(legs))


def _figures(prices: list[float], fit: Record, settings: Settings, plans: Figures) -> Figures:
    estimated = settings.known_process is None
    return {
        "format": FORMAT_VERSION,
        "prices": prices,
        "fit": {**{name: figure(fit, name) for name in FIGURES}, "status": STATUSES[fit["status"]]},
        "gate_open": bool(fit["pvalue"] <= settings.max_pvalue) if estimated else None,
        "random_walk_sharpe": RANDOM_WALK_SHARPE,
        **plans[settings.rule],
        "rules": plans,
        "settings": settings.to_dict(),
    }


def _after_replay(calibrated: Calibrated, settings: Settings) -> Figures:
    bars, fits = calibrated.bars, calibrated.fits
    book = Book(calibrated.market, settings, forecast=True)
    book.trade(bars, fits)
    trader = _copy(book.trader, settings)
    trader.state["bar"] -= 1  # to decide on the last bar again, this time with no position
    plan = _plan(trader, settings, bars[-1], fits[-1])
    if position := open_position(book.finish()):
        position["exit_reason"] = EXIT_REASONS[book.trader.trade["reason"]] or None
    return {**plan, "open_position": position}


def _plan(trader: Trader, settings: Settings, bar: Record, fit: Record) -> Figures:
    """The decision of a flat trader and, wherever there is an estimate, its levels."""
    before = _copy(trader, settings)
    enters = _propose(trader, settings, bar, fit) and _confirm(trader, bar, fit, math.nan)
    block = next((name for name, bars in trader.blocked.items() if bars), None)
    planner = trader if enters else _regardless(before, settings, bar, fit)
    return {
        "rule": settings.rule,
        "enter": enters,
        "blocked": block,
        "reason": block and block_words(block, settings.to_dict()),
        "side": "long" if fit["theta"] > 0.0 else "short" if fit["theta"] < 0.0 else None,
        "theta": fit["theta"],
        "size": trader.trade["size"][: trader.config["legs"]] if enters else None,
        **_exits(planner, bar),
    }


def _copy(trader: Trader, settings: Settings) -> Trader:
    """A flat trader with the same memory, and with these settings."""
    copy = Trader(settings, int(trader.config["legs"]), bool(trader.config["forecast"]))
    copy.track, copy.state = trader.track.copy(), trader.state.copy()
    copy.state["phase"], copy.state["blocked"] = FLAT, 0
    return copy


def _propose(trader: Trader, settings: Settings, bar: Record, fit: Record) -> bool:
    config = trader.config.copy()
    config["forecast"] = 0  # or the track record would score this bar a second time
    records = config, trader.state, trader.track, trader.trade, bar, fit
    return decide(*records, settings.cash, *trader.tables) == PROPOSE


def _confirm(trader: Trader, bar: Record, fit: Record, contracts: float) -> bool:
    records = trader.config, trader.state, trader.track, trader.trade, bar, fit
    return confirm(*records, contracts, *trader.simulation)


def _regardless(before: Trader, settings: Settings, bar: Record, fit: Record) -> Trader | None:
    """A trader that holds the plan which the entry conditions refused, if there can be one.

    Where costs rule a plan out, the levels are those without costs, and the figures still net.
    """
    if fit["status"] != OK:
        return None
    bar = bar.copy()
    if bar["barred"]:
        bar["barred"], bar["bars_left"] = 0, UNLIMITED

    def attempt(**changes: Any) -> tuple[Trader, bool]:
        relaxed = settings.replace(**_NO_CONDITIONS, lot_size=0.0, **changes)
        trader = _copy(before, relaxed)
        trader.state["shut_side"] = trader.state["halted"] = 0
        return trader, _propose(trader, relaxed, bar, fit)

    trader, proposed = attempt()
    if not proposed:
        with_costs = trader.trade
        trader, proposed = attempt(**_NO_COSTS)
        for name in ("cost", "fill_cost", "carry"):
            trader.trade[name] = with_costs[name]
        trader.trade["model_mean"] = math.nan
    return trader if proposed and _confirm(trader, bar, fit, 1.0) else None


def _exits(trader: Trader | None, bar: Record) -> Figures:
    """The levels of the trader's plan, were it filled at the close, and what is expected of it."""
    names = ("stop_price", "take_price", "stop", "take", "horizon", "horizon_bars", "cost")
    if trader is None:
        return dict.fromkeys((*names, "model", "forecast"))
    trader.trade["entry_fill"] = bar["close"]
    fix_levels(trader.config, trader.state, trader.trade)
    (trade,) = with_model(np.array([trader.trade]))
    return {
        **{name: trade[name] for name in names},
        "model": _outlook(trade, "model"),
        "forecast": _outlook(trade, "forecast"),
    }


def _outlook(trade: Record, source: str) -> Figures | None:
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
