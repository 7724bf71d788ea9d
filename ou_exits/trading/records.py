"""The records of one spread and its trade."""

from typing import Annotated

import numpy as np

from ou_exits._compiled.records import Struct
from ou_exits.estimators.base import STATUSES

EXIT_REASONS = (
    *("", "take", "stop", "horizon", "session", "ruin"),
    *("unwind", "boundary", "manual", "delisted", "edge_gone"),
)
NO_EXIT, TAKE, STOP, HORIZON, SESSION, RUIN, UNWIND, BOUNDARY, MANUAL, DELISTED = range(10)
EDGE_GONE = 10

# Why a bar without a position gave no entry: the first condition that failed. The list starts with
# the estimator's statuses, so that a status is its own block. Journals store these numbers.
BLOCKS = (
    *STATUSES,
    *("gate", "entry", "side", "barred", "after_stop", "cost", "solver"),
    *("filter", "forecast", "size", "refused", "ruin", "room"),
)
GATE, ENTRY, SIDE, BARRED, AFTER_STOP, COST, SOLVER = range(len(STATUSES), len(STATUSES) + 7)
FILTER, FORECAST, SIZE, REFUSED, RUINED, ROOM = range(SOLVER + 1, SOLVER + 7)
CLEAR = 0

FLAT, ENTERING, HOLDING, LEAVING, PROPOSED = range(5)
UNLIMITED = 2**62  # `bars_left` when nothing closes the position

# What the model and the forecast each say of a trade. `mean` and `sd` are of the net scaled P&L,
# `rate_*` of that per unit of scaled time, and `duration` is in scaled time.
OUTLOOK = ("mean", "sd", "rate_mean", "rate_sd", "duration", "p_take", "p_stop")


class Bar(Struct):
    """One tick of the book's clock."""

    time: float  # seconds since 1970 UTC
    clock: float  # the same on the session's wall clock
    inside: int  # 0 while the session is shut
    day: int  # the session's number
    bars_left: int  # the longest hold of a trade signalled here
    barred: int  # no entry is signalled here
    must_exit: int  # a reason to leave on the next bar
    last: int  # a reason to hold nothing after this bar's open


class Quote(Struct):
    """One instrument on one bar. While it is absent, `close` is its last one."""

    open: float
    high: float
    low: float
    close: float
    volume: float  # NaN where it is not known
    ratio: float  # the quoted price over the price here, which may be adjusted
    traded: int
    absent: int  # since it last traded: session bars that it lacked, and days of volume 0


class Signal(Struct):
    """The little that a spread needs of most bars."""

    theta: float
    pvalue: float
    status: int
    age: int  # its own bars so far, those on which every leg traded; -1 if this is not one
    elapsed: float  # seconds since its first


class Terms(Struct):
    """An `Instrument`, with the settings filled in."""

    multiplier: float
    lot_size: float
    tick_size: float
    commission: float
    slippage: float
    fee: float
    min_commission: float
    bid_ask: float
    financing: float
    borrow: float
    shortable: int


class Leg(Struct):
    """One instrument's part in a trade. Sizes are signed."""

    instrument: int
    weight: float  # the estimator's, frozen at the signal
    held_weight: float  # the same after rounding to lots: what the levels watch
    per_contract: float  # contracts that go with one of the first leg
    size: float
    wanted: float  # an order works while this differs from `held`
    held: float
    ordered: float  # its part in this bar's net order
    opened: float
    closed: float
    entry_fill: float
    exit_fill: float


class SpreadState(Struct):
    """What a spread remembers between trades. Bars are counted by its own `age`."""

    id: int  # its place among all the spreads that the book has had
    legs: int
    lot: float  # of the first leg, at which fixed weights come out in whole lots; or 0
    stake: float  # the share of `risk` that a selector gave its trades; or 0
    retired: int  # it leaves by its exits and enters no more
    phase: int
    working: int  # a market order waits for its bar
    sent: int  # its orders are in this bar's net orders
    orphaned: int  # a leg has ended, so the others leave without it
    shut_side: int  # after a stop: shut until `shut_until`, and until theta is back under entry
    shut_until: int
    shut_theta: float  # the stopped trade's `threshold`
    scored_age: int  # the forecast's scores of past trades
    trades: float
    scores: float
    score_squares: float
    blocked: Annotated[np.ndarray, "i8", len(BLOCKS)]


class Trade(Struct):
    """A trade from its signal to its exit. Its legs are kept beside it."""

    spread_id: int
    side: int
    signal_bar: int  # on the book's clock
    entry_bar: int
    exit_bar: int
    signal_age: int  # on the spread's own
    entry_age: int
    bars_held: int
    day: int
    reason: int
    # The belief at the signal. `scale` is one scaled unit in units of the spread.
    theta: float
    kappa: float
    mean: float
    sigma: float
    pvalue: float
    hedge: float  # minus the second leg's weight
    scale: float
    centre: float  # as scaled P&L
    follow: float
    wander: float
    # The plan, in scaled units. `cost` is `fill_cost` plus some bars of `carry`.
    stop: float
    take: float
    horizon: float
    horizon_bars: int
    cost: float
    fill_cost: float
    carry: float
    moves: int  # the policy revises the levels at each close
    offset: float  # the policy's own number, which `revise` gets back
    threshold: float  # the size of theta at which the policy enters, if it has one of its own
    least_gain: float  # if above 0, the trade ends when the belief's 1 - wander falls under it
    take_rests: int  # under monitor="intrabar", the take is a limit order
    stake: float  # the share of `risk` to put on it
    own_size: float  # a user's size for the first leg, or NaN
    # The forecast's world, and the outcome there before past trades' scores correct it.
    pull: float
    target: float
    shock: float
    delay: float
    noise: float
    simulated_mean: float
    simulated_sd: float
    # Prices: one instrument's own, or the held spread's.
    entry_price: float
    exit_price: float
    stop_price: float  # as set at the fill
    take_price: float
    stop_now: float  # as last revised
    take_now: float
    stop_level: float  # `stop_now` as scaled P&L
    # Money.
    equity: float  # at the signal
    exposure: float  # the gross value of all legs
    unit: float  # the worth of one scaled unit
    gross: float  # P&L before costs
    costs: float
    model_mean: float
    model_sd: float
    model_rate_mean: float
    model_rate_sd: float
    model_duration: float
    model_p_take: float
    model_p_stop: float
    forecast_mean: float
    forecast_sd: float
    forecast_rate_mean: float
    forecast_rate_sd: float
    forecast_duration: float
    forecast_p_take: float
    forecast_p_stop: float
