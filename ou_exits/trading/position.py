"""A position from its fills on: its levels as prices, and when to leave it."""

import math

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Record
from ou_exits.calibration.rolling import spread_of
from ou_exits.trading.config import ZSCORE
from ou_exits.trading.records import FLAT, HOLDING, HORIZON, NO_EXIT, SESSION, STOP, TAKE
from ou_exits.trading.sizing import unit_worth


@kernel
def quote(config: Record, trade: Record, a: float, b: float) -> float:
    """The price that levels refer to: the instrument's own, or the spread at the frozen hedge."""
    return a if config.legs == 1 else spread_of(a, b, trade.hedge, config.log_prices)


@kernel
def _price_at(config: Record, trade: Record, pnl: float) -> float:
    """The price at which the position's gross scaled P&L is `pnl`."""
    move = trade.side * pnl * trade.scale
    in_logs = config.log_prices and config.legs == 1
    price = trade.entry_price * math.exp(move) if in_logs else trade.entry_price + move
    if config.tick_size == 0.0 or math.isinf(pnl):
        return price if math.isfinite(pnl) else move
    # Round in the position's favour, so that the stop keeps to the risk limit and the take pays
    # its costs; but a stop never comes up to the entry.
    per_unit = 1.0 / config.tick_size
    if abs(per_unit - round(per_unit)) < 1e-9 * per_unit:
        per_unit = float(round(per_unit))  # dividing by it gives the decimal that a file holds
    ticks = -((1e-9 - trade.side * price * per_unit) // 1.0)
    if pnl < 0.0:
        ticks = min(ticks, -((1e-6 - trade.side * trade.entry_price * per_unit) // 1.0) - 1.0)
    return trade.side * ticks / per_unit


@kernel
def open_position(config: Record, state: Record, trade: Record) -> None:
    """Fix the levels, once `size` and `entry_fill` hold what was filled on this bar."""
    state.phase, trade.entry_bar = HOLDING, state.bar
    trade.entry_price = quote(config, trade, trade.entry_fill[0], trade.entry_fill[1])
    trade.unit = abs(trade.size[0]) * unit_worth(config, trade, trade.entry_fill[0])
    trade.stop_price = _price_at(config, trade, trade.stop)
    trade.take_price = _price_at(config, trade, trade.take)


@kernel
def close_position(config: Record, state: Record, trade: Record) -> None:
    """Finish the trade, once `exit_fill` holds what was filled on this bar."""
    state.phase, trade.exit_bar = FLAT, state.bar
    trade.exit_price = quote(config, trade, trade.exit_fill[0], trade.exit_fill[1])
    if trade.reason == STOP:
        state.shut_side = trade.side
        state.shut_until = state.bar + math.ceil(min(math.log(2.0) / trade.kappa, 1e15))


@kernel
def resting_take(config: Record, trade: Record) -> float:
    """The price of the resting limit order; infinite when there is none."""
    return trade.side * math.inf if config.rule == ZSCORE else trade.take_price


@kernel
def exit_reason(config: Record, state: Record, trade: Record, bar: Record, fit: Record) -> int:
    """Why to leave on the next bar, judged on this bar's close; NO_EXIT to stay."""
    side, price = trade.side, quote(config, trade, bar.close[0], bar.close[1])
    if not config.intrabar and side * price <= side * trade.stop_price:
        return STOP
    if config.rule == ZSCORE and not config.known:
        average = fit.average + (fit.hedge - trade.hedge) * fit.average_b
        if (
            side * (spread_of(bar.close[0], bar.close[1], trade.hedge, config.log_prices) - average)
            >= 0.0
        ):
            return TAKE
    elif (config.rule == ZSCORE or not config.intrabar) and side * price >= side * trade.take_price:
        return TAKE
    if bar.must_exit:
        return bar.must_exit
    if bar.session != trade.session:  # the session ended early
        return SESSION
    return HORIZON if state.bar - trade.entry_bar + 1 >= trade.horizon_bars else NO_EXIT
