"""What a study trades, and the periods that its bars are cut into."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ou_exits.book.mandate import Mandate, mandate_for, single_mandate
from ou_exits.book.observer import observer_settings
from ou_exits.engine.boundaries import session_bars
from ou_exits.errors import DataError, OUExitsError
from ou_exits.instruments import Instrument
from ou_exits.marketdata import Market
from ou_exits.settings import Settings
from ou_exits.studies.search.options import SearchOptions
from ou_exits.studies.search.space import Space
from ou_exits.studies.warm_up import warm_up_bars

_PLAIN = vars(Instrument())


class Subject(NamedTuple):
    """One market of a study. `book` is a portfolio's mandate, or None for a single spread."""

    name: str
    market: Market
    book: Mandate | None
    edges: np.ndarray  # the first bar of each period, then the number of bars
    refused: dict[int, str]  # why some settings cannot be tried on it

    def mandate(self, settings: Settings) -> Mandate:
        """What these settings trade. Fixed weights and refusals depend on them."""
        if self.book is None:
            return single_mandate(self.market.names, settings)
        own = self.book_arguments() or {}
        mandate = mandate_for(self.market.names, settings, own["spreads"] or (), own["instruments"])
        return mandate._replace(groups=self.book.groups)

    def book_arguments(self) -> dict[str, Any] | None:
        """A portfolio's `spreads`, `instruments` and `groups`, as plain values."""
        if self.book is None:
            return None
        names, groups = self.market.names, self.book.groups
        terms = (
            {term: value for term, value in vars(own).items() if value != _PLAIN[term]}
            for own in self.book.instruments
        )
        return {
            "spreads": [spread.name for spread in self.book.spreads] or None,
            "instruments": {name: own for name, own in zip(names, terms, strict=True) if own},
            "groups": dict(zip(names, map(str, groups), strict=True)) if any(groups) else None,
        }


def alike_in_calibration(space: Space, settings: Iterable[int]) -> dict[tuple, list[int]]:
    """The settings, grouped by the names and values that their estimates and warm-up depend on.

    Only speed and the periods' start rest on this. A fit is shared by its `observer_key`.
    """
    read = observer_settings() | {"preset", "estimator", "reselect"}
    shared = [(i, name) for i, name in enumerate(space.names) if name in read]
    groups: dict[tuple, list[int]] = {}
    for setting in settings:
        row = space.rows[setting]
        groups.setdefault(tuple((name, row[i]) for i, name in shared), []).append(setting)
    return groups


def cut_into_periods(
    name: str,
    market: Market,
    book: Mandate | None,
    base: Settings,
    space: Space,
    options: SearchOptions,
) -> Subject:
    """Start the periods where the longest warm-up ends, so that all settings start level."""
    subject, longest = Subject(name, market, book, np.empty(0), {}), 2
    sessions: dict[tuple, np.ndarray] = {}
    for changes, members in alike_in_calibration(space, range(len(space))).items():
        try:
            settings = base.replace(**dict(changes))
            needed = warm_up_bars(settings, (book or subject.mandate(settings)).spreads)
            if (hours := (settings.session, settings.session_zone)) not in sessions:
                sessions[hours] = session_bars(market, settings)
        except OUExitsError:
            continue  # the trials will fail, and say why
        if 2 * needed <= len(counted := sessions[hours]):
            longest = max(longest, counted[needed - 1] + 1)
            continue
        wait = "window" if settings.estimator == "window" else "warm-up"
        reason = (
            f"A {wait} of {needed:,} bars needs at least {2 * needed:,}, and there are "
            f"{len(counted):,}. Give more bars{' or a shorter window' * (wait == 'window')}."
        )
        subject.refused.update(dict.fromkeys(members, reason))
    if len(subject.refused) == len(space):
        raise DataError(subject.refused[0])
    return subject._replace(edges=options.edges(len(market.legs[0]), longest))
