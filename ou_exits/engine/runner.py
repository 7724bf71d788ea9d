"""Running the compiled engine: once over a market, or many times over one calibration."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ou_exits._compiled.records import new_record
from ou_exits.calibration.estimate import FIT
from ou_exits.engine.broker import ACCOUNT, trade_bars
from ou_exits.marketdata import Market
from ou_exits.settings import Settings
from ou_exits.trading.bars import BarRecords
from ou_exits.trading.records import BOUNDARY, SIGNAL, TRADE
from ou_exits.trading.run import Run, open_trade
from ou_exits.trading.trader import Observer, Trader

_CHUNK = 8192  # bars calibrated at a time, so that memory grows only by the equity curve
_TRADES_AT_A_TIME = 256
_NO_SIGNALS = np.empty(0, SIGNAL)


class Calibrated(NamedTuple):
    """A market's BAR, FIT and SIGNAL records, for settings with the same OBSERVER_SETTINGS."""

    market: Market
    bars: np.ndarray
    fits: np.ndarray
    signals: np.ndarray


class Book:
    """One run in progress."""

    def __init__(self, market: Market, settings: Settings, forecast: bool) -> None:
        self._market, self._settings = market, settings
        self.trader = Trader(settings, len(market.legs), forecast)
        self._account = new_record(ACCOUNT, cash=settings.cash)
        self._equity = np.empty(len(market.legs[0]))
        self._closed: list[np.ndarray] = []

    def trade(self, bars: np.ndarray, fits: np.ndarray, signals: np.ndarray = _NO_SIGNALS) -> None:
        t = self.trader
        while len(bars):
            closed = np.empty(_TRADES_AT_A_TIME, TRADE)
            equity = self._equity[t.state["bar"] :]
            records = t.config, t.state, t.track, t.trade, self._account
            inputs = bars, fits, signals, *t.tables, *t.simulation
            done, count = trade_bars(*records, *inputs, equity, closed)
            self._closed.append(closed[:count].view(np.uint8).copy())  # bytes join much faster
            bars, fits = bars[done:], fits[done:]

    def finish(self) -> Run:
        t = self.trader
        trades = np.concatenate(self._closed or [np.empty(0, np.uint8)]).view(TRADE)
        return Run(
            self._market,
            self._settings,
            "fast",
            self._equity,
            trades,
            open_trade(t),
            t.blocked,
            bool(t.state["halted"]),
        )


def run_fast(market: Market, settings: Settings, forecast: bool = True) -> Run:
    """Calibrate and trade a market."""
    book = Book(market, settings, forecast)
    observer, records = Observer(settings, len(market.legs)), BarRecords(market, settings)
    fits = np.empty(_CHUNK, FIT)
    for start in range(0, len(records), _CHUNK):
        bars = records[start : start + _CHUNK]
        observer.observe(bars, fits)
        book.trade(bars, fits[: len(bars)])
    return book.finish()


def calibrate_market(
    market: Market, settings: Settings, boundaries: Sequence[int] = ()
) -> Calibrated:
    """Calibrate once, for `run_calibrated`.

    No trade spans a boundary: each is a bar number, and the position is closed on the bar before.
    """
    bars = BarRecords(market, settings)[:]
    for boundary in boundaries:
        bars["barred"][max(boundary - 2, 0) : boundary] = 1
        bars["must_exit"][max(boundary - 2, 0)] = BOUNDARY
    fits = np.empty(len(bars), FIT)
    Observer(settings, len(market.legs)).observe(bars, fits)
    signals = np.empty(len(bars), SIGNAL)
    for name in SIGNAL.names or ():
        signals[name] = fits[name]
    return Calibrated(market, bars, fits, signals)


def run_calibrated(calibrated: Calibrated, settings: Settings, forecast: bool = True) -> Run:
    """Trade a calibrated market. The caller has run `check_market` for these settings."""
    book = Book(calibrated.market, settings, forecast)
    book.trade(calibrated.bars, calibrated.fits, calibrated.signals)
    return book.finish()
