"""The strategy for one spread."""

from collections.abc import Sequence
from typing import Any

from ou_exits.backtrader.base import BookStrategy
from ou_exits.backtrader.brokers.terms import OwnTerms, in_settings
from ou_exits.backtrader.feed import name_of
from ou_exits.book.mandate import Mandate, single_mandate, terms_for
from ou_exits.book.naming import position_of
from ou_exits.errors import SettingsError
from ou_exits.estimators.unit_root import MAX_SERIES
from ou_exits.settings import Settings


class OUStrategy(BookStrategy):
    """Trades the mispricing of one feed, or of several as a spread.

    A subclass may override `allow_entry` and `adjust_plan`. If it overrides `next` or `prenext`,
    it calls `super()`.

    Parameters
    ----------
    legs : int, str or tuple, optional
        The feeds to trade, by position or name, such as ``(2, 0)`` or ``("EWA", "EWC")``. A number
        means the first so many. It is needed where the Cerebro has more than two.
    settings : Settings, optional
    **changes
        Single settings, laid over `settings`. The cash is the broker's.

    Examples
    --------
    >>> cerebro.addstrategy(OUStrategy, preset="adaptive", legs=("EWA", "EWC"))  # doctest: +SKIP
    """

    params = (("legs", None),)

    def _choose_feeds(self) -> tuple[list[Any], list[str]]:
        places = _places(self.p.legs, [name_of(feed) for feed in self.datas])
        feeds = [self.datas[place] for place in places]
        names = [name_of(feed) or f"leg{k + 1}" for k, feed in enumerate(feeds)]
        if len(set(names)) < len(names):
            names = [f"{name} {chr(ord('A') + k)}" for k, name in enumerate(names)]
        return feeds, names

    def _mandate(self, settings: Settings) -> Mandate:
        return single_mandate(self._names, settings)

    def _agree(self, settings: Settings, own: Sequence[OwnTerms]) -> tuple[Settings, Mandate]:
        agreed = in_settings(settings, terms_for(self._mandate(settings), settings), own)
        return agreed, self._mandate(agreed)

    def _shared_bars_only(self) -> bool:
        return True


def _places(legs: Any, names: list[str]) -> list[int]:
    """The positions of the feeds that `legs` means."""
    count = len(names)
    if not legs or isinstance(legs, int):
        if not 0 < (legs or count) <= (count if legs else 2):
            raise SettingsError(
                f"OUStrategy has {count} feeds with legs={legs}. It trades one feed or two, or "
                "those that legs names: legs=2 for the first two, or positions or names, such as "
                "legs=(2, 0). For many spreads, use OUPortfolio."
            )
        legs = range(legs or count)
    places = [
        _place(leg, names) for leg in (legs if isinstance(legs, list | tuple | range) else [legs])
    ]
    if len(set(places)) < len(places):
        raise SettingsError(f"legs={legs!r} has a feed twice, so its weights cancel. Name it once.")
    if len(places) > MAX_SERIES:
        raise SettingsError(
            f"Weights can be estimated for at most {MAX_SERIES} legs, not {len(places)}. Drop some."
        )
    return places


def _place(leg: Any, names: list[str]) -> int:
    if isinstance(leg, str):
        if names.count(leg) > 1:
            raise SettingsError(f"Several feeds are named {leg!r}. Use adddata(feed, name=...).")
        return position_of(leg, names, "legs has")
    if not (hasattr(leg, "__index__") and -len(names) <= leg < len(names)):
        raise SettingsError(
            f"legs has {leg!r}, which is no feed. Give names, or positions from 0 to "
            f"{len(names) - 1}."
        )
    return int(leg) % len(names)
