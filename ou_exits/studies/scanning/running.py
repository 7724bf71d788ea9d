"""`scan`: which instruments and pairs revert, judged early and scored late."""

import datetime as dt
import itertools
import math
import numbers
import statistics
import warnings
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from ou_exits._io.progress import Advance, reporting
from ou_exits.errors import DataError, OUExitsWarning, SettingsError
from ou_exits.report.figures.luck import LEVEL
from ou_exits.settings import Settings, with_changes
from ou_exits.stats.intervals import MIN_TRADES
from ou_exits.stats.overfitting import holm
from ou_exits.studies.markets import load_each
from ou_exits.studies.parallel.workers import run_batches
from ou_exits.studies.scanning.candidates import Candidate, Candidates
from ou_exits.studies.scanning.result import ScanResult
from ou_exits.studies.search.space import check_size

SPLIT = 0.6
_BATCH_CANDIDATES = 32
_BATCH_BARS = 2_000_000
_ADDS_EVIDENCE = 1.0  # a pair's t statistic must be this far below that of a leg that reverts
_COLUMNS = (
    "market a b selected confirmed corrected_pvalue pvalue tau half_life hedge forecast_sharpe "
    "early_trades late_sharpe late_trades late_pvalue reverting_leg early_bars late_bars"
)


def scan(
    universe: Any,
    *,
    settings: Settings | None = None,
    pairs: bool = True,
    split: float | str | dt.date = SPLIT,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool | Advance = True,
    **changes: Any,
) -> ScanResult:
    """Rank instruments and their pairs on an early period, and score them on the later one.

    universe: a folder, a wide or long file or DataFrame, or a list or dict of instruments.
    settings: how every candidate is traded. Further keywords change single ones.
    pairs: False leaves the pairs out.
    split: where the late period starts: a date, or the early period's share of the bars
        (of the median instrument, where they differ).
    workers, scheduler, progress: as for `study`.
    """
    chosen = with_changes(settings, changes)
    markets, unread = load_each(universe)
    if any(len(market.legs) > 1 for market in markets.values()):
        raise SettingsError("A scan forms the pairs itself. Give it single instruments.")
    if not markets:
        raise DataError(
            f"There is no instrument to scan. {next(iter(unread.values()), 'Give some.')}"
        )
    check_size(len(markets) + pairs * math.comb(len(markets), 2), "instruments and pairs")
    instruments = {name: market.legs[0] for name, market in markets.items()}
    work = Candidates(
        instruments, chosen, _split_time(split, [x.index for x in instruments.values()])
    )
    candidates: list[Candidate] = [(name,) for name in instruments]
    candidates += itertools.combinations(instruments, 2) if pairs else []

    size = min(max(_BATCH_BARS // max(map(len, instruments.values())), 1), _BATCH_CANDIDATES)
    batches = [candidates[i : i + size] for i in range(0, len(candidates), size)]
    results: dict[Candidate, Any] = {}
    with (
        reporting(progress, "Scan") as advance,
        closing(run_batches(work, batches, workers, scheduler)) as finished,
    ):
        for batch in finished:
            results |= batch
            advance(len(results), len(candidates))

    measured = {each: results[each] for each in candidates if isinstance(results[each], dict)}
    failures = _failures(candidates, results) | unread
    if failures:
        first = "The first is {}: {}".format(*next(iter(failures.items())))
        if not measured:
            raise DataError(f"Nothing could be scanned. {first}")
        message = f"{len(failures):,} left out of the scan, and the rest went on. {first}"
        warnings.warn(message, OUExitsWarning, stacklevel=2)
    notes = [note for market in markets.values() for note in market.notes]
    return ScanResult(_ranked(measured), failures, work.split, chosen, notes)


def _failures(candidates: list[Candidate], results: dict[Candidate, Any]) -> dict[str, str]:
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


def _ranked(measured: dict[Candidate, dict[str, Any]]) -> pd.DataFrame:
    """Those selected come first, by forecast Sharpe; the rest follow by their evidence."""
    table = pd.DataFrame(measured.values())
    table["market"] = ["/".join(each) for each in measured]
    table["a"] = [each[0] for each in measured]
    table["b"] = [each[1] if len(each) == 2 else None for each in measured]
    table["reverting_leg"] = [_reverting_leg(each, measured) for each in measured]
    table["corrected_pvalue"] = holm(table["pvalue"].to_numpy())
    own_merit = table["reverting_leg"].isna()
    table["selected"] = selected = own_merit & (table["corrected_pvalue"] <= LEVEL)
    late = pd.Series(
        holm(table["late_pvalue"][selected].fillna(1.0).to_numpy()), table.index[selected]
    )
    enough = table["late_trades"] >= MIN_TRADES
    table["confirmed"] = enough & (late.reindex(table.index) <= LEVEL)
    forecast = table["forecast_sharpe"].where(selected).fillna(-math.inf)
    order = np.lexsort((table["tau"], table["pvalue"], -forecast, ~own_merit, ~selected))
    table = table.iloc[order][_COLUMNS.split()].reset_index(drop=True)
    table.insert(0, "rank", table.index + 1)
    return table


def _reverting_leg(candidate: Candidate, measured: dict[Candidate, dict[str, Any]]) -> str | None:
    """The leg that explains a pair's evidence: what reverts alone does so against anything."""
    tau = measured[candidate]["tau"]
    for name in candidate if len(candidate) == 2 else ():
        leg = measured.get((name,))
        if leg and leg["pvalue"] <= LEVEL and tau > leg["tau"] - _ADDS_EVIDENCE:
            return name
    return None
