"""What the window's past predictions were worth, and so what pull to believe of the next one.

The fit overstates reversion, since the gate picks the windows that happen to show the most. So each
bar's move is regressed on the gap to the window's average as it stood before that bar:
move = (beta + lambda * speed) * gap, where `speed` is the window's own. The latest bars are held
back, because they are the ones that opened the gate. docs/forecast.md gives the reasons.
"""

import math
from typing import Annotated

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Struct

# Sums of the regression, with regressors x, instruments z and the move y.
_Z1X1, _Z1X2, _Z2X1, _Z2X2, _Z1Y, _Z2Y, _Z1Z1, _Z1Z2, _Z2Z2, _SUMS = range(10)

_BAR_MEMORY = 6.0  # windows over which a record fades by a factor of e
_GATE_EVIDENCE = 8.0  # a unit-root statistic squared: about what passes a gate at 5%
_PRIOR_SD = 0.5  # of lambda, and of beta as a share of the window's speed


class TrackRecord(Struct):
    """Sums move from `fresh` to `waiting` to `settled` every half window."""

    noise: float  # the s.d. of a bar's shock at the last bar; 0 if it had no estimate
    gap_squares: float
    move_squares: float
    bars_in_block: int
    x: Annotated[np.ndarray, "f8", 2]  # from the last bar, as is z
    z: Annotated[np.ndarray, "f8", 2]
    z_before: Annotated[np.ndarray, "f8", 2]
    fresh: Annotated[np.ndarray, "f8", _SUMS]
    waiting: Annotated[np.ndarray, "f8", _SUMS]
    settled: Annotated[np.ndarray, "f8", _SUMS]


@kernel
def _evidence(speed: float, window: int) -> float:
    """About the unit-root statistic squared, as a multiple of what passes the gate."""
    return 0.5 * speed * window / _GATE_EVIDENCE


@kernel
def delay(track: TrackRecord) -> float:
    """The share of a bar's variance that falls between a close and the next open."""
    return min(track.gap_squares / track.move_squares, 1.0) if track.move_squares > 0.0 else 1.0


@kernel
def score_bar(track: TrackRecord, window: int, to_open: float, to_close: float) -> None:
    """Score the last prediction against the spread's changes since, at the weights of its time."""
    move = to_close / track.noise
    gap = to_open / track.noise if math.isfinite(to_open) else move
    track.gap_squares += gap * gap
    track.move_squares += move * move
    # A prediction is acted on from the next open, so the gap belongs to the one before it.
    late = delay(track)
    z1 = track.z[0] + late * (track.z_before[0] - track.z[0])
    z2 = track.z[1] + late * (track.z_before[1] - track.z[1])
    x1, x2 = track.x[0], track.x[1]
    z1y = track.z_before[0] * gap + track.z[0] * (move - gap)
    z2y = track.z_before[1] * gap + track.z[1] * (move - gap)
    terms = (z1 * x1, z1 * x2, z2 * x1, z2 * x2, z1y, z2y, z1 * z1, z1 * z2, z2 * z2)
    for k in range(_SUMS):
        track.fresh[k] += terms[k]
    track.bars_in_block += 1
    if track.bars_in_block >= window // 2:
        _end_block(track)


@kernel
def predict(track: TrackRecord, window: int, noise: float, speed: float, distance: float) -> None:
    """Note the next prediction, from the `distance` to the average. A `noise` of 0 makes none."""
    track.z_before[0], track.z_before[1] = track.z[0], track.z[1]
    track.z[0] = track.z[1] = 0.0
    track.noise = noise
    if noise > 0.0:
        track.x[0] = distance / noise
        track.x[1] = track.x[0] * speed
        weight = min(_evidence(speed, window), 1.0)  # windows like those that trade count most
        track.z[0], track.z[1] = weight * track.x[0], weight * track.x[1]


@kernel
def _end_block(track: TrackRecord) -> None:
    fade = math.exp(-0.5 / _BAR_MEMORY)
    for k in range(_SUMS):
        track.settled[k] = fade * track.settled[k] + track.waiting[k]
        track.waiting[k], track.fresh[k] = track.fresh[k], 0.0
    track.gap_squares *= fade
    track.move_squares *= fade
    track.bars_in_block = 0


@kernel
def believed_pull(track: TrackRecord, window: int, speed: float) -> float:
    """The share of the gap that a bar closes: instrumental variables under a normal prior."""
    s = track.settled
    # Before there is a record, believe only the evidence beyond what a gated random walk shows.
    prior = speed * max(0.0, 1.0 - 1.0 / _evidence(speed, window))
    # Solve (A'S^-1 A + P) b = A'S^-1 Zy + P b0, with A = Z'X, S = Z'Z and the prior's precision P.
    # S is whitened by its Cholesky factor; the small terms keep that defined with no record.
    l11 = math.sqrt(s[_Z1Z1] + 1e-12)
    l21 = s[_Z1Z2] / l11
    l22 = math.sqrt(s[_Z2Z2] * (1.0 + 1e-9) + 1e-18 - l21 * l21)
    a11, a12, y1 = s[_Z1X1] / l11, s[_Z1X2] / l11, s[_Z1Y] / l11
    a21, a22 = (s[_Z2X1] - l21 * a11) / l22, (s[_Z2X2] - l21 * a12) / l22
    y2 = (s[_Z2Y] - l21 * y1) / l22
    precision = 1.0 / (_PRIOR_SD * speed) ** 2
    m11, m22 = a11 * a11 + a21 * a21 + precision, a12 * a12 + a22 * a22 + 1.0 / _PRIOR_SD**2
    m12 = a11 * a12 + a21 * a22
    r1, r2 = a11 * y1 + a21 * y2 + precision * prior, a12 * y1 + a22 * y2
    pull = (m22 * r1 - m12 * r2 + speed * (m11 * r2 - m12 * r1)) / (m11 * m22 - m12 * m12)
    return min(max(pull, -0.25 * min(speed, 1.0)), 0.99)
