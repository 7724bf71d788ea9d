"""The spreads worth a look: baskets, cointegrated pairs and single instruments."""

import math
from typing import Annotated, Any

import numpy as np

from ou_exits._compiled.decorators import compiled, kernel
from ou_exits._compiled.records import Array, Struct
from ou_exits.estimators.pooled import MAX_LEGS
from ou_exits.estimators.unit_root import unit_root_pvalue

KINDS = ("basket", "pair", "single")
BASKET, PAIR, SINGLE = range(len(KINDS))

_LEAST_MOVING = 1 / 3  # an instrument's close changes on at least this share of the bars
_RECENT = 5  # and it traded on one of this many last bars
_LEAST_GAIN = 10.0  # a further partner's squared t statistic
_KEEP_MARGIN = 1.03  # partners stay unless others leave this much less variance
_PAIR_PVALUE = 0.05  # shared among the partners that an instrument tries
_IDENTITY = 1e-6  # a series with less than this share of its variance left is made of the others


class Candidate(Struct):
    """One instrument, the first leg, with the partners that hedge it."""

    kind: int
    count: int  # of legs; 0 where there is no candidate
    legs: Annotated[np.ndarray, "i8", MAX_LEGS]
    evidence: float  # from its own past, the probability that it is among those that revert


def usable(closes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The instruments that traded all through these bars, and their closes with no holes."""
    closes = closes[:, np.isfinite(closes).any(axis=0)]
    seen = np.isfinite(closes)
    kept = np.flatnonzero(seen[:, :_RECENT].any(axis=1) & seen[:, -_RECENT:].any(axis=1))
    if not len(kept):
        return kept, closes[:0]
    closes, seen = closes[kept], seen[kept]
    if not seen.all():
        latest = np.where(seen, np.arange(seen.shape[1]), seen.argmax(axis=1)[:, None])
        closes = np.take_along_axis(closes, np.maximum.accumulate(latest, axis=1), axis=1)
    moving = np.count_nonzero(np.diff(closes), axis=1) >= _LEAST_MOVING * closes.shape[1]
    return kept[moving], closes[moving]


def form_candidates(
    instruments: np.ndarray,
    closes: np.ndarray,
    allowed: np.ndarray,
    partners: int,
    before: Array[Candidate],
) -> tuple[Array[Candidate], np.ndarray]:
    """Candidates among `instruments`, and their weights.

    `closes` has a row for each of them, and `allowed[i, j]` lets the j-th hedge the i-th. `before`
    holds the last selection's baskets, whose partners stay while they hedge about as well.
    """
    count, steps = len(instruments), np.diff(closes)
    table: Any = Candidate.grid(len(KINDS), count)
    weights = np.zeros((len(KINDS), count, MAX_LEGS))
    table["kind"], table["legs"][..., 0] = np.arange(len(KINDS))[:, None], np.arange(count)
    table["count"][SINGLE], weights[..., 0] = 1, 1.0
    baskets, pairs = table[BASKET, :], table[PAIR, :]
    for old in before:
        legs = old["legs"][: old["count"]]
        places = np.searchsorted(instruments, legs) % count
        if (instruments[places] == legs).all():
            baskets["count"][places[0]], baskets["legs"][places[0], : len(legs)] = len(legs), places
    squares = steps @ steps.T
    _form_baskets(squares, allowed, partners, steps.shape[1], baskets, weights[BASKET])
    lagged = closes[:, :-1] - closes[:, :-1].mean(axis=1, keepdims=True)
    moments = lagged @ lagged.T, lagged @ steps.T, squares
    _form_pairs(*moments, allowed, steps.shape[1], pairs, weights[PAIR])
    pairs["count"][(baskets["count"] == 2) & (baskets["legs"][:, 1] == pairs["legs"][:, 1])] = 0
    table["legs"] = instruments[table["legs"]]
    found = table["count"] > 0
    return table[found], weights[found]


@kernel
def _partial_out(
    squares: np.ndarray, j: int, factors: np.ndarray, k: int, left: np.ndarray
) -> None:
    """Make `j` the k-th column of a Cholesky factor, and take it from the variances `left`."""
    root = math.sqrt(left[j])
    for n in range(len(squares)):
        factors[k, n] = squares[j, n] / root
    for m in range(k):
        share = factors[m, j] / root
        for n in range(len(squares)):
            factors[k, n] -= share * factors[m, n]
    for n in range(len(squares)):
        left[n] -= factors[k, n] ** 2


@compiled
def _regress(squares: np.ndarray, legs: np.ndarray, count: int, weights: np.ndarray) -> float:
    """Hedge the first leg with the others by least squares. Return the squares that are left."""
    system = np.empty((count, count))
    for a in range(count):
        for b in range(count):
            system[a, b] = squares[legs[a], legs[b]]
    for p in range(1, count):  # Gauss-Jordan elimination, with the first column as right side
        if system[p, p] <= _IDENTITY * squares[legs[p], legs[p]]:
            return math.inf
        for a in range(count):
            share = system[a, p] / system[p, p] if a != p else 0.0
            for b in range(count):
                system[a, b] -= share * system[p, b]
    for p in range(1, MAX_LEGS):
        weights[p] = -system[p, 0] / system[p, p] if p < count else 0.0
    return system[0, 0]


@compiled
def _form_baskets(
    squares: np.ndarray,
    allowed: np.ndarray,
    partners: int,
    bars: int,
    baskets: Array[Candidate],
    weights: np.ndarray,
) -> None:
    """Forward stepwise regression of each instrument's returns on the others'."""
    size = len(squares)
    factors, left, shared = np.empty((partners, size)), np.empty(size), np.empty(size)
    legs = np.empty(MAX_LEGS, np.int64)
    for i in range(size):
        for n in range(size):
            left[n], shared[n] = squares[n, n], squares[i, n]
        legs[0], count = i, 1
        while count <= partners:
            j, most = -1, 0.0 if count == 1 else _LEAST_GAIN * left[i] / bars
            for n in range(size):
                free = allowed[i, n] and left[n] > _IDENTITY * squares[n, n]
                if free and shared[n] ** 2 > most * left[n]:
                    gain = shared[n] ** 2 / left[n]
                    if left[i] - gain > _IDENTITY * squares[i, i]:
                        j, most = n, gain
            if j < 0:
                break
            _partial_out(squares, j, factors, count - 1, left)
            for n in range(size):
                shared[n] -= factors[count - 1, n] * factors[count - 1, i]
            place = count
            while place > 1 and legs[place - 1] > j:
                legs[place], place = legs[place - 1], place - 1
            legs[place], count = j, count + 1
        basket = baskets[i]
        old = _regress(squares, basket.legs, basket.count, weights[i]) if basket.count else 0.0
        if not _IDENTITY * squares[i, i] < old <= _KEEP_MARGIN * left[i]:
            sound = count > 1 and _regress(squares, legs, count, weights[i]) < math.inf
            basket.count = count if sound else 0
            for k in range(MAX_LEGS):
                basket.legs[k] = legs[k] if k < count else 0


@kernel
def _of_spread(moment: np.ndarray, i: int, j: int, hedge: float) -> float:
    return moment[i, i] - hedge * (moment[i, j] + moment[j, i]) + hedge**2 * moment[j, j]


@kernel
def _form_pairs(
    levels: np.ndarray,
    mixed: np.ndarray,
    steps: np.ndarray,
    allowed: np.ndarray,
    bars: int,
    pairs: Array[Candidate],
    weights: np.ndarray,
) -> None:
    """Each instrument's best partner by the Engle-Granger test, from all pairs' moments at once."""
    for i in range(len(pairs)):
        pair, best, tried = pairs[i], 0.0, 0
        for j in range(len(pairs)):
            tried += allowed[i, j]
            hedge = levels[i, j] / levels[j, j]
            moves = _of_spread(steps, i, j, hedge)
            if allowed[i, j] and hedge > 0.0 and moves > _IDENTITY * steps[i, i]:
                xx, xy = _of_spread(levels, i, j, hedge), _of_spread(mixed, i, j, hedge)
                tau = xy / math.sqrt((xx * moves - xy * xy) / bars)
                if tau < best:
                    best, pair.legs[1], weights[i, 1] = tau, j, -hedge
        other = pairs[pair.legs[1]]
        mirrored = other.count == 2 and other.legs[1] == i
        if best < 0.0 and not mirrored and unit_root_pvalue(best, 2) * tried < _PAIR_PVALUE:
            pair.count = 2
