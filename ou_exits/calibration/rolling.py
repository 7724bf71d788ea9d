"""One bar into the calibrator: the single path of streaming, batch and both engines."""

import math
from typing import NamedTuple

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits._compiled.records import Record, layout, new_record
from ou_exits.calibration import window as w
from ou_exits.calibration.estimate import (
    FLAT,
    MIN_STEPS,
    SKIPPED,
    WARM_UP,
    estimate,
    hedge_ratio,
    no_estimate,
    set_process,
)

# `hedge` is NaN when it is estimated and 0 for one instrument; `kappa` is NaN unless it is known.
PROGRESS = layout("hedge kappa mean sigma last_x last_y", "log_prices seen slot")


class Window(NamedTuple):
    """All that a calibrator remembers."""

    progress: Record
    steps: np.ndarray
    sums: np.ndarray


def new_window(
    window: int, hedge: float, log_prices: bool, known: tuple[float, float, float] | None = None
) -> Window:
    """An empty window of `window` bars. `known` is (kappa, mean, sigma), to use as given."""
    kappa, mean, sigma = known or (math.nan,) * 3
    return Window(
        new_record(
            PROGRESS, hedge=hedge, log_prices=log_prices, kappa=kappa, mean=mean, sigma=sigma
        ),
        np.zeros((window - 1, w.STEP_FIELDS)),
        np.zeros((window + 1, w.SUMS if math.isnan(hedge) else w.SUMS_OF_ONE_LEG)),
    )


@kernel
def level(price: float, log_prices: int) -> float:
    """What is calibrated: the price or its logarithm."""
    return math.log(price) if log_prices else price


@kernel
def spread_of(a: float, b: float, hedge: float, log_prices: int) -> float:
    """The first leg's level less `hedge` times the second's. One instrument has hedge 0."""
    return level(a, log_prices) - (hedge * level(b, log_prices) if hedge != 0.0 else 0.0)


@kernel
def push(
    progress: Record,
    steps: np.ndarray,
    sums: np.ndarray,
    a: float,
    b: float,
    after_gap: bool,
    fit: Record,
) -> None:
    """Add the closes `a` and `b` and write the estimate to `fit`.

    A bar with a missing price is skipped. The step into a bar `after_gap` is left out of the fit.
    """
    rolling = math.isnan(progress.hedge)
    if rolling:
        x, y = level(a, progress.log_prices), level(b, progress.log_prices)
    else:
        x, y = spread_of(a, b, progress.hedge, progress.log_prices), 0.0
    fit.hedge = progress.hedge
    fit.spread = math.nan if rolling else x
    if not math.isfinite(x + y):
        no_estimate(fit, SKIPPED)
        return
    no_estimate(fit, WARM_UP)
    last_x, last_y, slot = progress.last_x, progress.last_y, progress.slot
    progress.last_x, progress.last_y = x, y
    progress.seen += 1
    if progress.seen == 1:
        return
    steps[slot, 0], steps[slot, 1] = last_x, x - last_x
    steps[slot, 2], steps[slot, 3] = last_y, y - last_y
    steps[slot, 4] = 0.0 if after_gap else 1.0
    row = w.slide(steps, sums, slot)
    progress.slot = slot + 1 if slot + 1 < steps.shape[0] else 0
    if progress.seen <= steps.shape[0] or sums[row, w.N] < MIN_STEPS:
        return

    origin = steps[0, 0]
    if rolling:
        fit.hedge = hedge_ratio(sums, row, x - origin, y - steps[0, 2])
        if math.isnan(fit.hedge):
            fit.status = FLAT
            return
        fit.spread = x - fit.hedge * y
        fit.average_b = steps[0, 2] + sums[row, w.Y] / sums[row, w.N]
        origin -= fit.hedge * steps[0, 2]
    estimate(fit, sums, row, origin, max(abs(x), 1.0 if progress.log_prices else abs(a)))
    if not math.isnan(progress.kappa):
        set_process(fit, progress.kappa, progress.mean, progress.sigma)
        fit.pvalue = fit.kappa_se = fit.mean_se = fit.sigma_se = 0.0


@kernel
def push_all(
    progress: Record,
    steps: np.ndarray,
    sums: np.ndarray,
    closes: np.ndarray,
    fits: np.ndarray,
) -> None:
    """`push` every column of `closes`, whose rows are the legs."""
    for i in range(len(fits)):
        push(progress, steps, sums, closes[0, i], closes[-1, i], False, fits[i])
