"""`study`: from prices and a grid to a StudyResult."""

import warnings
from collections.abc import Mapping
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from ou_exits._io.files import PathLike
from ou_exits._io.progress import Advance, reporting
from ou_exits.errors import DataError, OUExitsWarning, SettingsError, suggest
from ou_exits.settings import NAMES, Settings, with_changes
from ou_exits.studies.markets import Markets, load_markets
from ou_exits.studies.parallel.workers import run_batches
from ou_exits.studies.search.conclusion import conclude
from ou_exits.studies.search.plan import OPTIONS, Plan, StudyFile, read_study_file
from ou_exits.studies.search.result import StudyResult
from ou_exits.studies.search.space import Space, build_space, check_size, describe
from ou_exits.studies.search.store import Store, open_store
from ou_exits.studies.search.sums import SUMS
from ou_exits.studies.search.trials import Trials, lay_out


class Search(NamedTuple):
    """What to try, and how to walk forward."""

    base: Settings
    space: Space
    plan: Plan


def study(
    bars: Any,
    other: Any = None,
    *,
    grid: Mapping[str, Any] | None = None,
    settings: Settings | None = None,
    config: PathLike | None = None,
    store: PathLike | bool | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool | Advance = True,
    **changes: Any,
) -> StudyResult:
    """Search settings walk-forward: choose on the past, and score on what follows.

    bars, other: one instrument or a pair, as for `backtest`. For many markets, `bars` is a folder,
        a list or a dict, in which a tuple of two legs is a pair. Each is studied on its own.
    grid: the values to try for any settings: a list, "low:high:step", or "low:high" to sample.
    settings: those that are not searched. Further keywords change single ones.
    config: a study file. Every other argument outranks it.
    store: a file that keeps results as they finish, so that the same call resumes. True keeps
        one in the user's cache until the study is done.
    workers: local processes; by default all cores, once there is enough work for them.
    scheduler: the address of a Dask scheduler, or a `distributed.Client`.
    progress: whether to show a bar on a terminal, or a function `progress(done, total)`.

    These keywords shape the search:

    samples, seed: try this many settings drawn from the grid, not all. The seed is 0.
    train, folds: the bars after the warm-up make `train + folds` equal periods (3 + 7). Each fold
        trades the setting with the best Sharpe in the `train` periods before it.
    anchored: choose on all earlier periods instead.
    min_trades: a setting needs this many trades (5) in those periods to be chosen.
    check_bars: how many bars (10,000) of the winner Backtrader runs again; 0 for none.
    """
    search = prepare(grid, settings, config, changes)
    markets = load_markets(bars, other)
    with reporting(progress, "Trials") as advance:
        return run_study(markets, search, store, workers, scheduler, advance)


def run_study(
    markets: Markets,
    search: Search,
    store: PathLike | bool | None,
    workers: int | None,
    scheduler: Any,
    advance: Advance,
) -> StudyResult:
    """`study`, for markets that are loaded and a search that is prepared."""
    base, space, plan = search
    trials, skipped = _lay_out(markets, base, space, plan)
    with open_store(store, trials.description() if store else {}) as opened:
        sums = np.full((len(trials.layouts), len(space), plan.periods, SUMS), np.nan)
        if opened:
            opened.load(sums)
        resumed = int(np.isfinite(sums[:, :, 0, 0]).sum())
        errors = _run(trials, sums, opened, workers, scheduler, advance)
        _report_failures(trials, errors, skipped)
        outcome, check = conclude(trials, sums, plan, workers if scheduler is None else 1)
        _report_disagreement(check)
    return StudyResult(trials, plan, sums, errors, skipped, outcome, check, resumed)


