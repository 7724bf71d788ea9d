"""What a gap was worth after the fill: one regression for each kind, over all its candidates.

Candidates are scored only on bars after those that formed them. Each gap has two loadings, for
spreads whose own past shows no reversion and for those whose past does, and a spread mixes the
two by its `evidence`.
"""

from typing import Annotated

import numpy as np
import scipy

from ou_exits._compiled.records import Struct
from ou_exits.estimators.pooled import GAPS
from ou_exits.selection.replay import GapRecord

LEAST_T = 3.5  # the t statistic at which a kind's reversion is first trusted
_KEPT_T = 2.0  # and down to which it stays so, or the book would go in and out on noise
_TERMS = 2 * GAPS
_MEMORY = 1200.0  # the half-life of what was learnt, in bars
_RIDGE = 300.0  # bars of a spread that showed nothing
_LEAST_GAIN = 2.0  # a loading's squared t statistic, below which it is dropped: Akaike's criterion
_REVERTING_T = 2.0  # the t statistic that a spread which reverts shows on its own past
_PRIOR_WEIGHT = 10.0  # of the first trust, as a squared t statistic


class Lessons(Struct):
    """One kind's fading sums, and what they say."""

    gram: Annotated[np.ndarray, "f8", (_TERMS, _TERMS)]
    moment: Annotated[np.ndarray, "f8", _TERMS]
    noise: Annotated[np.ndarray, "f8", (_TERMS, _TERMS)]  # the covariance of `moment`
    loadings: Annotated[np.ndarray, "f8", _TERMS]
    promised: float  # the gain that the loadings forecast on later bars, weighted by its precision
    delivered: float
    t: float
    trust: float  # the share of the loadings to believe


def own_evidence(past: GapRecord, tradable: np.ndarray) -> np.ndarray:
    """Each candidate's probability of reverting, at even odds before its own bars are seen."""
    gap = (past.gaps[..., 1] + past.gaps[..., 2]) * tradable
    t = np.vecdot(gap, past.outcomes) / np.sqrt(np.vecdot(gap, gap) + 1e-9)
    return scipy.special.expit(_REVERTING_T * (t - _REVERTING_T / 2))


def loadings_for(lessons: Lessons, evidence: np.ndarray) -> np.ndarray:
    """The trusted loadings of candidates of this kind."""
    mix = np.column_stack([1 - evidence, evidence])
    return lessons["trust"] * mix @ lessons["loadings"].reshape(2, GAPS)


def learn(lessons: Lessons, gaps: np.ndarray, outcomes: np.ndarray, evidence: np.ndarray) -> None:
    """Add what followed the last selection, by candidate and bar, and solve again."""
    fade, share = 0.5 ** (gaps.shape[1] / _MEMORY), evidence[:, None, None].astype(gaps.dtype)
    terms = np.concatenate([gaps * (1 - share), gaps * share], axis=2)[:, :-2]
    # Summed by bar first, so that candidates which move together count once in the noise.
    by_bar = np.einsum("stk,st->tk", terms, outcomes[:, :-2]).astype(float)
    rows = terms.reshape(-1, _TERMS)
    gram, moment, noise = rows.T @ rows, by_bar.sum(axis=0), by_bar.T @ by_bar

    old = lessons["loadings"]
    promised = old @ gram @ old
    precision = promised / max(old @ noise @ old, 1e-300)
    lessons["promised"] = fade * lessons["promised"] + precision * promised
    lessons["delivered"] = fade * lessons["delivered"] + precision * (old @ moment)
    lessons["gram"] = fade * lessons["gram"] + gram
    lessons["moment"] = fade * lessons["moment"] + moment
    lessons["noise"] = fade**2 * lessons["noise"] + noise
    _solve(lessons)


def _solve(lessons: Lessons) -> None:
    """The loadings, and the trust that they have earned."""
    gram, moment = lessons["gram"] + _RIDGE * np.eye(_TERMS), lessons["moment"]
    loadings = _fit(gram, moment, np.arange(_TERMS))
    noise = max(loadings @ lessons["noise"] @ loadings, 1e-300)
    t = loadings @ moment / np.sqrt(noise)
    if t > 1.0:
        loadings = _pruned(gram, moment, loadings, noise / (loadings @ lessons["gram"] @ loadings))
    shown = t >= (_KEPT_T if lessons["trust"] else LEAST_T)
    lessons["loadings"], lessons["t"], lessons["trust"] = loadings, t, 0.0
    if shown:
        first = max(1 - (np.count_nonzero(loadings) + 2) / t**2, 0.0)  # James-Stein shrinkage
        delivered = lessons["delivered"] + _PRIOR_WEIGHT * first
        lessons["trust"] = np.clip(delivered / (lessons["promised"] + _PRIOR_WEIGHT), 0.0, 1.0)


def _fit(gram: np.ndarray, moment: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Least squares on these terms. No loading is negative, since only reversion is traded."""
    root, loadings = np.linalg.cholesky(gram[np.ix_(terms, terms)]), np.zeros(_TERMS)
    loadings[terms], _ = scipy.optimize.nnls(
        root.T, np.linalg.solve(root, moment[terms]), maxiter=100 * _TERMS
    )
    return loadings


def _pruned(
    gram: np.ndarray, moment: np.ndarray, loadings: np.ndarray, variance: float
) -> np.ndarray:
    """Backward elimination. A fast gap that is only noise would hide how long an edge lasts."""
    while len(terms := np.flatnonzero(loadings)) > 1:
        errors = variance * np.diag(np.linalg.inv(gram[np.ix_(terms, terms)]))
        gains = loadings[terms] ** 2 / errors
        if gains.min() > _LEAST_GAIN:
            break
        loadings = _fit(gram, moment, np.delete(terms, gains.argmin()))
    return loadings
