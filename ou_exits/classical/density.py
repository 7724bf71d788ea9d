"""Densities of hitting times, by inverting their Laplace transforms.

For a start below the level, E[exp(-s T)] = ψ(start) / ψ(level), where ψ solves
ψ'' - 2xψ' = 2sψ and stays bounded on the left. A round trip multiplies two such transforms.
The inversion keeps to Re s > 0, where they are at most 1, so wide levels cost no accuracy.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ou_exits._compiled.decorators import compiled
from ou_exits.classical._arguments import from_mean, round_trip_levels
from ou_exits.errors import SettingsError, SolverError

_DAMPING = 22.0  # aliasing is exp(-22) of the density; rounding errors grow by exp(11)
_EULER = np.array([math.comb(15, k) / 2**15 for k in range(16)])
_TERMS = (40, 80, 160, 320, 640, 1280)
_TOLERANCE = 1e-9  # on time x density, which has no unit
_INSTANT = 1e-250  # at shorter times s overflows; the density there is taken as 0


def hitting_density(times: ArrayLike, start: float, level: float) -> np.ndarray:
    """The density of the time from `start` to the first touch of `level`.

    Parameters
    ----------
    times : array_like
        In units of ``1 / kappa``.
    start, level : float
        Measured from the mean, in units of ``sigma / sqrt(kappa)``.

    Returns
    -------
    ndarray
        Of the shape of `times`. Time x density is good to about 1e-8, so far tails are small but
        not accurate to their own digits.
    """
    start, level = from_mean("start", start), from_mean("level", level)
    if start == level:
        raise SettingsError(f"start and level are both {start:g}. Give two different levels.")
    return _density(times, [(start, level) if start < level else (-start, -level)])


def round_trip_density(times: ArrayLike, low: float, high: float) -> np.ndarray:
    """The density of the time from `low` up to `high` and back.

    Parameters
    ----------
    times : array_like
        In units of ``1 / kappa``.
    low, high : float
        Measured from the mean, in units of ``sigma / sqrt(kappa)``.

    Returns
    -------
    ndarray
        Of the shape of `times`. Time x density is good to about 1e-8, so far tails are small but
        not accurate to their own digits.
    """
    low, high = round_trip_levels(low, high)
    return _density(times, [(low, high), (-high, -low)])


def _density(times: ArrayLike, climbs: Sequence[tuple[float, float]]) -> np.ndarray:
    """Density of the sum of the times of `climbs`, each from a start up to a level."""
    t = _as_times(times)
    density = np.zeros(t.shape)
    pending = np.flatnonzero((t > _INSTANT) & (t < math.inf))
    for terms in _TERMS:
        # The Fourier series on the Bromwich line alternates, so Euler's averaging sums it.
        k, now = np.arange(terms), t.flat[pending]
        s = ((_DAMPING / 2 + 1j * math.pi * k) / now[:, None]).ravel()
        legs = {climb: _transform(s, *climb) for climb in set(climbs)}
        transform = np.prod([legs[climb] for climb in climbs], axis=0)
        series = transform.real.reshape(-1, terms) * (-1.0) ** k
        sums = math.exp(_DAMPING / 2) * (series.cumsum(axis=1) - series[:, :1] / 2)
        last, earlier, earliest = (sums[:, terms - n - 16 : terms - n] @ _EULER for n in range(3))
        density.flat[pending] = np.maximum(last, 0) / now
        pending = pending[~(np.abs(last - earlier) + np.abs(earlier - earliest) < _TOLERANCE)]
        if not pending.size:
            return density
    raise SolverError(
        f"The density at time {t.flat[pending[0]]:g} did not settle. Use levels nearer the mean."
    )


def _as_times(times: ArrayLike) -> np.ndarray:
    refusal = SettingsError("times holds something that is not a number. Give times in 1/kappa.")
    try:
        t = np.asarray(times)
    except ValueError:
        raise refusal from None
    if t.dtype.kind not in "iuf" or np.isnan(t).any():
        raise refusal
    return t.astype(float)


@compiled
def _transform(points: np.ndarray, start: float, level: float) -> np.ndarray:
    """ψ(start) / ψ(level) at each complex s in `points`, by Taylor steps to the right.

    Positions are offsets from `start`, since a step may be far below the spacing of floats there.
    """
    ratios = np.empty_like(points)
    for i in range(points.size):
        s = points[i]
        # Back up until, on the way in, the other solution will have died out by exp(-38).
        offset, decay = 0.0, 0.0
        while decay < 38:
            x = start + offset
            h = _step(x, s)
            if x < 0 or abs(s) > 1:
                decay += 2 * h * cmath.sqrt(x * x + 2 * s).real
            offset -= h

        growth, ratio = 0j, 1 + 0j  # ψ'/ψ here, and ψ(start)/ψ here
        while offset < level - start and abs(ratio) > 1e-300:
            x, arrived = start + offset, offset >= 0
            h = min(_step(x, s), (level - start if arrived else 0.0) - offset)
            previous, term = 1 + 0j, growth * h
            psi, slope = previous + term, term
            for n in range(1, 25):
                drift = (2 * x * h / (n + 1)) * term
                previous, term = term, drift + (2 * h * h / (n * n + n)) * (s + (n - 1)) * previous
                psi += term
                slope += (n + 1) * term
            growth = slope / (psi * h)
            if arrived:
                ratio /= psi
            offset += h
        ratios[i] = ratio if offset >= level - start else 0j
    return ratios


@compiled
def _step(x: float, s: complex) -> float:
    """A step over which 25 Taylor terms give ψ to rounding error."""
    return 2 / (abs(x) + math.sqrt(x * x + 2 * abs(s) + 25))
