"""What a planned trade should earn, as it will really be traded.

The trade is played out bar by bar on simulated paths of the world that the track record believes
in: the entry fills late, levels are measured from the fill and seen only at closes (or by resting
orders), the exit fills late, and costs are paid. The draws depend only on the number of the signal
bar, so a forecast is reproducible, and its sampling error averages out across trades.
"""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Record
from ou_exits.trading.config import ZSCORE

PATHS = 512
_POOL = 1 << 15
_MAX_STEPS = 20_000  # a longer hold is played in steps of several bars
_FAR = 1e6  # stands in for a level that is never reached

# The scratch array holds PATHS of each: gross P&L, its part that is pure shock, the P&L it is
# pulled towards, the take, steps held, and 1 while the path is open or else 0.
_PNL, _LUCK, _TARGET, _TAKE, _HELD, _OPEN, _END = range(0, 7 * PATHS, PATHS)

f4 = np.float32  # twice as many paths to an instruction
Step = tuple[f4, f4]  # the share of the distance to the target that is closed, and the shock's s.d.


@cache
def shock_pool() -> np.ndarray:
    """Evenly spaced normal quantiles, shuffled, and wrapped so that PATHS follow any one."""
    quantile = NormalDist().inv_cdf
    half = np.array([quantile((i + 0.5) / _POOL) for i in range(_POOL // 2)])
    pool = np.concatenate([half, -half]) / math.sqrt(np.mean(half * half))
    np.random.RandomState(0).shuffle(pool)  # the stream that numpy promises never to change
    return np.concatenate([pool, pool[:PATHS]]).astype(f4)


def scratch_paths() -> np.ndarray:
    """Working space for `forecast_trade`."""
    return np.zeros(_END, f4)


@kernel
def _offset(seed: int, step: int, use: int) -> int:
    """Where a set of a trade's draws starts in the pool: a splitmix64 hash."""
    z = np.uint64(seed) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(4 * step + use)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((z >> np.uint64(33)) % np.uint64(_POOL)))


@kernel
def _step_of(trade: Record, bars: float) -> Step:
    """The believed process over `bars`, which need not be whole."""
    keep = 1.0 - trade.pull
    if abs(trade.pull) < 1e-9:
        return f4(0.0), f4(trade.shock * math.sqrt(bars))
    kept = keep**bars
    return f4(1.0 - kept), f4(trade.shock * math.sqrt((1.0 - kept * kept) / (1.0 - keep * keep)))


@kernel
def _enter(paths: np.ndarray, z: np.ndarray, delay: Step, target: f4, take: f4) -> None:
    """Move the paths from the signal to the fill, where the P&L starts."""
    pull, sd = delay
    for p in range(PATHS):
        paths[_TARGET + p] = target - (pull * target + sd * z[p])
        paths[_TAKE + p], paths[_OPEN + p] = take, f4(1.0)
        paths[_PNL + p] = paths[_LUCK + p] = paths[_HELD + p] = f4(0.0)


@kernel
def _move(paths: np.ndarray, p: int, z: f4, step: Step, moves: f4) -> f4:
    """Move one path if `moves` is 1, and return its P&L."""
    pull, sd = step
    shock, pnl = moves * sd * z, paths[_PNL + p]
    pnl += moves * pull * (paths[_TARGET + p] - pnl) + shock
    paths[_PNL + p] = pnl
    paths[_LUCK + p] += shock
    return pnl


@kernel
def _to_close(paths: np.ndarray, z: np.ndarray, step: Step, stop: f4, follow: f4) -> bool:
    """Move the open paths to the next close and test it. Return whether any stays open."""
    any_open = False
    for p in range(PATHS):
        live = paths[_OPEN + p]
        pnl = _move(paths, p, z[p], step, live)
        take = paths[_TAKE + p] + live * follow * (pnl - paths[_TAKE + p])
        stays = (pnl < take) & (pnl > stop)
        paths[_TAKE + p], paths[_OPEN + p] = take, live if stays else f4(0.0)
        paths[_HELD + p] += live
        any_open |= stays
    return any_open


@kernel
def _through_bar(
    paths: np.ndarray, z: np.ndarray, u: np.ndarray, v: np.ndarray, step: Step, stop: f4
) -> bool:
    """Move the open paths from an open to the close, past resting orders."""
    # A bridge touches b with probability exp(-2 (b - start)(b - end) (1 - pull) / sd^2), and
    # (u^2 + v^2) / 2 is an exponential draw.
    reach = step[1] * step[1] / (f4(4.0) * max(f4(1.0) - step[0], f4(0.01)))
    any_open = False
    for p in range(PATHS):
        if paths[_OPEN + p]:
            start, take = paths[_PNL + p], paths[_TAKE + p]
            end = _move(paths, p, z[p], step, f4(1.0))
            near = reach * (u[p] * u[p] + v[p] * v[p])
            if start <= stop or (start - stop) * (end - stop) <= near:
                paths[_PNL + p], paths[_OPEN + p] = min(start, stop), f4(0.0)
            elif start >= take or (take - start) * (take - end) <= near:
                paths[_PNL + p], paths[_OPEN + p] = max(start, take), f4(0.0)
            else:
                paths[_HELD + p] += f4(1.0)
                any_open = True
    return any_open


@kernel
def forecast_trade(config: Record, trade: Record, shocks: np.ndarray, paths: np.ndarray) -> None:
    """Set the trade's `forecast_*` fields from its plan and its belief."""
    seed, steps = trade.signal_bar, min(trade.horizon_bars, _MAX_STEPS)
    bars = trade.horizon_bars / steps
    gap, rest = _step_of(trade, trade.delay), _step_of(trade, bars - trade.delay)
    whole, stop = _step_of(trade, bars), f4(trade.stop)
    # The z-score rule's take is the window's average, which the price drags towards itself.
    follow = f4(bars / config.window if config.rule == ZSCORE and not config.known else 0.0)

    _enter(paths, shocks[_offset(seed, 0, 1) :], gap, f4(trade.target), f4(min(trade.take, _FAR)))
    for step in range(steps):
        z = shocks[_offset(seed, step, 0) :]
        if not config.intrabar:
            if not _to_close(paths, z, whole if step else rest, stop, follow):
                break
        elif step == 0:  # resting orders start with the bar after the fill
            for p in range(PATHS):
                _move(paths, p, z[p], rest, f4(1.0))
                paths[_HELD + p] = f4(1.0)
        else:
            for p in range(PATHS):
                _move(paths, p, z[p], gap, paths[_OPEN + p])
            z, u = shocks[_offset(seed, step, 1) :], shocks[_offset(seed, step, 2) :]
            if not _through_bar(paths, z, u, shocks[_offset(seed, step, 3) :], rest, stop):
                break

    takes = stops = 0
    z = shocks[_offset(seed, 0, 2) :]
    for p in range(PATHS):
        live = paths[_OPEN + p]
        stops += (live == 0.0) & (paths[_PNL + p] <= stop)
        takes += (live == 0.0) & (paths[_PNL + p] > stop)
        _move(paths, p, z[p], gap, live if config.intrabar else f4(1.0))  # to a market order's fill
    trade.forecast_p_take, trade.forecast_p_stop = takes / PATHS, stops / PATHS
    _summarize(trade, paths, bars)


@kernel
def _summarize(trade: Record, paths: np.ndarray, bars: float) -> None:
    pnl = pnl2 = luck = luck2 = pnl_luck = rate = rate2 = held = 0.0
    for p in range(PATHS):
        duration, shock = paths[_HELD + p] * bars, np.float64(paths[_LUCK + p])
        net = paths[_PNL + p] - trade.fill_cost - trade.carry * duration
        per_time = net / (duration * trade.kappa)
        pnl, pnl2, rate, rate2 = pnl + net, pnl2 + net * net, rate + per_time, rate2 + per_time**2
        luck, luck2, pnl_luck = luck + shock, luck2 + shock * shock, pnl_luck + net * shock
        held += duration
    # The summed shocks have mean zero, so they serve as a control variate. With no pull they are
    # the whole P&L, and the forecast is minus the costs.
    slope = (pnl_luck - pnl * luck / PATHS) / (luck2 - luck * luck / PATHS)
    trade.forecast_mean = (pnl - slope * luck) / PATHS
    trade.forecast_sd = math.sqrt(max(pnl2 - pnl * pnl / PATHS, 0.0) / (PATHS - 1))
    trade.forecast_rate_mean = rate / PATHS
    trade.forecast_rate_sd = math.sqrt(max(rate2 - rate * rate / PATHS, 0.0) / (PATHS - 1))
    trade.forecast_duration = held * trade.kappa / PATHS
