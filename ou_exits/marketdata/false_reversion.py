"""Patterns in prices that look like mean reversion and cannot be traded.

Each test works on standardized price changes, and needs both a size that matters and statistical
significance, so that an Ornstein-Uhlenbeck path passes it.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ou_exits.marketdata.notes import DataNote, counted, show_time
from ou_exits.marketdata.spacing import DAY, bar_size

BARS_EXAMINED = 20_000  # the latest
LEAST_BARS = 60
STANDARD_ERRORS = 4.0
BOUNCE = 0.1  # second autocorrelation less the first; (1 - phi)^2 / 2 in an OU process
LEAD = 0.2  # how much better one leg's change predicts the other's than the reverse
LEAD_BARS = 30
UNCHANGED_SHARE = 0.15
FROZEN_SHARE = 0.01  # of the bars, in runs of FROZEN_BARS equal closes
FROZEN_BARS = 10
JUMP, LARGE_JUMP = 3.0, 6.0  # standard deviations
EXCURSION_BARS = 10  # within which a large jump is undone
EXCURSION_MATCH = 0.2  # the share of the jump by which the two may differ
EXCURSIONS = 4  # the fewest that are told; they must also be a quarter of the large jumps
SHORTEST_CYCLE = 8  # bars
CYCLE_FALSE_ALARMS = 1e-3
_BLOCK = 60  # bars that share a measure of volatility


def in_instrument(bars: pd.DataFrame, name: str) -> list[DataNote]:
    """Notes on bid-ask bounce, stale closes and recurring jumps in one instrument."""
    recent = bars.iloc[-BARS_EXAMINED:]
    if len(recent) < LEAST_BARS:
        return []
    steps = np.diff(recent["close"].to_numpy())
    changes = _standardized(steps)
    rolls = _recurring_jumps(changes, recent.index, name)
    if not rolls and bar_size(recent.index) < DAY:
        rolls = _daily_jumps(bars, name)
    spikes = _excursions(steps, changes, recent.index, name)
    return [*_bounce(changes, name), *_unchanged(recent, name), *rolls, *spikes]


def in_spread(legs: Sequence[pd.DataFrame], names: Sequence[str]) -> list[DataNote]:
    """The same for what is left when legs on one clock hedge each other, and for a leg that lags.

    Common moves hide a leg's bounce and jumps, though they may be all there is to its spread.
    """
    closes = np.array([leg["close"].to_numpy()[-BARS_EXAMINED:] for leg in legs])
    shared = np.isfinite(closes).all(axis=0)
    if shared.sum() < LEAST_BARS:
        return []
    closes, index, name = closes[:, shared], legs[0].index[-BARS_EXAMINED:][shared], "/".join(names)
    changes = np.diff(np.log(closes) if closes.min() > 0 else closes)
    if not (scales := changes.std(axis=1, keepdims=True)).all():
        return []
    variances, weights = np.linalg.eigh(np.cov(changes / scales))
    if variances[0] < 1e-12:  # copies of each other
        return []
    spread = _standardized(steps := weights[:, 0] @ (changes / scales))
    lagging = _lagging([_standardized(each) for each in changes], names)
    jumps = _recurring_jumps(spread, index, name) or _excursions(steps, spread, index, name)
    return [*(lagging or _bounce(spread, name)), *jumps]


def _standardized(changes: np.ndarray) -> np.ndarray:
    """In standard deviations of their time, as the upper quartile of their size implies them."""
    size = min(_BLOCK, len(changes))
    blocks = np.abs(changes[: len(changes) // size * size]).reshape(-1, size)
    quartiles = np.partition(blocks, 3 * size // 4, axis=1)[:, 3 * size // 4]
    scales = np.where(quartiles > 0, quartiles / 1.15, blocks.max(axis=1))
    scales = np.repeat(np.append(scales, scales[-1]), size)[: len(changes)]
    return changes / np.where(scales > 0, scales, np.inf)


def _significant(terms: np.ndarray, least: float) -> bool:
    """Whether the mean of uncorrelated terms is above `least`, and clearly above 0."""
    return bool(terms.mean() > max(least, STANDARD_ERRORS * terms.std() / np.sqrt(len(terms))))


def _unit(changes: np.ndarray) -> np.ndarray:
    clipped = changes.clip(-JUMP, JUMP)
    return (clipped - clipped.mean()) / (clipped.std() or 1.0)


def _bounce(changes: np.ndarray, name: str) -> list[DataNote]:
    """Roll's model: noise in the quote is undone in the next bar, reversion over many."""
    x = _unit(changes)
    first = x[2:] * x[1:-1]
    if first.mean() > -BOUNCE or not _significant(x[2:] * x[:-2] - first, BOUNCE):
        return []
    message = (
        f"{name}: closes bounce, as between bid and ask: {-first.mean():.0%} of a change is undone "
        "in the next bar. That looks like reversion and cannot be traded. Use mid prices or longer "
        "bars (--resample), and state the spread (--bid-ask)."
    )
    return [DataNote("bounce", len(changes) + 1, message)]


