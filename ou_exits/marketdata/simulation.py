"""Price paths whose truth is known."""

import math
from numbers import Integral, Real

import numpy as np
import pandas as pd

from ou_exits.errors import SettingsError, suggest
from ou_exits.marketdata.limits import MAX_SIMULATED_BARS
from ou_exits.marketdata.notes import Provenance
from ou_exits.settings.kinds import Number, checked

WORLDS = ("ou", "random_walk", "student_t", "wandering_mean", "regime_change")
STUDENT_DEGREES = 4
MEAN_WANDER = 0.3  # of sigma, per bar
_MAX_LOG_MOVE = 100.0
_FIRST_DAY = "2000-01-03"
_LAST_DAY = "2261-12-31"  # nanosecond timestamps end soon after


def simulate(
    bars: int = 2500,
    *,
    world: str = "ou",
    half_life: float = 10.0,
    sigma: float = 1.0,
    mean: float = 100.0,
    seed: int | None = 0,
    freq: str = "B",
    ohlc: bool = False,
) -> pd.DataFrame:
    """Simulated bars in the form that `read_bars` gives.

    The process is dx = kappa (mean - x) dt + sigma dW with time in bars and kappa =
    ln 2 / `half_life`, sampled exactly and started from its stationary law. Prices can fall
    below zero.

    Parameters
    ----------
    bars : int
    world : str
        "ou"; "random_walk" (from `mean`, steps of `sigma`); "student_t" (shocks with 4 degrees of
        freedom and the same variance); "wandering_mean" (the mean is a random walk with steps of
        0.3 `sigma`); or "regime_change" (OU, then a random walk from halfway).
    half_life : float
        In bars.
    sigma, mean : float
        In units of price, `sigma` per square root of a bar.
    seed : int or None
        None gives other prices on each call.
    freq : str
        The pandas frequency of the stamps, which start in 2000. Business days give way to hours,
        then minutes, when there are too many bars for the calendar.
    ohlc : bool
        Open at the previous close, with the high and the low each drawn from its law under the
        Brownian bridge. Otherwise all four prices are the close. The closes are the same.

    Returns
    -------
    pandas.DataFrame
        Open, high, low, close, and a volume of 0.

    Examples
    --------
    >>> simulate(500, half_life=5, seed=1).shape
    (500, 5)
    """
    _check(bars, world, half_life, sigma, mean, seed)
    index = _stamps(bars, freq)
    rng = np.random.default_rng(seed)
    path = mean + sigma * _unit_path(rng, bars, world, math.log(2) / half_life)
    open_ = high = low = close = path[1:]
    if ohlc:
        open_ = path[:-1]
        high = np.maximum(open_, close) + _overshoot(rng, close - open_, sigma)
        low = np.minimum(open_, close) - _overshoot(rng, close - open_, sigma)
    columns = {"open": open_, "high": high, "low": low, "close": close, "volume": 0.0}
    return Provenance(f"simulated {world}").attach(pd.DataFrame(columns, index=index))


