"""Spreads as users write them: "VIX", ("EWA", "EWC"), {"RB": 2, "CL": -3}, or "RB=2/CL=-3"."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ou_exits.errors import DataError, SettingsError, suggest
from ou_exits.estimators.unit_root import MAX_SERIES
from ou_exits.instruments import Spread
from ou_exits.marketdata.reading import matches
from ou_exits.settings.kinds import Number, checked

_WEIGHTED = re.compile(r"(.+)=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)")
_FORMS = 'Write "VIX", ("EWA", "EWC"), or {"RB": 2, "HO": 1, "CL": -3} for fixed contracts.'


def _known(text: str, names: Sequence[str]) -> bool:
    return text.strip().casefold() in map(str.casefold, names)


def position_of(name: Any, names: Sequence[str], subject: str) -> int:
    """The place of an instrument among `names`. An error starts with `subject`."""
    if name in names:
        return names.index(name)
    if not (found := matches(names, str(name).strip())):
        raise DataError(f"{subject} {name!r}, which the prices lack. {suggest(name, names)}")
    return names.index(found[0])


def spread_list(spreads: Any) -> list[Any]:
    """A user's `spreads=` as a list, which is empty where the book is to choose its own."""
    if spreads is None:
        return []
    if isinstance(spreads, str | Mapping):
        return [spreads]
    if not isinstance(spreads, Iterable) or not (given := list(spreads)):
        raise SettingsError(f"spreads must list some spreads, or be left out, not {spreads!r}.")
    return given


def leg_names(spreads: Iterable[Any], known: Sequence[str]) -> list[str]:
    """Every instrument that the spreads name, as they spell it."""
    return list({str(name).strip(): 0 for each in spreads for name, _ in _parts(each, known)})


def named_spread(given: Any, names: Sequence[str]) -> Spread:
    """The spread among the instruments `names`, with its contracts but no weights yet."""
    parts = _parts(given, names)
    subject = f"The spread {given!r} has"
    legs = [position_of(name, names, subject) for name, _ in parts]
    if all(count is None for _, count in parts):
        spread = _estimated(given, legs, names)
    elif any(count is None for _, count in parts):
        raise SettingsError(f"{subject} weights for some legs only. Give all, or none.")
    else:
        counts = [checked(f"The weight of {n} in {given!r}", Number(), c) for n, c in parts]
        spread = _fixed(given, legs, counts, names)
    if spread.contracts is None and len(legs) > MAX_SERIES:
        raise SettingsError(
            f"{subject} {len(legs)} legs, and weights can be estimated for at most {MAX_SERIES}. "
            "Drop some, or give fixed weights."
        )
    return spread


def _estimated(given: Any, legs: list[int], names: Sequence[str]) -> Spread:
    leg, times = Counter(legs).most_common(1)[0]
    if times > 1:
        raise SettingsError(
            f"The spread {given!r} has {names[leg]} twice, so its weights cancel. Name each once."
        )
    return Spread("/".join(names[leg] for leg in legs), tuple(legs), None)


def _fixed(given: Any, legs: list[int], counts: list[float], names: Sequence[str]) -> Spread:
    """Longs come first, then by name, so that the order of a dict's keys changes nothing."""
    totals = dict.fromkeys(legs, 0.0)
    for leg, count in zip(legs, counts, strict=True):
        totals[leg] += count
    if nothing := [names[leg] for leg, count in totals.items() if count == 0.0]:
        raise SettingsError(
            f"In the spread {given!r} the weights of {', '.join(nothing)} cancel, or are 0. "
            "Give each leg one weight other than 0."
        )
    if len(totals) == 1:
        return Spread(names[legs[0]], (legs[0],), None)
    sign = 1.0 if max(totals.values()) > 0.0 else -1.0
    order = sorted(totals, key=lambda leg: (sign * totals[leg] < 0.0, names[leg]))
    contracts = tuple(sign * totals[leg] for leg in order)
    name = "/".join(f"{names[n]}={count:.10g}" for n, count in zip(order, contracts, strict=True))
    return Spread(name, tuple(order), None, contracts)


def _parts(given: Any, names: Sequence[str]) -> list[tuple[Any, Any]]:
    """Each leg's name, and its weight or None."""
    if isinstance(given, str):
        parts = _split(given, names)
    elif isinstance(given, Mapping):
        parts = [(name, "none" if count is None else count) for name, count in given.items()]
    else:
        parts = [(name, None) for name in given] if isinstance(given, list | tuple) else []
    if not parts:
        raise SettingsError(f"{given!r} is no spread. {_FORMS}")
    return parts


def _split(text: str, names: Sequence[str]) -> list[tuple[Any, Any]]:
    """Names may hold / and = themselves, as BTC/USDT and CL=F do: the longest known one wins."""

    def leg(piece: str) -> tuple[str, float | None]:
        found = _WEIGHTED.fullmatch(piece.strip()) if not _known(piece, names) else None
        return (found[1], float(found[2])) if found else (piece, None)

    pieces, parts = text.split("/"), []
    while pieces:
        joined = (leg("/".join(pieces[:end])) for end in range(len(pieces), 1, -1))
        known = next((each for each in joined if _known(each[0], names)), None)
        parts.append(known or leg(pieces[0]))
        del pieces[: parts[-1][0].count("/") + 1]
    return parts
