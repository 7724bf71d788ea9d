"""The strategy for a book of spreads."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ou_exits.backtrader.base import BookStrategy
from ou_exits.backtrader.brokers.terms import OwnTerms
from ou_exits.backtrader.feed import name_of
from ou_exits.book.mandate import Mandate, mandate_for
from ou_exits.book.naming import leg_names, named_spread, position_of, spread_list
from ou_exits.errors import SettingsError
from ou_exits.settings import PORTFOLIO_DEFAULTS, Settings, for_choosing


class OUPortfolio(BookStrategy):
    """Trades many spreads in one account, as `ou_exits.portfolio` does. Feeds go by their names.

    It has the hooks of `OUStrategy`, where `plan.spread` says which spread is proposed.

    Parameters
    ----------
    spreads : list, optional
        Each is a name, a tuple of names, or a dict of fixed weights in contracts. Without any, the
        book chooses its own among all the feeds, from past bars.
    instruments : dict of Instrument, optional
        Terms by name, where they differ from the settings.
    groups : path or dict, optional
        Each instrument's group. The legs of a chosen spread come from one group.
    settings : Settings, optional
        Taken as it is, with its own preset. Without it the preset is "adaptive".
    **changes
        Single settings, laid over `settings`. The cash is the broker's.

    Examples
    --------
    >>> cerebro.addstrategy(OUPortfolio, spreads=[("EWA", "EWC"), "VIX"])  # doctest: +SKIP
    """

    params = (("spreads", None), ("instruments", None), ("groups", None))
    _defaults = PORTFOLIO_DEFAULTS

    def _asked(self) -> Settings:
        return for_choosing(super()._asked()) if self.p.spreads is None else super()._asked()

    def _choose_feeds(self) -> tuple[list[Any], list[str]]:
        every, self._spreads = [name_of(feed) for feed in self.datas], spread_list(self.p.spreads)
        counts = Counter(every)
        known = list(counts)
        if not self._spreads or known == [""] or len(known) == 1 < len(every):
            _check_names(known, counts)
        for spread in self._spreads:
            named_spread(spread, known)
        legs = {known[position_of(leg, known, "")] for leg in leg_names(self._spreads, known)}
        _check_names(names := sorted(legs or known), counts)
        self._terms = {
            name: terms
            for given, terms in (self.p.instruments or {}).items()
            if (name := known[position_of(given, known, "There are terms for")]) in names
        }
        return [self.datas[every.index(name)] for name in names], names

    def _mandate(self, settings: Settings) -> Mandate:
        return mandate_for(self._names, settings, self._spreads, self._terms, self.p.groups)

    def _agree(self, settings: Settings, own: Sequence[OwnTerms]) -> tuple[Settings, Mandate]:
        """Weights in contracts depend on the multipliers, so the mandate is made again."""
        settings, mandate = super()._agree(settings, own)
        terms = dict(zip(self._names, mandate.instruments, strict=True))
        return settings, mandate_for(self._names, settings, self._spreads, terms, self.p.groups)


def _check_names(names: Sequence[str], counts: Counter[str]) -> None:
    for name in names:
        if not name or counts[name] > 1:
            problem = f"{counts[name]} are named {name!r}" if name else "one has none"
            raise SettingsError(
                f"OUPortfolio tells feeds apart by name, and {problem}. "
                'Use cerebro.adddata(feed, name="EWA").'
            )
