"""One step of a spread through all the Kalman filters, and their weighted average.

A model's step is (phi - 1) gap + shock + the mean's step + new noise - old noise. Its state is the
gap and the noise. Variances are multiples of that of the shock and the mean's step together, so
the gains do not depend on the volatility. The loop over models is in single precision, with no
branch, power or logarithm, so that it compiles to vector instructions.
"""

import math
from typing import Any

import numpy as np

from ou_exits._compiled.decorators import compiled, kernel
from ou_exits._compiled.records import Struct
from ou_exits.estimators.bank.models import (
    BREAK,
    HALF_LIFE,
    JUMP,
    MODELS,
    PRIOR,
    SWITCH,
    WANDER_SHARE,
)
from ou_exits.estimators.base import OK, Belief

f4: Any = np.float32

# `filters` holds MODELS of each of these, end to end. The first seven are the models' terms.
PHI, SHOCK, INFLOW, CLIP, EDGE, SPEED, FINAL_GAIN = range(0, 7 * MODELS, MODELS)
GAP, NOISE, P_GAP, P_BOTH, P_NOISE, NOISE_VARIANCE, PAST_Z, WEIGHT = range(
    7 * MODELS, 15 * MODELS, MODELS
)

DEGREES = 7.0  # of Student's t. The likelihood's power, (DEGREES + 1) / 2, is taken by squaring
VOLATILITY_RATE = 0.015  # the weight of the latest surprise in the variance
NOISE_RATE = 0.001  # the same for the variance of the quote's noise
_GRID_ERROR = 0.11  # of kappa, from rounding it to the nearest model
_SCEPTICISM = 1.5  # the odds of reversion at which the forecast believes half of the pull
_MOST_NOISE = 100.0
_OUTLIER = 25.0  # a squared surprise counts for at most this many variances in the next variance


class Mixture(Struct):
    """What the filters share, and sums over them, each weighted by the model's probability."""

    steps: int
    variance: float  # of a surprise
    total: float  # of the weights, which the next step divides by
    expected: float  # the next step
    pull: float  # gain * phi * sqrt(1 - phi): in proportion to the usual drift after a fill
    speed: float  # the same times log(1 - phi)
    speed2: float  # and times its square
    drift: float  # phi (1 - phi) gap: what the bar after a fill closes
    gap: float
    gap2: float  # the gap's square and its variance
    noise: float
    noise_gain: float
    likeliest_gain: float  # the reverting models' final gains, weighted by probability^4


