"""What a planned trade should earn, as it will really be traded.

The trade is played out bar by bar on simulated paths of the world that the estimator believes
in: the entry fills late, levels are measured from the fill and seen only at closes (or by resting
orders), the exit fills late, and costs are paid. The draws depend only on the spread's age at the
signal, so a forecast is reproducible, and its sampling error averages out across trades.
"""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from ou_exits._compiled.decorators import kernel, on_demand
from ou_exits.estimators.base import Belief
from ou_exits.trading.config import Config
from ou_exits.trading.exits.registry import NO_POLICY, PATHS, revise
from ou_exits.trading.exits.touch import touched
from ou_exits.trading.records import NO_EXIT, STOP, TAKE, Trade

_POOL = 1 << 15
_MAX_STEPS = 20_000  # a longer hold is played in steps of several bars
_FAR = 1e6  # stands in for a level that is never reached

# The scratch has room for PATHS of each: gross P&L, its part that is pure shock, the P&L it is
# pulled towards, the belief's centre, the stop, the take, steps held, 1 while the path is open or
# else 0, and the reason why it ended. A reason is negative where a resting order gave the fill.
_PNL, _LUCK, _TARGET, _CENTRE, _STOP, _TAKE, _HELD, _OPEN, _REASON, _END = range(
    0, 10 * PATHS, PATHS
)

f4 = np.float32  # twice as many paths to an instruction
Step = tuple[f4, f4]  # the share of the distance to the target that is closed, and the shock's s.d.
Exits = tuple[int, f4, f4, f4]  # policy, planned take, offset, and the centre's `follow`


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
def _step_of(trade: Trade, bars: float) -> Step:
    """The believed process over `bars`, which need not be whole."""
    keep = 1.0 - trade.pull
    if abs(trade.pull) < 1e-9:
        return f4(0.0), f4(trade.shock * math.sqrt(bars))
    kept = keep**bars
    return f4(1.0 - kept), f4(trade.shock * math.sqrt((1.0 - kept * kept) / (1.0 - keep * keep)))


@kernel
def believe_fit(trade: Trade) -> None:
    """Believe that the trade's kappa, mean and sigma are the truth."""
    trade.pull, trade.target = -math.expm1(-trade.kappa), abs(trade.theta)
    trade.shock, trade.noise = math.sqrt(-0.5 * math.expm1(-2.0 * trade.kappa)), 0.0


@kernel
def set_world(trade: Trade, belief: Belief) -> None:
    """Set the world to simulate the trade in.

    Each bar closes the share `pull` of the distance to the P&L `target` and adds a shock of s.d.
    `shock`, and `delay` of a bar passes before an order fills. Each fill has the quote's `noise`.
    """
    believe_fit(trade)
    trade.pull, trade.target, trade.delay = belief.pull, trade.centre, belief.delay
    trade.noise = belief.noise


@kernel
def _enter(paths: np.ndarray, n: int, z: np.ndarray, delay: Step, trade: Trade, take: f4) -> None:
    """Move the paths from the signal to the fill, where the P&L starts."""
    (pull, sd), target, centre, stop = delay, f4(trade.target), f4(trade.centre), f4(trade.stop)
    is_target = trade.wander > 0.0 or trade.least_gain > 0.0  # as the centre is, in these worlds
    for p in range(n):
        move = pull * target + sd * z[p]
        paths[_TARGET + p], paths[_CENTRE + p] = target - move, centre - move * f4(is_target)
        paths[_STOP + p], paths[_TAKE + p] = stop, take
        paths[_PNL + p] = paths[_LUCK + p] = paths[_HELD + p] = paths[_REASON + p] = f4(0.0)
        paths[_OPEN + p] = f4(1.0)


@kernel
def _move(paths: np.ndarray, p: int, z: f4, step: Step, moves: f4) -> f4:
    """Move one path if `moves` is 1, and return its P&L."""
    pull, sd = step
    shock, pnl = moves * sd * z, paths[_PNL + p]
    pnl += moves * pull * (paths[_TARGET + p] - pnl) + shock
    paths[_PNL + p] = pnl
    paths[_LUCK + p] += shock
    return pnl


@on_demand
def _revise(paths: np.ndarray, n: int, exits: Exits, wanders: bool) -> None:
    """Let the centre follow the price, with the mean if that wanders, and move the levels."""
    policy, take, offset, follow = exits
    for p in range(n):
        pnl, centre, stop = paths[_PNL + p], paths[_CENTRE + p], paths[_STOP + p]
        centre += follow * (pnl - centre)
        nearer, paths[_TAKE + p] = revise(policy, stop, take, offset, pnl, centre)
        paths[_CENTRE + p], paths[_STOP + p] = centre, max(stop, nearer)
        paths[_TARGET + p] = centre if wanders else paths[_TARGET + p]


@kernel
def _judge_close(paths: np.ndarray, n: int, take_rests: bool) -> bool:
    """Test the open paths' closes. Return whether any stays open."""
    any_open, beyond = False, f4(_FAR if take_rests else 0.0)
    for p in range(n):
        live, pnl = paths[_OPEN + p], paths[_PNL + p]
        reason = f4(touched(pnl, pnl, paths[_STOP + p], paths[_TAKE + p] + beyond))
        stays = live if reason == f4(NO_EXIT) else f4(0.0)
        paths[_REASON + p] += live * reason
        paths[_HELD + p] += live
        paths[_OPEN + p] = stays
        any_open |= stays != f4(0.0)
    return any_open


