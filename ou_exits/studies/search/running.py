"""`study`: from prices and a grid to a StudyResult."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from ou_exits._io.files import PathLike
from ou_exits._io.progress import Advance, reporting
from ou_exits.errors import DataError, SettingsError, suggest
from ou_exits.instruments import Instrument
from ou_exits.portfolios import open_portfolio
from ou_exits.settings import NAMES, PORTFOLIO_DEFAULTS, Settings, with_changes
from ou_exits.studies.markets import Markets, load_markets
from ou_exits.studies.parallel.workers import run_batches
from ou_exits.studies.search import notices
from ou_exits.studies.search.conclusion import conclude
from ou_exits.studies.search.options import OPTIONS, SearchOptions, StudyFile, read_study_file
from ou_exits.studies.search.periods import cut_into_periods
from ou_exits.studies.search.result import StudyResult
from ou_exits.studies.search.resuming import resume
from ou_exits.studies.search.space import Space, build_space, check_size
from ou_exits.studies.search.store import Store, open_store
from ou_exits.studies.search.sums import SUMS
from ou_exits.studies.search.trials import Trials

PORTFOLIO = "portfolio"  # the name of a book among a study's markets


class Search(NamedTuple):
    """What to try, and how to walk forward. `book` holds a portfolio's own arguments."""

    base: Settings
    space: Space
    options: SearchOptions
    book: dict[str, Any] | None


def study(
    bars: Any,
    other: Any = None,
    *,
    grid: Mapping[str, Any] | None = None,
    settings: Settings | None = None,
    config: PathLike | None = None,
    portfolio: bool = False,
    spreads: Iterable[Any] | None = None,
    instruments: Mapping[str, Instrument] | None = None,
    groups: Any = None,
    store: PathLike | bool | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool | Advance = True,
    **changes: Any,
) -> StudyResult:
    """Search settings walk-forward: choose on the past, and score on what follows.

    Parameters
    ----------
    bars, other : path, DataFrame, Series, list or dict
        One instrument or a pair, as for `backtest`. For many markets, each studied on its own,
        `bars` is a folder, a list or a dict, in which a tuple of two legs is a pair.
    grid : dict
        The values to try for any settings: a list, "low:high:step", or "low:high" to sample.
    settings : Settings, optional
        Those that are not searched.
    config : path, optional
        A study file. Every other argument outranks it.
    portfolio : bool
        Take `bars` as the universe of one book, with the defaults of `ox.portfolio`.
    spreads, instruments, groups : optional
        As for `ox.portfolio`. Each implies ``portfolio=True``.
    store : path or bool, optional
        A file that keeps results as they finish, so that the same call resumes. True keeps one in
        the user's cache until the study is done.
    workers : int, optional
        Local processes; by default all cores, once there is enough work for them.
    scheduler : str or distributed.Client, optional
        A Dask scheduler to run the trials on.
    progress : bool or callable
        Whether to show a bar on a terminal, or a function ``progress(done, total)``.
    **changes
        Single settings, and these options of the search:

        - `samples`, `seed` (0): try so many settings drawn from the grid, and not all.
        - `train` (3), `folds` (7): the bars after the warm-up make ``train + folds`` equal periods.
          Each fold trades the setting with the best Sharpe in the `train` periods before it.
        - `anchored` (False): choose on all earlier periods instead.
        - `min_trades` (5): the trades that a setting needs in those periods to be chosen.
        - `check_bars` (10,000): bars of the winner that Backtrader runs again; 0 for none.

    Returns
    -------
    StudyResult

    Examples
    --------
    >>> result = ox.study(ox.simulate(3000), grid={"window": [100, 250]}, commission=0.0002)
    >>> print(result.summary())
    """
    book = {"spreads": spreads, "instruments": instruments, "groups": groups}
    search = prepare(grid, settings, config, changes, portfolio, book)
    if search.book is not None and other is not None:
        raise SettingsError("A portfolio takes one universe. Give its sources as a list.")
    opened = (load_markets(bars, other), search) if search.book is None else open_book(bars, search)
    with reporting(progress, "Trials") as advance:
        return run_study(*opened, store, workers, scheduler, advance)