def new_filters() -> np.ndarray:
    """The filters before any price, each with its gap drawn from the stationary law."""
    filters = np.zeros((WEIGHT // MODELS + 1, MODELS), f4)
    phi, shock = 0.5 ** (1.0 / HALF_LIFE), 1.0 - WANDER_SHARE
    for start, values in (
        (PHI, phi),
        (SHOCK, shock),
        (INFLOW, np.maximum(SWITCH * PRIOR, 1e-14)),
        (CLIP, JUMP),
        (FINAL_GAIN, 1.0 - np.sqrt(WANDER_SHARE)),
        (SPEED, np.log(np.maximum(1.0 - phi, 1e-9))),
        (EDGE, phi * np.sqrt(1.0 - phi)),
        (P_GAP, shock / np.maximum(1.0 - phi * phi, 1e-9)),
        (WEIGHT, PRIOR),
    ):
        filters[start // MODELS] = values
    return filters.ravel()


@compiled(_nrt=False, fastmath={"contract", "reassoc", "nsz", "nnan", "ninf"})
def kalman_step(filters: np.ndarray, mixture: Mixture, step: float, evidence: bool) -> None:
    """Update every filter with a step. Without `evidence` it teaches nothing but the states."""
    mixture.steps += evidence
    sd = math.sqrt(mixture.variance)
    one, zero, counts = f4(1.0), f4(0.0), f4(evidence)
    move, unit, per_unit, per_total = f4(step), f4(sd), f4(1.0 / sd), f4(1.0 / mixture.total)
    rate = counts * f4(max(NOISE_RATE, 1.0 / (mixture.steps + 30.0)))
    filters[INFLOW] = 1e-14 + counts * BREAK * mixture.pull * mixture.pull
    total = expected = pull = speed = speed2 = drift = zero
    gaps = gaps2 = noises = noise_gains = peaks = peak_gains = zero
    for k in range(MODELS):
        phi, shock, r = filters[PHI + k], filters[SHOCK + k], filters[NOISE_VARIANCE + k]
        p_gap, p_both, decay = filters[P_GAP + k], filters[P_BOTH + k], one - phi
        surprise = move + decay * filters[GAP + k] + filters[NOISE + k]
        with_gap = decay * p_gap + p_both  # minus the covariance of the old gap and the step
        f = decay * (with_gap + p_both) + filters[P_NOISE + k] + one + r
        per_f, covariance = one / f, shock - phi * with_gap
        gain, noise_gain = covariance * per_f, r * per_f
        z, limit = surprise * per_unit, filters[CLIP + k] * unit
        kept = min(max(surprise, -limit), limit)
        gap, noise = phi * filters[GAP + k] + gain * kept, noise_gain * kept
        p_gap = max(phi * phi * p_gap + shock - gain * covariance, zero)
        filters[GAP + k], filters[NOISE + k], filters[P_GAP + k] = gap, noise, p_gap
        filters[P_BOTH + k], filters[P_NOISE + k] = -gain * r, r - noise_gain * r

        # Surprises that undo earlier ones are noise that the filter has not yet allowed for. This
        # is a step of recursive maximum likelihood for the moving average that noise makes.
        tame = counts * min(max(z, f4(-3.0)), f4(3.0))
        r -= rate * f * (one + noise_gain) * (one + noise_gain) * tame * filters[PAST_Z + k]
        filters[NOISE_VARIANCE + k] = min(max(r, zero), f4(_MOST_NOISE))
        filters[PAST_Z + k] = tame + noise_gain * filters[PAST_Z + k]

        likelihood = one / (one + counts * min(z * z, f4(400.0)) * f4(1.0 / (DEGREES - 2.0)))
        likelihood *= likelihood
        likelihood *= likelihood
        weight = (filters[WEIGHT + k] * per_total + filters[INFLOW + k]) * likelihood
        filters[WEIGHT + k] = weight

        edge, gap = weight * gain * filters[EDGE + k], gap * per_unit
        total += weight
        expected -= weight * (decay * gap + noise * per_unit)
        pull += edge
        speed += edge * filters[SPEED + k]
        speed2 += edge * filters[SPEED + k] * filters[SPEED + k]
        drift += weight * phi * decay * gap
        gaps += weight * gap
        gaps2 += weight * (gap * gap + p_gap * per_f)
        noises += weight * noise * per_unit
        noise_gains += weight * noise_gain
        peak = max(weight, f4(1e-9)) if shock > zero else zero
        peak *= peak
        peaks += peak * peak
        peak_gains += peak * peak * filters[FINAL_GAIN + k]

    if evidence:
        square = min((step - mixture.expected) ** 2, _OUTLIER * mixture.variance)
        mixture.variance += max(VOLATILITY_RATE, 1.0 / (mixture.steps + 10.0)) * (
            square - mixture.variance
        )
    share, mixture.likeliest_gain = 1.0 / total, peak_gains / peaks
    mixture.total, mixture.noise_gain = total, noise_gains * share
    mixture.pull, mixture.speed = pull * share, speed * share
    mixture.speed2, mixture.gap2 = speed2 * share, gaps2 * share * sd * sd
    share *= sd
    mixture.expected, mixture.drift = expected * share, drift * share
    mixture.gap, mixture.noise = gaps * share, noises * share


@kernel
def believe(filters: np.ndarray, mixture: Mixture, belief: Belief) -> None:
    """Set the one process that has the mixture's drift after a fill, and its answer to a shock."""
    pull = max(mixture.pull, 1e-30)
    speed = mixture.speed / pull
    decay = min(math.exp(speed), 0.9)
    phi, real = 1.0 - decay, 1.0 - mixture.noise_gain
    kappa, per_u = -math.log(phi), 1.0 / (phi * decay)
    gap, gain = mixture.drift * per_u, min(pull * per_u * math.sqrt(decay) / real, 1.0)
    p = max(1.0 - filters[WEIGHT] / mixture.total, 0.0)
    kept = 1.0 - (1.0 - p) * mixture.noise_gain  # fast reversion and noise look alike
    gap, gain = kept * gap, kept * gain
    scale = real * math.sqrt(2.0 * mixture.variance / (decay * (1.0 + phi)))
    belief.status, belief.pvalue = OK, 0.0
    belief.kappa, belief.sigma, belief.theta = kappa, scale * math.sqrt(kappa), -gap / scale
    belief.mean, belief.centre = belief.spread - mixture.noise - gap, belief.spread - gap / gain
    between = max(mixture.speed2 / pull - speed * speed, 0.0)
    belief.kappa_se = math.sqrt(between + _GRID_ERROR**2) * decay / phi
    belief.mean_se = math.sqrt(max(mixture.gap2 - mixture.gap * mixture.gap, 0.0))
    belief.theta_se = belief.mean_se / scale
    belief.sigma_se = belief.sigma * math.sqrt(max(VOLATILITY_RATE, 2.0 / mixture.steps) / 4.0)
    belief.p_revert, belief.wander = p, 1.0 - gain
    # An average over models overrates a random walk and underrates a fixed mean. So the forecast
    # takes the likeliest reverting models, or else the random walk, with a steep change between.
    pro, contra = p**8, (_SCEPTICISM * (1.0 - p)) ** 8
    belief.pull = decay * mixture.likeliest_gain * pro / (pro + contra)
    belief.follow, belief.noise = decay - belief.pull, mixture.noise_gain / (real * real)
