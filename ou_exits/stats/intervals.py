"""95% intervals for realized figures. benchmarks/validate_intervals.py measures their coverage.

Sharpe ratios and the mean duration get a jackknife over batches of neighbouring trades, which
allows for runs of like trades. Its spread is taken between successive batches, so that one lasting
change in the market is not mistaken for noise. Shares get Wilson's interval.
"""

import math

import numpy as np

from ou_exits.stats.ratios import sharpe_ratio

MIN_TRADES = 10
NO_INTERVAL = (math.nan, math.nan)
Z = 1.959963984540054  # the normal law's 97.5% point

# Student's 97.5% point for B = 2, 3, ... batches, whose successive differences are worth
# 2 (B - 1)^2 / (3 B - 4) degrees of freedom.
_POINTS = (
    *(12.706, 5.517, 3.875, 3.239, 2.913, 2.717, 2.586, 2.494, 2.425, 2.372),
    *(2.329, 2.295, 2.266, 2.242, 2.221, 2.204, 2.188, 2.174, 2.162),
)
STUDENT_POINTS = dict(enumerate(_POINTS, start=2))
_FEW_BATCHES = 5
_FAR_STOP = 5.0  # standard deviations
_POISSON_FLOORS = {1: 0.0513, 2: 0.3554}  # the means that give this count or more 5% of the time

# Most samples of P&L per unit of time lack the rare large value, so their Sharpe ratio is too far
# from zero, the more so with fat tails. The interval is stretched towards zero by these multiples
# of Sharpe times standard error, which were set by simulation.
_STRETCH, _STRETCH_BY_TAILS = 0.25, 1.5
_NORMAL_GEARY, _T4_GEARY = math.sqrt(2.0 / math.pi), math.sqrt(0.5)
_MAX_TAIL_WEIGHT = 1.5

Interval = tuple[float, float]


def sharpe_interval(sample: np.ndarray, stretch: float = 0.0) -> Interval:
    """For mean over s.d. of one value a trade. For P&L per unit of time, give a `rate_stretch`."""
    trades = len(sample)
    if trades < MIN_TRADES:
        return NO_INTERVAL
    starts = _starts(trades, _batches(trades))
    sharpe, error = _jackknife(sample, starts, np.diff(starts, append=trades))
    error *= 1.0 - 1.0 / trades  # the jackknife overstates it in a small sample
    half, extra = STUDENT_POINTS[len(starts)] * error, stretch * sharpe * error
    return sharpe - half - max(extra, 0.0), sharpe + half - min(extra, 0.0)


def pnl_interval(pnl: np.ndarray, stop_loss: float) -> Interval:
    """For mean over s.d. of P&L, where a stop would cost `stop_loss`.

    A rule that nearly always wins looks far too good on a sample that missed its rare loss. If the
    stop lies far outside the sample, the interval reaches down as far as two more stops would.
    """
    low, high = sharpe_interval(pnl)
    if not math.isnan(low) and pnl.mean() - stop_loss > _FAR_STOP * pnl.std():
        low = min(low, sharpe_ratio(np.append(pnl, [stop_loss] * 2)))
    return low, high


