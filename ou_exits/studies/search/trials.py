"""Trials: one setting on one market, run once for all the folds."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ou_exits.book.observer import observer_key, observer_settings
from ou_exits.book.run import Run
from ou_exits.book.tape import check_market, seconds
from ou_exits.engine.runner import Calibrated, calibrate_market, run_calibrated
from ou_exits.errors import DataError, OUExitsError
from ou_exits.estimators.base import SKIPPED
from ou_exits.marketdata import Market
from ou_exits.settings import Settings
from ou_exits.studies.parallel.workers import failure
from ou_exits.studies.search.plan import Plan
from ou_exits.studies.search.space import Space
from ou_exits.studies.search.sums import period_sums

_BATCH_SETTINGS = 64
_OPENING_BATCHES = 2  # of one setting each: they run before other processes are called in
_BATCH_BARS = 50_000_000  # a batch is kept under this many bars in all, to be saved soon


class Layout(NamedTuple):
    """A market, the edges of its periods, and why some settings cannot be tried on it."""

    name: str
    market: Market
    edges: np.ndarray
    refused: dict[int, str]


class Batch(NamedTuple):
    market: int
    settings: list[int]


class Finished(NamedTuple):
    """A batch's period sums and its failures, by setting."""

    market: int
    sums: dict[int, np.ndarray]
    errors: dict[int, str]


def lay_out(name: str, market: Market, base: Settings, space: Space, plan: Plan) -> Layout:
    """Start the periods where the longest window is full, so that all settings start level."""
    bars, longest, refused = len(market.legs[0]), 0, {}
    counted: dict[tuple[Any, Any], np.ndarray] = {}
    columns = (space.values(each, base) for each in ("window", "session", "session_zone"))
    for setting, (window, *hours) in enumerate(zip(*columns, strict=True)):
        if not isinstance(window, int) or window < 1:
            continue  # Settings will say what is wrong with it
        if (key := (hours[0], hours[1])) not in counted:
            counted[key] = _counted_bars(market, *key)
        if 2 * window <= len(counted[key]):
            longest = max(longest, counted[key][window - 1] + 1)
        else:
            refused[setting] = (
                f"A window of {window:,} bars needs at least {2 * window:,}, and there are "
                f"{len(counted[key]):,}. Give more bars or a shorter window."
            )
    if len(refused) == len(space):
        raise DataError(refused[0])
    return Layout(name, market, plan.edges(bars, max(longest, 2)), refused)


def _counted_bars(market: Market, session: Any, zone: Any) -> np.ndarray:
    """The numbers of the bars that go into a window: those in the session, if there is one."""
    everything = np.arange(len(market.legs[0]))
    if session is None:
        return everything
    try:
        chunk = calibrate_market(market, Settings(session=session, session_zone=zone)).chunk
    except OUExitsError:
        return everything  # the trial will fail, and say why
    return np.flatnonzero(chunk.signals["status"][:, 0] != SKIPPED)


def _digest(market: Market) -> str:
    """Part of the store's format: a hash of the stamps, their zone and the prices."""
    index = market.legs[0].index
    digest = hashlib.sha256(str(index.tz).encode() + seconds(index).astype("<f8").tobytes())
    for leg in market.legs:
        digest.update(leg[["open", "high", "low", "close"]].to_numpy("<f8").tobytes("F"))
    return digest.hexdigest()


class Trials:
    """Every market and setting of a study. Workers get a copy and run batches of it."""

    def __init__(self, layouts: list[Layout], base: Settings, space: Space) -> None:
        self.layouts, self.base, self.space = layouts, base, space
        self._latest: tuple[Any, Calibrated] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Trials, (self.layouts, self.base, self.space)

    def settings(self, setting: int) -> Settings:
        return self.base.replace(**self.space.changes(setting))

    def description(self) -> dict[str, Any]:
        """All that the period sums depend on, for a store to tell this study from another."""
        space = json.dumps([self.space.names, self.space.rows]).encode()
        return {
            "data": [_digest(layout.market) for layout in self.layouts],
            "settings": self.base.to_dict(),
            "space": hashlib.sha256(space).hexdigest(),
            "edges": [layout.edges.tolist() for layout in self.layouts],
        }

    def by_calibration(self, settings: Iterable[int]) -> list[int]:
        """The settings, with those that share a calibration next to each other."""
        read = observer_settings()
        shared = [i for i, name in enumerate(self.space.names) if name in read]
        groups: dict[Any, list[int]] = {}
        for setting in settings:
            row = self.space.rows[setting]
            groups.setdefault(tuple(row[i] for i in shared), []).append(setting)
        return [setting for group in groups.values() for setting in group]

    def batches(self, wanted: np.ndarray) -> list[Batch]:
        """The trials with `wanted[market, setting]`, in an order that saves calibrating again."""
        order = np.array(self.by_calibration(range(len(self.space))))
        batches: list[Batch] = []
        for market, layout in enumerate(self.layouts):
            size = min(max(_BATCH_BARS // int(layout.edges[-1]), 1), _BATCH_SETTINGS)
            todo = order[wanted[market, order]].tolist()
            if not batches:
                batches += [Batch(market, [setting]) for setting in todo[:_OPENING_BATCHES]]
                del todo[:_OPENING_BATCHES]
            batches += [Batch(market, todo[i : i + size]) for i in range(0, len(todo), size)]
        return batches

    def run(self, batch: Batch) -> Finished:
        """Run a batch without the forecast, keeping only each trial's period sums."""
        layout, finished = self.layouts[batch.market], Finished(batch.market, {}, {})
        allowed = set()
        for setting in batch.settings:
            try:
                settings = self.settings(setting)
                if (needs := (settings.log_prices, settings.monitor)) not in allowed:
                    check_market(layout.market, settings)
                    allowed.add(needs)
                run = self.trade(batch.market, settings, forecast=False)
                finished.sums[setting] = period_sums(run, layout.edges)
            except Exception as error:  # whatever it is, the other settings go on
                finished.errors[setting] = failure(error)
        return finished

    def trade(self, market: int, settings: Settings, forecast: bool) -> Run:
        """One run that is flat at every period's end. The latest calibration is used if it fits."""
        key = market, observer_key(settings)
        latest = self._latest  # read once: a Dask worker's threads share this object
        if latest is None or latest[0] != key:
            layout, self._latest, latest = self.layouts[market], None, None
            calibrated = calibrate_market(layout.market, settings, layout.edges.tolist())
            self._latest = latest = key, calibrated
        return run_calibrated(latest[1], settings, forecast)

    def forget(self) -> None:
        """Let go of the latest calibration, which is large."""
        self._latest = None
