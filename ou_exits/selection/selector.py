"""History so far in, spreads out."""

from typing import Annotated, NamedTuple

import numpy as np
import scipy

from ou_exits._compiled.records import Array, Struct
from ou_exits.estimators.pooled import MAX_LEGS, GapFilter
from ou_exits.selection.candidates import BASKET, KINDS, Candidate, form_candidates, usable
from ou_exits.selection.learning import Lessons, learn, loadings_for, own_evidence
from ou_exits.selection.replay import GapRecord, replay
from ou_exits.selection.weighting import Limits, appraise, book_scale, share_risk

LEAST_BARS = 120  # that form a candidate

# Why a selection chose nothing. Journals store these numbers.
ASIDE = ("", "history", "evidence", "costs")
TRADING, HISTORY, EVIDENCE, COSTS = range(len(ASIDE))


class History(NamedTuple):
    """The latest bars, by instrument and bar: prices or their logarithms, NaN where none traded."""

    closes: np.ndarray
    opens: np.ndarray
    tradable: np.ndarray  # by bar: whether the book could have had its outcome
    fresh: int  # how many of them came after the last selection


class Tradables(NamedTuple):
    """By instrument, for a position that gains 1 when its level rises by 1."""

    values: np.ndarray  # its gross value
    costs: np.ndarray  # of buying or selling it
    carry: np.ndarray  # of holding it for a bar: the mean of a long's and a short's
    shortable: np.ndarray
    groups: np.ndarray  # partners have the same number


class Review(Struct):
    """What one selection found."""

    bar: int  # the first that its spreads trade on
    instruments: int
    candidates: int
    chosen: int
    aside: int
    t: Annotated[np.ndarray, "f8", len(KINDS)]
    trust: Annotated[np.ndarray, "f8", len(KINDS)]


class Shortlist(NamedTuple):
    """The chosen spreads, best first."""

    candidates: Array[Candidate]
    filters: Array[GapFilter]
    sharpe: np.ndarray  # forecast, after costs, per root bar
    risk: np.ndarray  # the s.d. of a trade's P&L in a bar, as a share of equity


class Selector:
    """Forms candidates, learns from how the last ones fared, and chooses those that should pay."""

    def __init__(self, instruments: int, partners: int, max_loss: float) -> None:
        self.partners, self.max_loss = partners, max_loss
        self.lessons = Lessons.zeros(len(KINDS))
        self._candidates = Candidate.zeros(len(KINDS) * instruments)
        self._filters = GapFilter.zeros(len(KINDS) * instruments)

    @property
    def state(self) -> dict[str, np.ndarray]:
        """All that it remembers, as arrays that a checkpoint reads and writes in place."""
        parts = {"lessons": self.lessons, "candidates": self._candidates, "filters": self._filters}
        return {name: np.asarray(part) for name, part in parts.items()}

    def select(
        self, history: History, venue: Tradables, limits: Limits
    ) -> tuple[Review, Shortlist]:
        """Choose the spreads to trade from the next bar on."""
        scored = self._learn(history)
        review = Review.new(aside=HISTORY, t=self.lessons["t"], trust=self.lessons["trust"])
        nothing = Shortlist(Candidate.zeros(0), GapFilter.zeros(0), np.zeros(0), np.zeros(0))
        start = _common_start(history.closes)
        instruments, closes = usable(history.closes[:, start:])
        before = self._candidates[(self._candidates["count"] > 0)]
        self._candidates["count"] = 0
        if not len(instruments) or closes.shape[1] < LEAST_BARS:
            return review, nothing

        groups, shortable = venue.groups[instruments], venue.shortable[instruments]
        allowed = (groups[:, None] == groups) & shortable & ~np.eye(len(instruments), dtype=bool)
        baskets = before[before["kind"] == BASKET]
        candidates, weights = form_candidates(instruments, closes, allowed, self.partners, baskets)
        filters = GapFilter.zeros(len(candidates))
        filters["weights"] = weights
        past = replay(candidates, filters, history.closes[:, start:], history.opens[:, start:])
        candidates["evidence"] = own_evidence(past, history.tradable[start:])
        self._candidates[: len(candidates)], self._filters[: len(filters)] = candidates, filters
        review["instruments"], review["candidates"] = len(instruments), len(candidates)

        for kind, lessons in enumerate(self.lessons):
            own = candidates["kind"] == kind
            filters["loadings"][own] = loadings_for(lessons, candidates["evidence"][own])
        together = np.count_nonzero(past.shocks, axis=1) >= LEAST_BARS // 2
        trusted = filters["loadings"].any(axis=1) & together
        if not trusted.any():
            review["aside"] = EVIDENCE if scored else HISTORY
            return review, nothing
        steps = np.zeros((len(venue.values), closes.shape[1] - 1))
        steps[instruments] = np.diff(closes)
        past = GapRecord(*(part[trusted] for part in past))
        choice = self._choose(candidates[trusted], filters[trusted], past, steps, venue, limits)
        review["chosen"] = len(choice.risk)
        review["aside"] = TRADING if len(choice.risk) else COSTS
        return review, choice

    def _learn(self, history: History) -> bool:
        """Score the last selection's candidates on the bars since. Return whether it had any."""
        live = self._candidates["count"] > 0
        candidates, since = self._candidates[live], np.s_[:, -history.fresh :]
        later = replay(candidates, self._filters[live], history.closes[since], history.opens[since])
        later.gaps[:, ~history.tradable[-history.fresh :]] = 0.0
        for kind, lessons in enumerate(self.lessons):
            own = candidates["kind"] == kind
            learn(lessons, later.gaps[own], later.outcomes[own], candidates["evidence"][own])
        return bool(live.any())

    def _choose(
        self,
        candidates: Array[Candidate],
        filters: Array[GapFilter],
        past: GapRecord,
        steps: np.ndarray,
        venue: Tradables,
        limits: Limits,
    ) -> Shortlist:
        legs, weights = candidates["legs"], filters["weights"]
        sd = np.sqrt(np.maximum(filters["variance"], filters["least_variance"]))
        round_trips = 2 * np.vecdot(np.abs(weights), venue.costs[legs]) / sd
        carry = np.maximum(np.vecdot(np.abs(weights), venue.carry[legs]) / sd, 0.0)
        sharpe, sides = appraise(filters, past.gaps, round_trips, carry, self.max_loss)
        risk, pays = np.zeros(len(sharpe)), sharpe > 0.0
        if pays.any():
            risk[pays] = share_risk(sharpe[pays], past.shocks[pays])
            rows = np.arange(len(legs)).repeat(MAX_LEGS)
            matrix = scipy.sparse.csr_array(
                (weights.ravel(), (rows, legs.ravel())), (len(legs), len(steps))
            )
            risk *= book_scale(sides * (risk / sd)[:, None], matrix, steps, venue.values, limits)
            largest_leg = (np.abs(weights) * venue.values[legs]).max(axis=1)
            risk = np.minimum(risk, limits.instrument * sd / largest_leg)
        best = np.argsort(-sharpe, kind="stable")
        best = best[risk[best] > 0.0]
        return Shortlist(candidates[best], filters[best], sharpe[best], risk[best])


def _common_start(closes: np.ndarray) -> int:
    """The first bar by which half of the instruments with enough history had begun to trade."""
    seen = np.isfinite(closes)
    firsts = np.sort(seen.argmax(axis=1)[seen.sum(axis=1) >= LEAST_BARS])
    return int(firsts[(len(firsts) - 1) // 2]) if len(firsts) else 0
