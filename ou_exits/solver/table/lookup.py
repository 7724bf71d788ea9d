"""The best rule at once: from the table where it reaches, from the optimizer elsewhere."""

import math

from ou_exits.solver.arguments import checked_cost, finite, positive
from ou_exits.solver.optimizer import ExitRule, optimize
from ou_exits.solver.table.stored import load_table, table_rule


def lookup(theta: float, horizon: float, max_loss: float = 4.0, cost: float = 0.0) -> ExitRule:
    """`optimize` with its default bounds on the take, read from the precomputed table.

    Parameters
    ----------
    theta, horizon, max_loss, cost : float
        As for `optimize`, in its scaled units. Outside abs(theta) 0..5, horizon 0.1..10, max_loss
        0.5..6 and cost 0..1.5 the problem is solved directly; nothing is clamped.

    Returns
    -------
    ExitRule
        It gives up at most 0.002 of Sharpe (0.01 with a cost), and its stated Sharpe is as close to
        its true one.

    Examples
    --------
    >>> ox.lookup(theta=1.2, horizon=2.0, max_loss=1.5).take
    inf
    """
    theta, horizon = finite("theta", theta), positive("horizon", horizon)
    max_loss, cost = positive("max_loss", max_loss, or_inf=True), checked_cost(cost)
    stop, take, sharpe, *_ = table_rule(load_table(), theta, horizon, max_loss, cost)
    if math.isnan(sharpe):
        return optimize(theta, horizon, max_loss, cost)
    return ExitRule(stop, take, horizon, sharpe)
