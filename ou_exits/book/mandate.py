"""What a book may trade and on what terms, from what its user wrote."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ou_exits._compiled.records import Array
from ou_exits.book.naming import named_spread, position_of
from ou_exits.errors import SettingsError
from ou_exits.instruments import TERMS, Instrument, Spread
from ou_exits.selection.groups import group_numbers
from ou_exits.settings import Settings
from ou_exits.trading.records import Terms

_MOST_LOTS = 100  # fixed weights that take more to come out whole are rounded leg by leg


class Mandate(NamedTuple):
    """Spreads, in the order of their names, and each of the market's instruments' terms."""

    spreads: tuple[Spread, ...]
    instruments: tuple[Instrument, ...]
    groups: tuple[int, ...] = ()  # by instrument, where there are no spreads and the book chooses


def single_mandate(names: Sequence[str], settings: Settings) -> Mandate:
    """A backtest's: all the instruments as one spread."""
    legs, weights = len(names), None
    if settings.hedge != "rolling" and legs != 2:
        _refuse_for(legs, "hedge", settings.hedge)
    if legs == 1 or settings.hedge != "rolling":
        weights = (1.0,) if legs == 1 else (1.0, -float(settings.hedge))
    spread = Spread("/".join(names), tuple(range(legs)), weights)
    return _checked(Mandate((spread,), (Instrument(),) * legs), settings)


def mandate_for(
    names: Sequence[str],
    settings: Settings,
    spreads: Iterable[Any],
    instruments: Mapping[str, Any] | None = None,
    groups: Any = None,
) -> Mandate:
    """A portfolio's, from the `spreads=`, `instruments=` and `groups=` of `ox.portfolio`."""
    terms = [Instrument()] * len(names)
    for name, given in (instruments or {}).items():
        if not isinstance(given, Instrument | Mapping):
            raise SettingsError(f"The terms of {name!r} must be an Instrument(...), not {given!r}.")
        own = given if isinstance(given, Instrument) else Instrument(**given)
        terms[position_of(name, names, "There are terms for")] = own
    found = sorted(named_spread(each, names) for each in spreads)
    if not found:
        return _choosing(Mandate((), tuple(terms), group_numbers(groups, names)), settings)
    if groups is not None:
        raise SettingsError(
            "groups confine the spreads that a book chooses. Leave out the groups, or the spreads."
        )
    for first, second in pairwise(found):
        if first.name == second.name:
            raise SettingsError(f"The spread {first.name} is given twice. Name it once.")
    if settings.hedge != "rolling" and any(len(each.legs) != 2 for each in found):
        raise SettingsError(
            "hedge fixes the ratio of pairs, and not all these spreads are pairs. Give fixed "
            'weights with the spread itself, as {"A": 1, "B": -0.6} or --spread A=1/B=-0.6.'
        )
    multipliers = terms_for(Mandate(tuple(found), tuple(terms)), settings)["multiplier"]
    weighted = tuple(_weighted(each, multipliers, settings) for each in found)
    return _checked(Mandate(weighted, tuple(terms)), settings)


def _choosing(mandate: Mandate, settings: Settings) -> Mandate:
    """Refuse a setting that describes one spread, where the book is to choose many."""
    for name, default in (("hedge", "rolling"), ("kappa", None), ("monitor", "close")):
        if (value := getattr(settings, name)) != default:
            raise SettingsError(
                f"{name}={value!r} cannot hold for spreads that the book chooses. Leave it out, "
                "or name the spreads."
            )
    terms_for(mandate, settings)
    return mandate


def _weighted(spread: Spread, multipliers: np.ndarray, settings: Settings) -> Spread:
    if len(spread.legs) == 1:
        return spread._replace(weights=(1.0,))
    if spread.contracts is None:
        fixed = settings.hedge != "rolling"
        return spread._replace(weights=(1.0, -float(settings.hedge)) if fixed else None)
    if settings.log_prices:
        raise SettingsError(
            f"The weights of {spread.name} are in contracts, which log prices cannot hold. Turn "
            "log_prices off, or let the weights be estimated."
        )
    money = np.array(spread.contracts) * multipliers[list(spread.legs)]
    return spread._replace(weights=tuple((money / money[0]).tolist()))


def _checked(mandate: Mandate, settings: Settings) -> Mandate:
    """Refuse a setting that a spread cannot honour."""
    if settings.tick_size and all(len(spread.legs) > 1 for spread in mandate.spreads):
        raise SettingsError("tick_size needs one instrument: a spread has no tick. Leave it at 0.")
    for spread in mandate.spreads:
        if settings.monitor == "intrabar" and len(spread.legs) > 1:
            raise SettingsError(
                'monitor="intrabar" needs one instrument: the highs and lows of the legs do not '
                f'give those of the spread {spread.name}. Use monitor="close".'
            )
        if settings.known_process and spread.weights is None:
            raise SettingsError(
                "Known kappa, mean and sigma describe one spread. Give a fixed hedge, or weights."
            )
    terms_for(mandate, settings)
    return mandate


def _refuse_for(legs: int, name: str, value: Any) -> None:
    given = len(value) if isinstance(value, tuple) else 2
    kind = "a pair" if given == 2 else f"a spread of {given} legs"
    found = "is one instrument" if legs == 1 else f"are {legs} legs"
    raise SettingsError(
        f"{name}={value} describes {kind}, but there {found}. Change the legs or the setting."
    )


def terms_for(mandate: Mandate, settings: Settings) -> Array[Terms]:
    """Each instrument's terms: its own, or else the settings'."""
    terms = Terms.zeros(len(mandate.instruments))
    terms["shortable"] = 1
    for name in TERMS:
        if not isinstance(value := getattr(settings, name), tuple):
            terms[name] = value
        elif len(mandate.spreads) != 1:
            raise SettingsError(
                f"{name}={value} is by leg, which needs a single spread. In a portfolio, give "
                f'instruments={{"NAME": Instrument({name}=...)}}.'
            )
        elif len(value) != len(legs := mandate.spreads[0].legs):
            _refuse_for(len(legs), name, value)
        else:
            terms[name] = value[0]
            terms[name][list(legs)] = value
    for n, instrument in enumerate(mandate.instruments):
        for name, own in vars(instrument).items():
            if own is not None:
                terms[name][n] = own
    return terms


def whole_lot(spread: Spread, terms: Array[Terms]) -> float:
    """The least size of the first leg at which fixed contracts are all whole lots; or 0."""
    if spread.contracts is None:
        return 0.0
    lots = terms["lot_size"][list(spread.legs)].tolist()
    steps = [
        Fraction(str(lot)) / abs(Fraction(str(count)))
        for lot, count in zip(lots, spread.contracts, strict=True)
        if lot
    ]
    if not steps:
        return 0.0
    units = Fraction(
        math.lcm(*(step.numerator for step in steps)),
        math.gcd(*(step.denominator for step in steps)),
    )
    return float(units * Fraction(str(spread.contracts[0]))) * (units <= _MOST_LOTS * max(steps))
