"""What a study's trials come to: each market's walk forward, and whether there is an edge."""

from dataclasses import dataclass

import numpy as np

from ou_exits.stats.intervals import MIN_TRADES
from ou_exits.stats.overfitting import (
    deflated_sharpe,
    expected_best_sharpe,
    holm,
    overfitting_probability,
)
from ou_exits.studies.search.options import SearchOptions
from ou_exits.studies.search.sums import TRADES, score
from ou_exits.studies.search.trials import Trials
from ou_exits.studies.search.walk_forward import WalkForward, walk_forward

# Stricter than a backtest's test of luck, because whoever runs one study tends to run several.
EDGE_LEVEL = 0.01


@dataclass(frozen=True)
class Outcome:
    """Each dict is by market number, and leaves out markets where every setting failed."""

    walks: dict[int, WalkForward]
    pvalues: dict[int, float]  # corrected for the number of markets
    edges: dict[int, bool]
    deflated: dict[int, float]
    pbo: dict[int, float]
    distinct: int  # trials that traded and differ from each other
    best_by_luck: float  # the Sharpe per bar that so many trials would reach with no edge
    lead: int  # the market with the strongest evidence


def assess(trials: Trials, sums: np.ndarray, options: SearchOptions) -> Outcome:
    """Walk each market forward, and weigh the results against the size of the search."""
    walks, pbo, sharpes = {}, {}, []
    for market, subject in enumerate(trials.subjects):
        if np.isnan(sums[market, :, 0, 0]).all():
            continue
        walks[market] = walk_forward(trials, market, sums[market], options)
        distinct = _distinct(sums[market])
        pbo[market] = overfitting_probability(distinct, np.diff(subject.edges))
        sharpes.append(score(distinct, subject.edges, slice(None))[1])
    pooled = np.concatenate(sharpes)
    variance = float(pooled.var(ddof=1)) if len(pooled) > 1 else 0.0
    uncorrected = np.nan_to_num([walk.pvalue for walk in walks.values()], nan=1.0)
    pvalues = dict(zip(walks, holm(uncorrected).tolist(), strict=True))
    edges = {market: has_edge(walk, pvalues[market]) for market, walk in walks.items()}
    strength = dict(zip(walks, uncorrected, strict=True))
    return Outcome(
        walks=walks,
        pvalues=pvalues,
        edges=edges,
        deflated={
            market: deflated_sharpe(walk.best_moments, len(pooled), variance)
            for market, walk in walks.items()
        },
        pbo=pbo,
        distinct=len(pooled),
        best_by_luck=expected_best_sharpe(len(pooled), variance),
        lead=min(walks, key=lambda market: (not edges[market], strength[market])),
    )


def has_edge(walk: WalkForward, pvalue: float) -> bool:
    """Out of sample it made money on enough trades, and its bar returns are more than luck.

    A test on bars is not fooled by a run of small takes, since it sees the open losses on the way.
    """
    equity, trades = walk.stitched.equity, len(walk.stitched.trades)
    return bool(equity.iloc[-1] > equity.iloc[0] and trades >= MIN_TRADES and pvalue <= EDGE_LEVEL)


def _distinct(sums: np.ndarray) -> np.ndarray:
    """The trials that traded, each outcome once: a setting that changes nothing is no new try."""
    traded = sums[sums[:, :, TRADES].sum(axis=1) > 0]
    return traded[list({trial.tobytes(): row for row, trial in enumerate(traded)}.values())]
