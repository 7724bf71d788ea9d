"""Writing a Belief."""

import math

from ou_exits._compiled.decorators import kernel
from ou_exits.estimators.base import OK, Belief


@kernel
def no_belief(belief: Belief, status: int) -> None:
    """Clear every figure."""
    belief.status = status
    belief.theta = belief.pvalue = belief.kappa = belief.mean = belief.sigma = math.nan
    belief.kappa_se = belief.mean_se = belief.sigma_se = belief.spread = math.nan
    belief.centre = belief.follow = belief.pull = belief.delay = math.nan
    belief.theta_se = belief.p_revert = math.nan
    belief.wander = belief.noise = 0.0


@kernel
def set_process(belief: Belief, kappa: float, mean: float, sigma: float) -> None:
    """Record the process and the mispricing of `belief.spread` under it."""
    belief.status = OK
    belief.kappa, belief.mean, belief.sigma = kappa, mean, sigma
    belief.theta = (mean - belief.spread) * math.sqrt(kappa) / sigma
