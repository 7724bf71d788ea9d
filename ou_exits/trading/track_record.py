"""What past predictions were worth, and so what to believe of the next one.

The fit overstates reversion, since the gate picks the windows that happen to show the most. Two
out-of-sample records correct it; docs/forecast.md gives the reasons.

1. Bars. Each bar's move is regressed on the gap to the window's average as it stood before that
   bar: move = (beta + lambda * speed) * gap, where `speed` is the window's own. The latest bars are
   held back, because they are the ones that opened the gate.
2. Trades. Each closed trade is scored against its simulated mean and s.d. The scores' mean and
   variance correct the next forecast for what the process lacks, such as jumps and noisy quotes.
"""

import math

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Record, layout

# Sums of the regression, with regressors x, instruments z and the move y.
_Z1X1, _Z1X2, _Z2X1, _Z2X2, _Z1Y, _Z2Y, _Z1Z1, _Z1Z2, _Z2Z2, _SUMS = range(10)

# Sums move from `fresh` to `waiting` to `settled` every half window. `x` and `z` are from the last
# bar and `z_before` from the one before it; `noise` is 0 when the last bar had no estimate.
TRACK_RECORD = layout(
    "hedge noise gap_squares move_squares trades scores score_squares",
    "session bars_in_block scored_bar",
    **dict.fromkeys(("last_close", "x", "z", "z_before"), ("f8", 2)),
    **dict.fromkeys(("fresh", "waiting", "settled"), ("f8", _SUMS)),
)

_BAR_MEMORY = 6.0  # windows over which a record fades by a factor of e
_TRADE_MEMORY = 16.0
_GATE_EVIDENCE = 8.0  # a unit-root statistic squared: about what passes a gate at 5%
_PRIOR_SD = 0.5  # of lambda, and of beta as a share of the window's speed
_PRIOR_TRADES_FOR_MEAN = 20.0  # the simulation counts for this many trades that scored 0
_PRIOR_TRADES_FOR_VARIANCE = 15.0
_WORST_SCORE = 8.0


@kernel
def _speed(fit: Record) -> float:
    """About the uncorrected pull per bar, and positive in every window."""
    return 0.5 * fit.noise * fit.noise / fit.variance


@kernel
def _evidence(config: Record, fit: Record) -> float:
    """About the unit-root statistic squared, as a multiple of what passes the gate."""
    return 0.5 * _speed(fit) * config.window / _GATE_EVIDENCE


@kernel
def _delay(track: Record) -> float:
    """The share of a bar's variance that falls between a close and the next open."""
    return min(track.gap_squares / track.move_squares, 1.0) if track.move_squares > 0.0 else 1.0


@kernel
def _change(config: Record, track: Record, a: float, b: float) -> float:
    """The spread's change since the last close, at the hedge of that close."""
    if config.log_prices:
        return math.log(a / track.last_close[0]) - track.hedge * math.log(b / track.last_close[1])
    return a - track.last_close[0] - track.hedge * (b - track.last_close[1])


@kernel
def score_bar(config: Record, track: Record, bar: Record, fit: Record) -> None:
    """Score the last bar's prediction against this bar, and note the next prediction."""
    if track.noise > 0.0 and bar.session == track.session:
        move = _change(config, track, bar.close[0], bar.close[1]) / track.noise
        gap = _change(config, track, bar.open[0], bar.open[1]) / track.noise
        track.gap_squares += gap * gap
        track.move_squares += move * move
        # A prediction is acted on from the next open, so the gap belongs to the one before it.
        late = _delay(track)
        z1 = track.z[0] + late * (track.z_before[0] - track.z[0])
        z2 = track.z[1] + late * (track.z_before[1] - track.z[1])
        x1, x2 = track.x[0], track.x[1]
        z1y = track.z_before[0] * gap + track.z[0] * (move - gap)
        z2y = track.z_before[1] * gap + track.z[1] * (move - gap)
        terms = (z1 * x1, z1 * x2, z2 * x1, z2 * x2, z1y, z2y, z1 * z1, z1 * z2, z2 * z2)
        for k in range(_SUMS):
            track.fresh[k] += terms[k]
        track.bars_in_block += 1
        if track.bars_in_block >= config.window // 2:
            _end_block(track)

    track.z_before[0], track.z_before[1] = track.z[0], track.z[1]
    track.z[0] = track.z[1] = track.noise = 0.0
    if fit.noise > 0.0:
        track.noise, track.hedge, track.session = fit.noise, fit.hedge, bar.session
        track.last_close[0], track.last_close[1] = bar.close[0], bar.close[1]
        track.x[0] = (fit.average - fit.spread) / fit.noise
        track.x[1] = track.x[0] * _speed(fit)
        weight = min(_evidence(config, fit), 1.0)  # windows like those that trade count most
        track.z[0], track.z[1] = weight * track.x[0], weight * track.x[1]


