"""`scan`: which instruments and pairs revert, judged early and scored late."""

import datetime as dt
import itertools
import math
import numbers
import statistics
import warnings
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import pandas as pd

from ou_exits._io.files import PathLike
from ou_exits._io.progress import Advance, reporting
from ou_exits.errors import DataError, OUExitsWarning, SettingsError
from ou_exits.portfolios import open_portfolio
from ou_exits.settings import PORTFOLIO_DEFAULTS, Settings, warn_of_ignored, with_changes
from ou_exits.settings.portfolio_file import PortfolioFile
from ou_exits.studies.markets import load_each
from ou_exits.studies.parallel.workers import run_batches
from ou_exits.studies.scanning.candidates import Candidates, Names
from ou_exits.studies.scanning.choice import SelectorScan
from ou_exits.studies.scanning.command import choosing_command, source_words
from ou_exits.studies.scanning.ranking import RankingScan
from ou_exits.studies.scanning.result import ScanResult
from ou_exits.studies.search.space import check_size

SPLIT = 0.6
_BATCH_CANDIDATES = 32
_BATCH_BARS = 2_000_000


def scan(
    universe: Any,
    *,
    settings: Settings | None = None,
    pairs: bool = True,
    split: float | str | dt.date = SPLIT,
    selector: bool = False,
    groups: Any = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool | Advance = True,
    **changes: Any,
) -> ScanResult:
    """Find what reverts in a universe, and score it on bars that played no part in the choice.

    Parameters
    ----------
    universe : path, DataFrame, list or dict
        A folder, a wide or long file or frame, or a list or dict of instruments.
    settings : Settings, optional
        How every candidate is traded.
    pairs : bool
        False leaves the pairs out.
    split : float, str or date
        Where the late period starts: a date, or the early period's share of the bars (of the
        median instrument, where they differ).
    selector : bool
        In place of testing every instrument and pair, list what `ox.portfolio` would choose after
        the last bar, with the record of its earlier choices.
    groups : path or dict, optional
        For the selector, as in `ox.portfolio`. It implies ``selector=True``.
    workers, scheduler, progress : optional
        As for `study`. The selector runs in this process.
    **changes
        Single settings, such as ``commission=0.0003``.

    Returns
    -------
    ScanResult

    Examples
    --------
    >>> found = ox.scan(ox.simulate_universe(10), commission=0.0002)
    >>> print(found.selected, found.command)
    """
    selector = selector or groups is not None
    chosen = with_changes(settings, changes, **(PORTFOLIO_DEFAULTS if selector else {}))
    with reporting(progress, "Scan") as advance:
        if not selector:
            return rank_universe(universe, chosen, pairs, split, workers, scheduler, advance)
        check_selector(pairs, split, scheduler)
        return select_from(universe, PortfolioFile(chosen, None, {}, groups), None, advance)


def check_selector(pairs: bool, split: Any, scheduler: Any) -> None:
    """Refuse the options that only the ranking has."""
    if not pairs or split != SPLIT or scheduler is not None:
        raise SettingsError(
            "The selector forms its own candidates, walks forward through all the bars, and runs "
            "on this machine. Leave out pairs, split and scheduler."
        )


def select_from(
    universe: Any,
    book: PortfolioFile,
    config: PathLike | None,
    advance: Advance,
    symbols: Sequence[str] = (),
    **reading: Any,
) -> ScanResult:
    """`scan` with the selector. `config` is the file that holds the book's terms or groups."""
    if book.spreads:
        raise SettingsError("The selector chooses the spreads. Take them out of the file.")
    command = choosing_command(source_words(universe, symbols, reading), book, config)
    opened = open_portfolio(universe, *book, symbols=symbols, **reading)
    return SelectorScan(*opened, command, advance)


def rank_universe(
    universe: Any,
    settings: Settings,
    pairs: bool,
    split: Any,
    workers: int | None,
    scheduler: Any,
    advance: Advance,
    symbols: Sequence[str] = (),
    **reading: Any,
) -> ScanResult:
    """`scan` of every instrument and pair. A pair's legs are in the order of their names."""
    markets, failures, _ = load_each(universe, symbols, **reading)
    if any(len(market.legs) > 1 for market in markets.values()):
        raise SettingsError("A scan forms the pairs itself. Give it single instruments.")
    if not markets:
        reason = next(iter(failures.values()), "Give some.")
        raise DataError(f"There is no instrument to scan. {reason}")
    check_size(len(markets) + pairs * math.comb(len(markets), 2), "instruments and pairs")
    warn_of_ignored(settings)
    instruments = {name: markets[name].legs[0] for name in sorted(markets)}
    moment = _split_time(split, [leg.index for leg in instruments.values()])
    work = Candidates(instruments, settings, moment)
    unfit = {name: why for name in instruments if (why := work.objection(name))}
    usable = [name for name in instruments if name not in unfit]
    candidates: list[Names] = [(name,) for name in usable]
    candidates += itertools.combinations(usable, 2) if pairs else []

    results = _measure(work, candidates, workers, scheduler, advance)
    measured = {each: results[each] for each in candidates if isinstance(results[each], dict)}
    if failures := unfit | _failures(candidates, results) | failures:
        first = "The first is {}: {}".format(*next(iter(failures.items())))
        if not measured:
            raise DataError(f"Nothing could be scanned. {first}")
        message = f"{len(failures):,} left out of the scan, and the rest went on. {first}"
        warnings.warn(message, OUExitsWarning, stacklevel=3)
    notes = [note for name in instruments for note in markets[name].notes]
    return RankingScan(work, measured, failures, notes, source_words(universe, (), reading))


def _measure(
    work: Candidates, candidates: list[Names], workers: int | None, scheduler: Any, advance: Advance
) -> dict[Names, Any]:
    """One that fails leaves the count, so that the progress ends at the number that is reported."""
    size = min(max(_BATCH_BARS // max(map(len, work.instruments.values())), 1), _BATCH_CANDIDATES)
    batches = [candidates[i : i + size] for i in range(0, len(candidates), size)]
    results: dict[Names, Any] = {}
    failed = 0
    with closing(run_batches(work, batches, workers, scheduler)) as finished:
        for batch in finished:
            results |= batch
            failed += sum(isinstance(each, str) for each in batch.values())
            advance(len(results) - failed, len(candidates) - failed)
    return results


def _failures(candidates: list[Names], results: dict[Names, Any]) -> dict[str, str]:
    """The reasons by name. An instrument that fails stands for its pairs that do."""
    failed = {each: results[each] for each in candidates if isinstance(results[each], str)}
    return {
        "/".join(each): reason
        for each, reason in failed.items()
        if len(each) == 1 or not any((leg,) in failed for leg in each)
    }


def _split_time(split: Any, indexes: list[pd.DatetimeIndex]) -> pd.Timestamp:
    """One moment for all candidates, so that none is chosen on what another is scored on."""
    if isinstance(split, numbers.Real) and 0 < float(split) < 1:
        moments = [index[int(float(split) * len(index))] for index in indexes]
        if any(moment.tz is None for moment in moments):
            moments = [moment.tz_localize(None) for moment in moments]
        return statistics.median_low(moments)
    try:
        moment = pd.Timestamp(split) if isinstance(split, str | dt.date) else pd.NaT
    except ValueError:
        moment = pd.NaT
    if moment is pd.NaT:
        raise SettingsError(
            f"split must be a date such as 2020-01-31, or a share between 0 and 1, not {split!r}."
        )
    return moment