@on_demand
def _through_bar(
    paths: np.ndarray,
    n: int,
    draws: tuple[np.ndarray, ...],
    step: Step,
    rests: bool,
    take_rests: bool,
) -> None:
    """Move the open paths from an open to the close, past the stop and take orders.

    On the entry's bar nothing `rests` yet, and a stop that is touched leaves at the next open.
    """
    # A bridge from a to b reaches (a + b ± sqrt((b - a)^2 + 2 e sd^2 / (1 - pull))) / 2, where
    # e = (u^2 + v^2) / 2 is an exponential draw.
    z, u, v = draws
    reach = step[1] * step[1] / max(f4(1.0) - step[0], f4(0.01))
    for p in range(n):
        if paths[_OPEN + p]:
            start, stop = paths[_PNL + p], paths[_STOP + p]
            take = paths[_TAKE + p] if rests and take_rests else f4(_FAR)
            end = _move(paths, p, z[p], step, f4(1.0))
            span = math.sqrt((end - start) ** 2 + reach * (u[p] * u[p] + v[p] * v[p]))
            reason = touched(0.5 * (start + end - span), 0.5 * (start + end + span), stop, take)
            if reason and rests:
                paths[_PNL + p] = min(start, stop) if reason == STOP else max(start, take)
                paths[_OPEN + p], paths[_REASON + p] = f4(0.0), f4(-reason)
            elif reason:
                paths[_OPEN + p], paths[_REASON + p], paths[_HELD + p] = 0.0, reason, 1.0


@on_demand
def forecast_trade(config: Config, trade: Trade, shocks: np.ndarray, paths: np.ndarray) -> None:
    """Set the trade's `forecast_*` fields from its plan and its world."""
    n, seed, steps = config.paths, trade.signal_age, min(trade.horizon_bars, _MAX_STEPS)
    bars = trade.horizon_bars / steps
    gap, rest = _step_of(trade, trade.delay), _step_of(trade, bars - trade.delay)
    whole, take = _step_of(trade, bars), f4(min(trade.take, _FAR))
    policy = config.policy if trade.moves else NO_POLICY
    exits = policy, take, f4(trade.offset), f4(min(bars * trade.follow, 1.0))

    _enter(paths, n, shocks[_offset(seed, 0, 1) :], gap, trade, take)
    for step in range(steps):
        z = shocks[_offset(seed, step, 0) :]
        if step or not config.intrabar:
            move = gap if config.intrabar else whole if step else rest
            for p in range(n):
                _move(paths, p, z[p], move, paths[_OPEN + p])
        if config.intrabar:
            z = shocks[_offset(seed, step, 1) :] if step else z
            u = shocks[_offset(seed, step or steps, 2) :]
            draws = z, u, shocks[_offset(seed, step, 3) :]
            _through_bar(paths, n, draws, rest, step > 0, trade.take_rests != 0)
        if trade.moves or trade.wander:
            _revise(paths, n, exits, trade.wander > 0.0)
        if not _judge_close(paths, n, trade.take_rests != 0):
            break

    takes = stops = 0
    z = shocks[_offset(seed, 0, 2) :]
    for p in range(n):
        reason = paths[_REASON + p]
        stops += abs(reason) == STOP
        takes += abs(reason) == TAKE and (paths[_PNL + p] > 0.0 or not trade.least_gain)
        _move(paths, p, z[p], gap, f4(reason >= 0.0))  # to a market order's fill
    trade.forecast_p_take, trade.forecast_p_stop = takes / n, stops / n
    _summarize(trade, paths, n, bars)


@kernel
def _summarize(trade: Trade, paths: np.ndarray, n: int, bars: float) -> None:
    pnl = pnl2 = luck = luck2 = pnl_luck = rate = rate2 = held = 0.0
    for p in range(n):
        duration, shock = paths[_HELD + p] * bars, np.float64(paths[_LUCK + p])
        net = paths[_PNL + p] - trade.fill_cost - trade.carry * duration
        per_time = net / (duration * trade.kappa)
        pnl, pnl2, rate, rate2 = pnl + net, pnl2 + net * net, rate + per_time, rate2 + per_time**2
        luck, luck2, pnl_luck = luck + shock, luck2 + shock * shock, pnl_luck + net * shock
        held += duration
    # The summed shocks have mean zero, so they serve as a control variate. With no pull they are
    # the whole P&L, and the forecast is minus the costs.
    slope = (pnl_luck - pnl * luck / n) / (luck2 - luck * luck / n)
    trade.forecast_mean = (pnl - slope * luck) / n
    noise = 2.0 * trade.noise * trade.shock * trade.shock
    trade.forecast_sd = math.sqrt(max(pnl2 - pnl * pnl / n, 0.0) / (n - 1) + noise)
    trade.forecast_rate_mean = rate / n
    trade.forecast_rate_sd = math.sqrt(max(rate2 - rate * rate / n, 0.0) / (n - 1))
    trade.forecast_duration = held * trade.kappa / n
