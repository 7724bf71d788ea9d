"""Ranking candidates by their forecast gain after costs, and sharing the book's risk among them."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Array
from ou_exits.estimators.pooled import GapFilter, gain_at_signal
from ou_exits.solver.table.annual import load_annual_table
from ou_exits.trading.exits.annual import annual_levels

MARGIN = 0.01  # added to the scaled cost, since the faintest edges are the least sure
_MOST_COST = 1.0  # scaled. A dearer spread would trade only gaps too rare to have been learnt.
_DECAYS = (0.005, 0.9)
_SETTLING = 20  # bars before the gaps mean anything
_OWN_RISK = 0.25  # added to the correlations' diagonal, since they are estimates
_SWEEPS = 30
_LEAST_RISK = 0.02  # of the largest: a smaller share is not worth its orders
_USUAL_SHARE = 0.8  # of a limit that the book plans to use, so that the limit seldom binds
_TRIAL_BARS = 126


class Limits(NamedTuple):
    """As shares of equity."""

    volatility: float  # a bar
    gross: float
    instrument: float


class Prospects(NamedTuple):
    """What each candidate should earn, and how it would have been held."""

    sharpe: np.ndarray  # after costs, per root bar; 0 where it does not pay
    sides: np.ndarray  # by candidate and recent bar: 1, 0 or -1


def appraise(
    filters: Array[GapFilter],
    gaps: np.ndarray,
    round_trips: np.ndarray,
    carry: np.ndarray,
    max_loss: float,
) -> Prospects:
    """Fit each filter's edge as an OU gap, and look its trading up in the solver's table.

    `round_trips` are the costs of entering and leaving, and `carry` those of a bar held, in s.d. of
    a bar. A trade is taken to last as long as its edge does.
    """
    loadings = filters["loadings"][..., None].astype(gaps.dtype)
    edges = np.matmul(gaps[:, _SETTLING:], loadings)[..., 0]
    changes = np.diff(edges)
    variance = np.vecdot(edges, edges).astype(float) / edges.shape[1] + 1e-300
    decay = np.clip(np.vecdot(changes, changes) / changes.shape[1] / (2 * variance), *_DECAYS)
    pull = np.minimum(np.sqrt(variance * decay * (2 - decay)), decay)
    filters["edge_sd"], filters["decay"], filters["pull"] = np.sqrt(variance), decay, pull
    costs = (round_trips + carry / decay) * np.sqrt(decay * (1 - decay / 2))
    rules = np.empty((len(decay), 3))
    _look_up(load_annual_table(), filters, costs + MARGIN, max_loss, rules)
    entry, leave, sharpe = rules.T
    held_beyond = (entry + np.maximum(leave, 0.0)) / 2 * np.sqrt(2 * variance)
    recent = edges[:, -_TRIAL_BARS:]
    sides = np.sign(recent) * (np.abs(recent) > held_beyond[:, None])
    return Prospects(sharpe * (costs < _MOST_COST * pull / decay), sides)


@kernel
def _look_up(
    table: np.ndarray,
    filters: Array[GapFilter],
    costs: np.ndarray,
    max_loss: float,
    out: np.ndarray,
) -> None:
    for s in range(len(filters)):
        pull, decay = filters[s].pull, filters[s].decay
        rule = annual_levels(
            table, -math.log1p(-decay), gain_at_signal(pull, decay), costs[s], max_loss
        )
        out[s, 0], out[s, 1], out[s, 2] = rule


def share_risk(sharpe: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """The shares of risk that give the book its best Sharpe, none of them negative.

    Two spreads whose steps have the correlation r get signals with about that correlation too,
    so their P&L has r squared. Spreads that share legs therefore share one allowance.
    """
    units = shocks / np.sqrt(np.vecdot(shocks, shocks))[:, None]
    risks = np.zeros(len(sharpe))
    _descend((units @ units.T) ** 2, sharpe.copy(), risks)
    return risks * (risks > _LEAST_RISK * risks.max())


@kernel
def _descend(correlation: np.ndarray, slope: np.ndarray, risks: np.ndarray) -> None:
    """Coordinate descent on the mean-variance problem. `slope` starts as the Sharpe ratios."""
    for _ in range(_SWEEPS):
        for s in range(len(risks)):
            change = max(slope[s] / (1.0 + _OWN_RISK), -risks[s])
            if change != 0.0:
                risks[s] += change
                slope[s] -= change * _OWN_RISK
                for other in range(len(risks)):
                    slope[other] -= change * correlation[s, other]


def book_scale(
    units: np.ndarray,
    weights: "scipy.sparse.csr_array",
    steps: np.ndarray,
    values: np.ndarray,
    limits: Limits,
) -> float:
    """The multiple of `units`, by spread and recent bar, that the book can hold.

    `weights` is by spread and instrument, and `steps` by instrument and bar. `values` is the gross
    value of one unit of each instrument.
    """
    held = weights.T @ units
    pnl = (held[:, :-1] * steps[:, 1 - held.shape[1] :]).sum(axis=0)
    gross = values @ np.abs(held).mean(axis=1)
    if not gross > 0.0:
        return 0.0
    risk = math.sqrt(np.mean(pnl**2)) + 1e-300
    return min(limits.volatility / risk, _USUAL_SHARE * limits.gross / gross)