def prepare(
    grid: Mapping[str, Any] | None,
    settings: Settings | None,
    config: PathLike | None,
    changes: dict[str, Any],
) -> Search:
    """Lay the arguments over the study file, and refuse a mistake before any prices are read."""
    for name in changes:
        if name not in (known := (*NAMES, *OPTIONS)):
            raise SettingsError(f"There is no setting or option {name!r}. {suggest(name, known)}")
    fixed = {name: value for name, value in changes.items() if name in NAMES}
    options = {name: changes[name] for name in OPTIONS if changes.get(name) is not None}
    file = StudyFile(Settings(), {}, {}) if config is None else read_study_file(config)
    if grid is None or isinstance(grid, Mapping):
        if both := [name for name in grid or () if name in fixed]:
            raise SettingsError(f"{both[0]!r} is both fixed and searched. Drop one of the two.")
        grid = {name: v for name, v in file.grid.items() if name not in fixed} | dict(grid or {})
    plan = Plan(**file.options | options)
    base = with_changes(file.settings if settings is None else settings, fixed)
    if "horizon" in fixed and "horizon_bars" not in fixed:
        base = base.replace(horizon_bars=None)
    space = build_space(grid, plan.samples, plan.seed)
    if "horizon" in space.names and "horizon_bars" not in space.names and base.horizon_bars:
        raise SettingsError("horizon_bars is set, so searching horizon changes nothing. Drop one.")
    return Search(base, space, plan)


def _lay_out(
    markets: Markets, base: Settings, space: Space, plan: Plan
) -> tuple[Trials, dict[str, str]]:
    """The trials, and the reason for each market that was left out."""
    check_size(len(markets.loaded) * len(space), "trials (settings times markets)")
    layouts, skipped = [], dict(markets.failures)
    for name, market in markets.loaded.items():
        try:
            layouts.append(lay_out(name, market, base, space, plan))
        except DataError as error:
            skipped[name] = str(error)
    if not layouts:
        reasons = (f"{name}: {reason}" for name, reason in skipped.items())
        raise DataError(next(reasons, "There is no market to study. Give at least one."))
    return Trials(layouts, base, space), skipped


def _run(
    trials: Trials,
    sums: np.ndarray,
    store: Store | None,
    workers: int | None,
    scheduler: Any,
    advance: Advance,
) -> dict[tuple[int, int], str]:
    """Fill in the sums that are missing. Return the failures, by market and setting."""
    wanted = np.isnan(sums[:, :, 0, 0])
    errors: dict[tuple[int, int], str] = {}
    for market, layout in enumerate(trials.layouts):
        wanted[market, list(layout.refused)] = False
        errors |= {(market, setting): reason for setting, reason in layout.refused.items()}
    done = int(wanted.size - wanted.sum())
    advance(done, wanted.size)
    with closing(run_batches(trials, trials.batches(wanted), workers, scheduler)) as results:
        for market, finished, failed in results:
            if store:
                store.save(market, finished)
            for setting, values in finished.items():
                sums[market, setting] = values
            errors |= {(market, setting): reason for setting, reason in failed.items()}
            done += len(finished) + len(failed)
            advance(done, wanted.size)
    return dict(sorted(errors.items()))


def _report_failures(
    trials: Trials, errors: dict[tuple[int, int], str], skipped: dict[str, str]
) -> None:
    total = len(trials.layouts) * len(trials.space)
    if errors:
        (_, setting), reason = next(iter(errors.items()))
        first = f"The first is {describe(trials.space.changes(setting))}: {reason}"
        if len(errors) == total:
            raise SettingsError(f"Every setting failed. {first}")
        _warn(f"{len(errors):,} of {total:,} trials failed, and the rest went on. {first}")
    if skipped:
        name, reason = next(iter(skipped.items()))
        _warn(
            f"{len(skipped):,} of the markets could not be studied. The first is {name}: {reason}"
        )


def _report_disagreement(check: dict[str, Any] | None) -> None:
    if check and not check["agrees"]:
        _warn("Backtrader and the fast engine disagree on the winner. Do not rely on this study.")


def _warn(message: str) -> None:
    warnings.warn(message, OUExitsWarning, stacklevel=5)