def prepare(
    grid: Mapping[str, Any] | None,
    settings: Settings | None,
    config: PathLike | None,
    changes: dict[str, Any],
    portfolio: bool,
    book: dict[str, Any],
) -> Search:
    """Lay the arguments over the study file, and refuse a mistake before any prices are read."""
    for name in changes:
        if name not in (known := (*NAMES, *OPTIONS)):
            raise SettingsError(f"There is no setting or option {name!r}. {suggest(name, known)}")
    fixed = {name: value for name, value in changes.items() if name in NAMES}
    asked = {name: changes[name] for name in OPTIONS if changes.get(name) is not None}
    file = StudyFile({}, {}, {}, {}) if config is None else read_study_file(config)
    if grid is None or isinstance(grid, Mapping):
        if both := [name for name in grid or () if name in fixed]:
            raise SettingsError(f"{both[0]!r} is both fixed and searched. Drop one of the two.")
        grid = {name: v for name, v in file.grid.items() if name not in fixed} | dict(grid or {})
    options = SearchOptions(**file.options | asked)
    book = file.book | {name: value for name, value in book.items() if value is not None}
    portfolio = portfolio or bool(book)
    if settings is None:
        settings = Settings(**(PORTFOLIO_DEFAULTS if portfolio else {}) | file.settings)
    base = with_changes(settings, fixed)
    if "horizon" in fixed and "horizon_bars" not in fixed:
        base = base.replace(horizon_bars=None)
    space = build_space(grid, options.samples, options.seed)
    if "horizon" in space.names and "horizon_bars" not in space.names and base.horizon_bars:
        raise SettingsError("horizon_bars is set, so searching horizon changes nothing. Drop one.")
    return Search(base, space, options, book if portfolio else None)


def open_book(universe: Any, search: Search, **reading: Any) -> tuple[Markets, Search]:
    """A portfolio as a study's one market, and the search with that portfolio's defaults."""
    market, base, mandate = open_portfolio(universe, search.base, **search.book or {}, **reading)
    return Markets({PORTFOLIO: market}, {}, mandate), search._replace(base=base)


def run_study(
    markets: Markets,
    search: Search,
    store: PathLike | bool | None,
    workers: int | None,
    scheduler: Any,
    advance: Advance,
) -> StudyResult:
    """`study`, for markets that are loaded and a search that is prepared."""
    space, options = search.space, search.options
    trials, skipped = _trials(markets, search)
    notices.warn_of_waste(search.base, space)
    with open_store(store, trials.description() if store else {}) as opened:
        sums = np.full((len(trials.subjects), len(space), options.periods, SUMS), np.nan)
        if opened:
            resume(opened, trials, sums)
        resumed = int(np.isfinite(sums[:, :, 0, 0]).sum())
        errors = _run(trials, sums, opened, workers, scheduler, advance)
        notices.report_failures(trials, errors, skipped)
        outcome, check = conclude(trials, sums, options, workers if scheduler is None else 1)
        notices.warn_of_disagreement(check)
    return StudyResult(trials, options, sums, errors, skipped, outcome, check, resumed)


def _trials(markets: Markets, search: Search) -> tuple[Trials, dict[str, str]]:
    """The trials, and the reason for each market that was left out."""
    base, space, options, _ = search
    check_size(len(markets.loaded) * len(space), "trials (settings times markets)")
    subjects, skipped = [], dict(markets.failures)
    for name, market in markets.loaded.items():
        try:
            subjects.append(cut_into_periods(name, market, markets.book, base, space, options))
        except DataError as error:
            skipped[name] = str(error)
    if not subjects:
        reasons = (f"{name}: {reason}" for name, reason in skipped.items())
        raise DataError(next(reasons, "There is no market to study. Give at least one."))
    return Trials(subjects, base, space), skipped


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
    for market, subject in enumerate(trials.subjects):
        wanted[market, list(subject.refused)] = False
        errors |= {(market, setting): reason for setting, reason in subject.refused.items()}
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