def _unchanged(bars: pd.DataFrame, name: str) -> list[DataNote]:
    """Closes that repeat, on bars where an order could fill."""
    close, volume = bars["close"].to_numpy(), np.asarray(bars.get("volume", ()))
    same = close[1:] == close[:-1]
    if (volume > 0).any():
        same &= volume[1:] != 0
    runs = np.diff(np.flatnonzero(np.diff(same, prepend=False, append=False)))[::2] + 1
    frozen = runs[runs >= FROZEN_BARS].sum() / len(close)
    if same.mean() < UNCHANGED_SHARE and frozen < FROZEN_SHARE:
        return []
    message = (
        f"{name}: prices are stale: {same.mean():.0%} of the closes repeat the one before, up to "
        f"{runs.max():,} in a row. A stale price cannot be traded, and catching up looks like "
        "reversion. Give volumes, or use longer bars (--resample)."
    )
    return [DataNote("stale", int(same.sum()), message)]


def _lagging(changes: Sequence[np.ndarray], names: Sequence[str]) -> list[DataNote]:
    """A leg that repeats another's earlier moves, as when the two close at different times."""
    units = {name: _unit(each) for name, each in zip(names, changes, strict=True)}
    for lag, (late, early) in itertools.product(
        range(1, LEAD_BARS + 1), itertools.permutations(units, 2)
    ):
        if abs(units[late][lag:] @ units[early][:-lag]) <= LEAD * (len(units[late]) - lag):
            continue
        follows = units[late][lag:] * units[early][:-lag]
        leads = units[early][lag:] * units[late][:-lag]
        if _significant(np.sign(follows.mean()) * (follows - leads), LEAD):
            message = (
                f"{late}: prices are stale: they follow those of {early} {counted(lag, 'bar')} "
                f"later (correlation {follows.mean():.2f}). Catching up looks like reversion. Use "
                "prices taken at the same moment, and check the time zones."
            )
            return [DataNote("stale", len(follows), message)]
    return []


def _excursions(
    steps: np.ndarray, changes: np.ndarray, index: pd.DatetimeIndex, name: str
) -> list[DataNote]:
    """Large jumps that one other jump soon undoes, as when a wrong price lasts a few bars."""
    rows = np.flatnonzero(np.abs(changes) > LARGE_JUMP)
    away, back = steps[rows[:-1]], steps[rows[1:]]
    undone = (np.diff(rows) <= EXCURSION_BARS) & (abs(away + back) < EXCURSION_MATCH * abs(away))
    if (count := int(undone.sum())) < max(EXCURSIONS, len(rows) / 4):
        return []
    message = (
        f"{name}: {count:,} large jumps are undone by another within {EXCURSION_BARS} bars, the "
        f"first on {show_time(index[rows[undone.argmax()] + 1])}. If those prices are wrong, no "
        "order gets them: delete them."
    )
    return [DataNote("spikes", count, message)]


def _daily_jumps(bars: pd.DataFrame, name: str) -> list[DataNote]:
    index = bars.index
    if index[-1] - index[0] < LEAST_BARS * DAY:
        return []
    days = pd.date_range(index[0], index[-1], freq="24h", unit=index.unit)
    rows = np.unique(index.searchsorted(days, side="right") - 1)
    if len(rows) < LEAST_BARS:
        return []
    changes = _standardized(np.diff(bars["close"].to_numpy()[rows]))
    return _recurring_jumps(changes, index[rows], name)


def _recurring_jumps(changes: np.ndarray, index: pd.DatetimeIndex, name: str) -> list[DataNote]:
    """Jumps one way on a schedule: many with a common period, or a few large and evenly spaced."""
    changes = changes - np.median(changes)
    if (size := bar_size(index)) < DAY:  # nights come on a schedule too
        changes[np.diff(index.asi8) > 2 * size / pd.Timedelta(1, unit=index.unit)] = 0.0
    rows = np.flatnonzero(np.abs(changes) > LARGE_JUMP)
    period = _even_spacing(rows, np.sign(changes[rows]))
    if not period:
        rows = np.flatnonzero(np.abs(changes) > JUMP)
        period = _cycle(rows, np.sign(changes[rows]), len(changes))
    if not period:
        return []
    largest = rows[np.abs(changes[rows]).argmax()] + 1
    message = (
        f"{name}: prices jump about every {period:,.0f} bars, as on {show_time(index[largest])}. "
        "If those are futures rolls or dividends, no position earns them: use back-adjusted "
        "prices, or a file with a contract column."
    )
    return [DataNote("rolls", len(rows), message)]


def _even_spacing(rows: np.ndarray, signs: np.ndarray) -> float:
    if len(rows) < 5:
        return 0.0
    steps = np.diff(rows)
    usual = float(np.median(steps))
    regular = (np.abs(steps - usual) <= 0.15 * usual) & (signs[1:] == signs[:-1])
    enough = regular.sum() >= max(4, 0.6 * len(steps))
    return usual if enough and usual >= SHORTEST_CYCLE else 0.0


def _cycle(rows: np.ndarray, signs: np.ndarray, length: int) -> float:
    """The period of the jumps by Rayleigh's test, or 0. Its power is exponential under chance."""
    least = np.log(length / CYCLE_FALSE_ALARMS)
    if len(rows) < least:
        return 0.0
    train = np.zeros(length)
    train[rows] = signs
    padded = 1 << (2 * length).bit_length()
    power = np.abs(np.fft.rfft(train - train.mean(), padded)) ** 2 / len(rows)
    slowest = 5 * padded // length
    power = power[slowest : padded // SHORTEST_CYCLE]
    if power.max() < least:
        return 0.0
    peaks = np.flatnonzero(power >= max(least, 0.6 * power.max()))  # harmonics are as high
    return padded / (slowest + peaks[0])
