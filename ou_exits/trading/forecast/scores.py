"""Each closed trade is scored against its simulated mean and s.d.

The scores' mean and variance correct the next forecast for what the process lacks, such as jumps
and noisy quotes. docs/forecast.md gives the reasons.
"""

import math

from ou_exits._compiled.decorators import kernel
from ou_exits.trading.config import Config
from ou_exits.trading.records import SpreadState, Trade

_MEMORY = 16.0  # windows over which the scores fade by a factor of e
_WINDOW_IN_SCALED_TIME = 20.0  # for an estimator that has none
_PRIOR_TRADES_FOR_MEAN = 20.0  # the simulation counts for this many trades that scored 0
_PRIOR_TRADES_FOR_VARIANCE = 15.0
_WORST_SCORE = 8.0


@kernel
def _correction(config: Config, spread: SpreadState, trade: Trade, age: int) -> tuple[float, float]:
    """Fade the scores to this bar; return the shift, in s.d., and the variance ratio."""
    window = config.window or _WINDOW_IN_SCALED_TIME / trade.kappa
    fade = math.exp((spread.scored_age - age) / (_MEMORY * window))
    spread.trades *= fade
    spread.scores *= fade
    spread.score_squares *= fade
    spread.scored_age = age
    prior = _PRIOR_TRADES_FOR_VARIANCE
    ratio = (spread.score_squares + prior) / (spread.trades + prior)
    return spread.scores / (spread.trades + _PRIOR_TRADES_FOR_MEAN * ratio), ratio


@kernel
def correct_forecast(config: Config, spread: SpreadState, trade: Trade) -> None:
    """Shift and widen the simulated forecast by the scores of past trades."""
    trade.simulated_mean, trade.simulated_sd = trade.forecast_mean, trade.forecast_sd
    if not config.scored:
        return
    shift, ratio = _correction(config, spread, trade, trade.signal_age)
    if not config.window and trade.simulated_mean <= 0.0:
        shift = min(shift, 0.0)  # the bank has seen the same wins, and still doubts the edge
    trade.forecast_mean += shift * trade.forecast_sd
    trade.forecast_rate_mean += shift * trade.forecast_sd / trade.forecast_duration
    trade.forecast_sd *= math.sqrt(ratio)
    trade.forecast_rate_sd *= math.sqrt(ratio)


@kernel
def score_trade(config: Config, spread: SpreadState, trade: Trade, age: int) -> None:
    """Score a trade that has just closed."""
    score = ((trade.gross - trade.costs) / trade.unit - trade.simulated_mean) / trade.simulated_sd
    if math.isfinite(score):
        shift, _ = _correction(config, spread, trade, age)
        score = min(max(score, -_WORST_SCORE), _WORST_SCORE)
        # The bank's forecasts differ widely in s.d., so each counts by its variance, in units of
        # the process's stationary one. Else the surest few would set the correction for all.
        weight = 1.0 if config.window else 2.0 * trade.simulated_sd**2
        spread.trades += weight
        spread.scores += weight * score
        spread.score_squares += weight * (score - shift) ** 2
