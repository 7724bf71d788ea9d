"""Trials: one setting on one market, run once for all the folds."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ou_exits.book.observer import observer_key
from ou_exits.book.run import Run
from ou_exits.book.tape import FIELDS, check_market, seconds
from ou_exits.engine.runner import Calibrated, calibrate_market, run_calibrated, run_fast
from ou_exits.marketdata import Market
from ou_exits.settings import Settings
from ou_exits.studies.parallel.workers import failure
from ou_exits.studies.search.periods import Subject, alike_in_calibration
from ou_exits.studies.search.space import Space
from ou_exits.studies.search.sums import period_sums

_BATCH_SETTINGS = 64
_OPENING_BATCHES = 2  # of one setting each: they run before other processes are called in
_BATCH_BARS = 50_000_000  # a batch is kept under this many bars of spreads, to be saved soon
_CHOOSING = (
    1000  # bars of a named spread that take as long as a bar of an instrument to choose from
)
_KEPT_BARS = 2_000_000  # of a book's spreads, at about 300 bytes each; a larger one shares no fits


class Batch(NamedTuple):
    market: int
    settings: list[int]


class Finished(NamedTuple):
    """A batch's period sums and its failures, by setting."""

    market: int
    sums: dict[int, np.ndarray]
    errors: dict[int, str]


def _digest(market: Market) -> str:
    """Part of the store's format: a hash of the stamps, their zone and the prices."""
    index = market.legs[0].index
    digest = hashlib.sha256(str(index.tz).encode() + seconds(index).astype("<f8").tobytes())
    for leg in market.legs:
        digest.update(leg[["open", "high", "low", "close"]].to_numpy("<f8").tobytes("F"))
    return digest.hexdigest()


def _volume_digest(market: Market) -> str:
    digest = hashlib.sha256()
    for leg in market.legs:
        digest.update(leg.reindex(columns=FIELDS[4:]).fillna(-1.0).to_numpy("<f8").tobytes("F"))
    return digest.hexdigest()


class Trials:
    """Every market and setting of a study. Workers get a copy and run batches of it."""

    def __init__(self, subjects: list[Subject], base: Settings, space: Space) -> None:
        self.subjects, self.base, self.space = subjects, base, space
        self._latest: tuple[Any, Calibrated] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Trials, (self.subjects, self.base, self.space)

    def settings(self, setting: int) -> Settings:
        return self.base.replace(**self.space.changes(setting))

    def description(self) -> dict[str, Any]:
        """All that the period sums depend on, for a store to tell this study from another."""
        space = json.dumps([self.space.names, self.space.rows]).encode()
        return {
            "data": [_digest(subject.market) for subject in self.subjects],
            "volumes": [_volume_digest(subject.market) for subject in self.subjects],
            "books": [subject.book_arguments() for subject in self.subjects],
            "settings": self.base.to_dict(),
            "given": sorted(self.base.given),
            "space": hashlib.sha256(space).hexdigest(),
            "edges": [subject.edges.tolist() for subject in self.subjects],
        }

    def by_calibration(self, settings: Iterable[int]) -> list[int]:
        """The settings, with those that share a calibration next to each other."""
        groups = alike_in_calibration(self.space, settings)
        return [setting for group in groups.values() for setting in group]

    def batches(self, wanted: np.ndarray) -> list[Batch]:
        """The trials with `wanted[market, setting]`, in an order that saves calibrating again."""
        order = np.array(self.by_calibration(range(len(self.space))))
        batches: list[Batch] = []
        for market, subject in enumerate(self.subjects):
            book, bars = subject.book, int(subject.edges[-1])
            width = (10 * len(book.spreads) or _CHOOSING * len(book.instruments)) if book else 1
            size = min(max(_BATCH_BARS // (bars * width), 1), _BATCH_SETTINGS)
            todo = order[wanted[market, order]].tolist()
            if not batches:
                batches += [Batch(market, [setting]) for setting in todo[:_OPENING_BATCHES]]
                del todo[:_OPENING_BATCHES]
            batches += [Batch(market, todo[i : i + size]) for i in range(0, len(todo), size)]
        return batches

    def run(self, batch: Batch) -> Finished:
        """Run a batch without the forecast, keeping only each trial's period sums."""
        subject, finished = self.subjects[batch.market], Finished(batch.market, {}, {})
        allowed = set()
        for setting in batch.settings:
            try:
                settings = self.settings(setting)
                if (needs := (settings.log_prices, settings.monitor)) not in allowed:
                    check_market(subject.market, settings)
                    allowed.add(needs)
                run = self.trade(batch.market, settings, forecast=False)
                finished.sums[setting] = period_sums(run, subject.edges)
            except Exception as error:  # whatever it is, the other settings go on
                finished.errors[setting] = failure(error)
        return finished

    def trade(self, market: int, settings: Settings, forecast: bool) -> Run:
        """One run that is flat at every period's end. The latest calibration is used if it fits."""
        subject = self.subjects[market]
        mandate, edges = subject.mandate(settings), subject.edges.tolist()
        if subject.book and not 0 < len(mandate.spreads) * edges[-1] <= _KEPT_BARS:
            return run_fast(subject.market, settings, forecast, mandate, boundaries=edges)
        key = market, mandate.spreads, observer_key(settings)
        latest = self._latest  # read once: a Dask worker's threads share this object
        if latest is None or latest[0] != key:
            self._latest = latest = None
            self._latest = latest = key, calibrate_market(subject.market, settings, edges, mandate)
        return run_calibrated(latest[1], settings, forecast)

    def forget(self) -> None:
        """Let go of the latest calibration, which is large."""
        self._latest = None