def simulate_universe(
    instruments: int = 50,
    bars: int = 2500,
    *,
    reverting: float = 0.5,
    half_life: float = 10.0,
    sigma: float = 0.01,
    sectors: int = 5,
    seed: int | None = 0,
    freq: str = "B",
) -> pd.DataFrame:
    """Closes of simulated instruments that share factors, some with residuals that revert.

    A log price is the sum of a market factor, its sector's factor and a residual of its own.
    The factors are random walks, with loadings from 0.7 to 1.3. A residual is an
    Ornstein-Uhlenbeck process or a random walk. Prices start at 100, and those that do not
    revert have no drift.

    Parameters
    ----------
    instruments, bars : int
        The columns and the rows.
    reverting : float
        The share of instruments whose residual reverts. 0 gives correlated random walks.
    half_life : float
        Of those residuals, in bars.
    sigma : float
        The volatility per bar of each factor and each residual: 0.01 is 1%.
    sectors : int
        Instruments are dealt to this many sectors in turn.
    seed : int or None
        None gives other prices on each call.
    freq : str
        The pandas frequency of the stamps, as in `simulate`.

    Returns
    -------
    pandas.DataFrame
        A column of closes for each instrument. ``attrs["reverting"]`` lists those that revert,
        and ``attrs["groups"]`` maps each to its sector.

    Examples
    --------
    >>> simulate_universe(30, 1000, reverting=0.5).shape
    (1000, 30)
    """
    _check(bars, "ou", half_life, sigma, 0.0, seed)
    instruments = checked(
        "instruments", Number(1, MAX_SIMULATED_BARS // bars, whole=True), instruments
    )
    sectors = checked("sectors", Number(1, 10_000, whole=True), sectors)
    share = checked("reverting", Number(0, 1, hint="It is a share: 0.5 means half."), reverting)
    index = _stamps(bars, freq)
    rng = np.random.default_rng(seed)
    kappa = math.log(2) / half_life
    sector = np.arange(instruments) % sectors
    reverts = rng.permutation(instruments) < round(share * instruments)
    market, *factors = (_unit_path(rng, bars, "random_walk", kappa) for _ in range(sectors + 1))
    closes = {}
    for i, (beta, loading) in enumerate(rng.uniform(0.7, 1.3, (instruments, 2))):
        residual = _unit_path(rng, bars, "ou" if reverts[i] else "random_walk", kappa)
        path = sigma * (beta * market + loading * factors[sector[i]] + residual - residual[0])
        walking = sigma**2 * (beta**2 + loading**2 + (not reverts[i]))  # variance per bar
        path -= walking / 2 * np.arange(bars + 1)
        if np.abs(path).max() > _MAX_LOG_MOVE:
            raise SettingsError(
                f"Over {bars:,} bars, a sigma of {sigma:g} takes prices out of range. "
                "It is a fraction per bar: lower it."
            )
        closes[f"S{i + 1:0{len(str(instruments))}}"] = 100 * np.exp(path[1:])
    frame = pd.DataFrame(closes, index=index)
    frame.attrs["reverting"] = frame.columns[reverts].tolist()
    frame.attrs["groups"] = {name: f"sector {sector[i] + 1}" for i, name in enumerate(closes)}
    return frame


def _check(
    bars: int, world: str, half_life: float, sigma: float, mean: float, seed: int | None
) -> None:
    if world not in WORLDS:
        raise SettingsError(f"Unknown world {world!r}. {suggest(world, WORLDS)}")
    if not isinstance(bars, Integral) or not 1 <= bars <= MAX_SIMULATED_BARS:
        raise SettingsError(
            f"bars must be a whole number from 1 to {MAX_SIMULATED_BARS:,}, not {bars!r}."
        )
    for name, value in (("half_life", half_life), ("sigma", sigma)):
        if not isinstance(value, Real) or not 0 < value < math.inf:
            raise SettingsError(f"{name} must be a finite number above 0, not {value!r}.")
    if not isinstance(mean, Real) or not math.isfinite(mean):
        raise SettingsError(f"mean must be a finite number, not {mean!r}.")
    if seed is not None and (not isinstance(seed, Integral) or seed < 0):
        raise SettingsError(f"seed must be a whole number from 0 up, not {seed!r}.")


def _unit_path(rng: np.random.Generator, bars: int, world: str, kappa: float) -> np.ndarray:
    """`bars` + 1 values of the process with mean 0 and sigma 1."""
    from scipy.signal import lfilter

    start = rng.standard_normal() / math.sqrt(2 * kappa)
    if world == "student_t":
        variance = STUDENT_DEGREES / (STUDENT_DEGREES - 2)
        shocks = rng.standard_t(STUDENT_DEGREES, bars) / math.sqrt(variance)
    else:
        shocks = rng.standard_normal(bars)
    if world == "random_walk":
        return np.concatenate([[0.0], shocks.cumsum()])
    # x[t] = phi x[t-1] + (1 - phi) mean[t] + sqrt((1 - phi^2) / (2 kappa)) shock[t]
    phi = math.exp(-kappa)
    drive = shocks * math.sqrt(-math.expm1(-2 * kappa) / (2 * kappa))
    if world == "wandering_mean":
        drive += (1 - phi) * MEAN_WANDER * rng.standard_normal(bars).cumsum()
    path = lfilter([1.0], [1.0, -phi], np.concatenate([[start], drive]))
    if world == "regime_change":
        half = bars // 2
        path[half + 1 :] = path[half] + shocks[half:].cumsum()
    return path


def _overshoot(rng: np.random.Generator, move: np.ndarray, sigma: float) -> np.ndarray:
    """How far a bridge passes its nearer end: P(> y) = exp(-2 y (y + |move|) / sigma^2)."""
    reach = np.sqrt(move**2 + 2 * sigma**2 * rng.standard_exponential(len(move)))
    return np.maximum(reach - np.abs(move), 0.0) / 2


def _stamps(bars: int, freq: str) -> pd.DatetimeIndex:
    if freq == "B" and bars <= np.busday_count(_FIRST_DAY, _LAST_DAY):
        days = np.busday_offset(np.datetime64(_FIRST_DAY), np.arange(bars))
        return pd.DatetimeIndex(days, name="date").as_unit(pd.DatetimeIndex([_FIRST_DAY]).unit)
    if freq == "B":
        freq = (
            "h" if bars <= 24 * (pd.Timestamp(_LAST_DAY) - pd.Timestamp(_FIRST_DAY)).days else "min"
        )
    try:
        index = pd.date_range(_FIRST_DAY, periods=bars, freq=freq, name="date")
        if bars == 1 or index[0] < index[-1] <= pd.Timestamp(_LAST_DAY):
            return index
    except (ValueError, TypeError, OverflowError):
        pass
    raise SettingsError(
        f"Cannot stamp {bars:,} bars at freq {freq!r} between 2000 and 2261. "
        "Use a pandas frequency that fits, such as B, D, h or 5min."
    )
