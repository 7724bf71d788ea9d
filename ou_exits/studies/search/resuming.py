"""Taking up a store's trials, where another release or other defaults may have made them."""

import warnings

import numpy as np

from ou_exits.errors import OUExitsWarning
from ou_exits.marketdata.notes import counted
from ou_exits.studies.search.store import Store
from ou_exits.studies.search.trials import Batch, Trials

_MOST_CHECKED = 64  # for each market


def resume(store: Store, trials: Trials, sums: np.ndarray) -> None:
    """Fill `sums` from the store. Trials of other origin are kept only if a sample repeats."""
    store.load(sums)
    if store.is_current:
        return
    saved, checked = np.isfinite(sums[:, :, 0, 0]), 0
    repeats = True
    for market in range(len(sums)):
        sample = _sample(trials, np.flatnonzero(saved[market]))
        again = trials.run(Batch(market, trials.by_calibration(sample))).sums
        checked += len(sample)
        repeats = all(
            n in again and np.allclose(again[n], sums[market, n], 1e-6, 1e-12) for n in sample
        )
        if not repeats:
            sums[:] = np.nan
            break
    store.adopt(keep_trials=repeats)
    if not saved.any() or (repeats and not store.is_older):
        return
    origin = f"by ou-exits {store.release}" if store.is_older else "with other settings stated"
    outcome = "and its trials give other results now, so all are run again."
    if repeats:
        outcome = (
            f"and its {counted(int(saved.sum()), 'trial')} are kept, since the {checked:,} that "
            "were run again gave the same. Delete it to have every one run again."
        )
    warnings.warn(f"{store.path} was begun {origin}, {outcome}", OUExitsWarning, stacklevel=4)


def _sample(trials: Trials, settings: np.ndarray) -> list[int]:
    """Settings among which every searched value occurs, as far as the limit allows."""
    seen: set[tuple] = set()
    sample: list[int] = []
    for setting in np.random.default_rng(0).permutation(settings).tolist():
        values = set(enumerate(trials.space.rows[setting]))
        if len(sample) < _MOST_CHECKED and not values <= seen:
            seen |= values
            sample.append(setting)
    return sample