def returns_interval(
    returns: np.ndarray, exit_bars: np.ndarray, warm_up: int, window: int
) -> Interval:
    """For mean over s.d. of bar returns, of which the first `warm_up` are idle.

    Batches are equal stretches of the time after that. The returns within a trade undo each other,
    so a trade goes whole into the batch where it ends.
    """
    if len(exit_bars) < MIN_TRADES:
        return NO_INTERVAL
    # Trades come in spells that last about a window, so a batch should span two where it can.
    windows = (len(returns) - warm_up) // max(window, 1)
    batches = min(_batches(len(exit_bars)), max(windows // 2, _FEW_BATCHES))
    times = np.linspace(warm_up, len(returns), batches, endpoint=False)
    starts = np.append(0, exit_bars)[np.searchsorted(exit_bars, times, side="right")]
    starts[0] = 0
    sharpe, error = _jackknife(returns, starts, np.full(batches, len(returns) / batches))
    half = STUDENT_POINTS[batches] * error
    return sharpe - half, sharpe + half


def independent_margin(trade_returns: np.ndarray, returns: np.ndarray) -> float:
    """The half-width that `returns_interval` would have if the trades were independent draws."""
    trades = len(trade_returns)
    if trades < MIN_TRADES or not returns.std():
        return math.nan
    return float(Z * trade_returns.std(ddof=1) * math.sqrt(trades) / len(returns) / returns.std())


def duration_interval(durations: np.ndarray, windows: float) -> Interval:
    """For the mean duration of trades that are spread over so many calibration windows."""
    trades = len(durations)
    if trades < MIN_TRADES or not durations.any():
        return NO_INTERVAL
    # Horizons follow the fit, so durations stay alike for a window, however many trades it holds.
    starts = _starts(trades, min(_batches(trades), max(round(math.sqrt(windows)), 2)))
    rest = trades - np.diff(starts, append=trades)
    means = (durations.sum() - np.add.reduceat(durations, starts)) / rest
    mean = float(durations.mean())
    factor = math.exp(STUDENT_POINTS[len(starts)] * _error(means) / mean)
    return mean / factor, mean * factor


def share_interval(share: float, trades: int) -> Interval:
    """Wilson's score interval, with Brown, Cai and DasGupta's repair for a count of 1 or 2."""
    if trades < MIN_TRADES:
        return NO_INTERVAL

    def floor(count: int) -> float:
        if count in _POISSON_FLOORS:
            return _POISSON_FLOORS[count] / trades
        half = Z * math.sqrt(count * (1.0 - count / trades) + Z * Z / 4.0)
        return (count + Z * Z / 2.0 - half) / (trades + Z * Z) if count else 0.0

    count = round(share * trades)
    return floor(count), 1.0 - floor(trades - count)


def effective_trades(happened: np.ndarray) -> int:
    """The number of independent trades whose share of events would vary as much as these trades'.

    It is Kish's effective sample size, from a few long batches of neighbouring trades.
    """
    trades = len(happened)
    if trades < MIN_TRADES or not happened.var():
        return trades
    starts = _starts(trades, _FEW_BATCHES)
    rest = trades - np.diff(starts, append=trades)
    error = _error((happened.sum() - np.add.reduceat(happened, starts)) / rest)
    error *= STUDENT_POINTS[len(starts)] / Z
    return int(np.clip(happened.var() / max(error**2, 1e-300), MIN_TRADES, trades))


def rate_stretch(moves: np.ndarray) -> float:
    """The `stretch` for P&L per unit of time, from how fat the tails of the price's moves are.

    The measure is Geary's ratio, mean |move| over r.m.s., which settles much sooner than kurtosis.
    It is scaled to 0 for the normal law and 1 for Student's t with 4 degrees of freedom.
    """
    if not moves.any():
        return _STRETCH
    geary = np.abs(moves).mean() / math.sqrt(np.einsum("i,i", moves, moves) / len(moves))
    tails = (_NORMAL_GEARY - geary) / (_NORMAL_GEARY - _T4_GEARY)
    return _STRETCH + _STRETCH_BY_TAILS * min(max(tails, 0.0), _MAX_TAIL_WEIGHT)


def _batches(trades: int) -> int:
    return min(math.ceil(math.sqrt(2.0 * trades)), max(STUDENT_POINTS))


def _starts(trades: int, batches: int) -> np.ndarray:
    return np.arange(batches) * trades // batches


def _error(left_out: np.ndarray) -> float:
    """A figure's standard error, from its values with each batch left out in turn."""
    return math.sqrt(np.sum(np.diff(left_out) ** 2) / 2.0 * (1.0 - 1.0 / len(left_out)))


def _jackknife(sample: np.ndarray, starts: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """Mean over s.d., and its standard error. A batch may be empty."""
    parts = np.split(sample, starts[1:])
    batches = np.array([counts, [x.sum() for x in parts], [np.einsum("i,i", x, x) for x in parts]])
    whole = batches.sum(axis=1, keepdims=True)
    n, total, squares = np.hstack([whole, whole - batches])
    variance = (squares - total * total / n) / (n - 1.0)
    varies = variance > 1e-12 * whole[2] / n  # by more than rounding
    if not varies[0]:
        return math.nan, math.nan
    sharpes = total / n / np.sqrt(np.where(varies, variance, math.inf))
    return float(sharpes[0]), _error(sharpes[1:])