@kernel
def _end_block(track: Record) -> None:
    fade = math.exp(-0.5 / _BAR_MEMORY)
    for k in range(_SUMS):
        track.settled[k] = fade * track.settled[k] + track.waiting[k]
        track.waiting[k], track.fresh[k] = track.fresh[k], 0.0
    track.gap_squares *= fade
    track.move_squares *= fade
    track.bars_in_block = 0


@kernel
def _believed_pull(config: Record, track: Record, fit: Record) -> float:
    """The share of the gap that a bar closes: instrumental variables under a normal prior."""
    speed, s = _speed(fit), track.settled
    # Before there is a record, believe only the evidence beyond what a gated random walk shows.
    prior = speed * max(0.0, 1.0 - 1.0 / _evidence(config, fit))
    # Solve (A'S^-1 A + P) b = A'S^-1 Zy + P b0, with A = Z'X, S = Z'Z and the prior's precision P.
    # S is whitened by its Cholesky factor; the small terms keep that defined with no record.
    l11 = math.sqrt(s[_Z1Z1] + 1e-12)
    l21 = s[_Z1Z2] / l11
    l22 = math.sqrt(s[_Z2Z2] * (1.0 + 1e-9) + 1e-18 - l21 * l21)
    a11, a12, y1 = s[_Z1X1] / l11, s[_Z1X2] / l11, s[_Z1Y] / l11
    a21, a22 = (s[_Z2X1] - l21 * a11) / l22, (s[_Z2X2] - l21 * a12) / l22
    y2 = (s[_Z2Y] - l21 * y1) / l22
    precision = 1.0 / (_PRIOR_SD * speed) ** 2
    m11, m22 = a11 * a11 + a21 * a21 + precision, a12 * a12 + a22 * a22 + 1.0 / _PRIOR_SD**2
    m12 = a11 * a12 + a21 * a22
    r1, r2 = a11 * y1 + a21 * y2 + precision * prior, a12 * y1 + a22 * y2
    pull = (m22 * r1 - m12 * r2 + speed * (m11 * r2 - m12 * r1)) / (m11 * m22 - m12 * m12)
    return min(max(pull, -0.25 * min(speed, 1.0)), 0.99)


@kernel
def believe_fit(trade: Record) -> None:
    """Believe that the trade's fit is the truth."""
    trade.pull, trade.target = -math.expm1(-trade.kappa), abs(trade.theta)
    trade.shock = math.sqrt(-0.5 * math.expm1(-2.0 * trade.kappa))


@kernel
def set_belief(config: Record, track: Record, trade: Record, fit: Record) -> None:
    """Set the world to simulate the trade in.

    Each bar closes the share `pull` of the distance to the P&L `target` and adds a shock of s.d.
    `shock`, and `delay` of a bar passes before an order fills.
    """
    believe_fit(trade)
    trade.delay = _delay(track)
    if not config.known:
        trade.pull = _believed_pull(config, track, fit)
        trade.target = trade.side * (fit.average - fit.spread) / trade.scale


@kernel
def _correction(config: Record, track: Record, bar: int) -> tuple[float, float]:
    """Fade the trades' scores to this bar; return the shift, in s.d., and the variance ratio."""
    fade = math.exp((track.scored_bar - bar) / (_TRADE_MEMORY * config.window))
    track.trades *= fade
    track.scores *= fade
    track.score_squares *= fade
    track.scored_bar = bar
    prior = _PRIOR_TRADES_FOR_VARIANCE
    ratio = (track.score_squares + prior) / (track.trades + prior)
    return track.scores / (track.trades + _PRIOR_TRADES_FOR_MEAN * ratio), ratio


@kernel
def correct_forecast(config: Record, track: Record, trade: Record) -> None:
    """Shift and widen the simulated forecast by the scores of past trades."""
    trade.simulated_mean, trade.simulated_sd = trade.forecast_mean, trade.forecast_sd
    if config.known:
        return
    shift, ratio = _correction(config, track, trade.signal_bar)
    trade.forecast_mean += shift * trade.forecast_sd
    trade.forecast_rate_mean += shift * trade.forecast_sd / trade.forecast_duration
    trade.forecast_sd *= math.sqrt(ratio)
    trade.forecast_rate_sd *= math.sqrt(ratio)


@kernel
def score_trade(config: Record, track: Record, trade: Record) -> None:
    """Score a trade that has just closed."""
    score = ((trade.gross - trade.costs) / trade.unit - trade.simulated_mean) / trade.simulated_sd
    if math.isfinite(score):
        shift, _ = _correction(config, track, trade.exit_bar)
        score = min(max(score, -_WORST_SCORE), _WORST_SCORE)
        track.trades += 1.0
        track.scores += score
        track.score_squares += (score - shift) ** 2
