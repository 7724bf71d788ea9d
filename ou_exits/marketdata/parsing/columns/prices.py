"""Which columns hold the prices, and of which instruments."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ou_exits.errors import DataError, suggest
from ou_exits.marketdata.options import ReadOptions
from ou_exits.marketdata.parsing.columns.bar_shape import (
    Roles,
    form_bars,
    infer_range,
    infer_roles,
    looks_like_volume,
    range_holds,
)
from ou_exits.marketdata.parsing.columns.numerals import decimal_marks, is_missing
from ou_exits.marketdata.parsing.columns.vocabulary import NUMBER_ROLES, RANGE_ROLES, Label, fold
from ou_exits.marketdata.parsing.table import Cells, NoBarsError, Table, sample

PRICE_OPTION = "--price (price=)"
_LETTER_NAMES = {"o", "h", "l", "c"}
_HINT_OF_VOLUME = re.compile(r"qty|quant|size|shares|units|lots|traded|menge|vol(?!at)", re.I)
_NO_VOLUME = re.compile(
    r"inter|\boi\b|div|split|spread|range|ret|volat|rate|%|signal|atr|rsi", re.I
)


@dataclass(frozen=True)
class PriceColumns:
    """The columns of one instrument. The name is empty if the table holds no other."""

    name: str
    roles: Roles
    inferred: tuple[str, ...] = ()  # the roles that were told by values, not by names
    volumes: tuple[int, ...] = ()  # columns that may be the volume, where none was taken


def find_instruments(
    table: Table, taken: set[int], options: ReadOptions, newest_first: bool
) -> list[PriceColumns]:
    """The instruments in the columns that are not `taken` by times and symbols."""
    labels, price = _usable_labels(table, taken, options.symbol), options.price
    if not table.has_header:
        numeric = [at for at in labels if _holds_numbers(table, at)]
        roles = infer_roles(table, numeric, newest_first)
        if roles and price is None:
            is_usual = sorted(roles, key=roles.__getitem__)[:4] == [*RANGE_ROLES, "close"]
            return [PriceColumns("", roles, () if is_usual else tuple(roles))]
        labels |= {at: replace(labels[at], role=role) for role, at in roles.items()}
    if price is not None:
        instruments = _chosen_by_user(table, labels, str(price))
    elif _heads_a_column(table, labels, options.symbol):
        numeric = [at for at in labels if _holds_numbers(table, at)]
        return [PriceColumns(labels[at].text, {"close": at}) for at in numeric]
    else:
        instruments = _named(table, labels) or _one_per_column(table, labels)
    if len(instruments) > 1:
        under: dict[str, dict[int, Label]] = {}
        for at, label in labels.items():
            under.setdefault(label.qualifier, {})[at] = label
        return [
            _with_volume(table, own, each) if each.roles["close"] in own else each
            for each in instruments
            for own in [under.get(each.name, {})]
        ]
    return [_with_volume(table, labels, _with_range(table, labels, instruments[0], newest_first))]


def _heads_a_column(table: Table, labels: dict[int, Label], symbol: str | None) -> bool:
    """Whether the user's symbol, such as LOW or Value, is a column of a table that has no bars."""
    texts = [fold(label.text) for label in labels.values()]
    if symbol is None or texts.count(fold(str(symbol))) != 1 or len(set(texts)) < len(texts):
        return False
    if any(label.role in ("close", "adjusted") and not label.rank for label in labels.values()):
        return False
    return not any(range_holds(table, each.roles) for each in _named(table, labels))


def _named(table: Table, labels: dict[int, Label]) -> list[PriceColumns]:
    """An instrument for each ticker that has a column named as a close."""
    closes = [label for label in labels.values() if label.role in ("close", "adjusted")]
    qualifiers = list(dict.fromkeys(label.qualifier for label in closes))
    plain = [label for label in closes if label.role == "close"] or closes
    if len({label.qualifier for label in plain}) == 1:
        qualifiers = [plain[0].qualifier]
    elif any(not x.qualifier and x.rank == min(y.rank for y in plain) for x in plain):
        qualifiers = [""]  # beside "Close", "Close SPY" is an extra
    alone = len(qualifiers) == 1
    instruments = [PriceColumns(each, _roles(table, labels, each, alone)) for each in qualifiers]
    if any(not label.rank for label in closes):
        return instruments
    if any(range_holds(table, each.roles) for each in instruments):
        return instruments
    # "Gold price" and the ticker SON may be series among others, and "Value" a turnover.
    doubtful = any({"high", "low"} <= each.roles.keys() for each in instruments) or all(
        label.qualifier or _may_be_ticker(label) for label in closes
    )
    return [] if doubtful and _unknown_numbers(table, labels) else instruments


def _may_be_ticker(label: Label) -> bool:
    return label.decimal_comma and bool(re.fullmatch("[A-Z]{2,4}", label.text))


def _with_range(
    table: Table, labels: dict[int, Label], instrument: PriceColumns, newest_first: bool
) -> PriceColumns:
    """Look further for the open, high and low that a lone instrument lacks."""
    roles = instrument.roles
    if set(RANGE_ROLES) <= roles.keys():
        return instrument
    if labels[roles["close"]].role in ("close", "adjusted", None):
        spare = {role: [at for at in labels if labels[at].role == role] for role in RANGE_ROLES}
        found = {role: columns[0] for role, columns in spare.items() if len(columns) == 1}
        roles = found | roles if range_holds(table, found | roles) else roles
    unknown = [at for at in _unknown_numbers(table, labels) if at not in roles.values()]
    inferred = infer_range(table, roles, unknown, newest_first)
    return PriceColumns(instrument.name, roles | inferred, tuple(inferred))


def _with_volume(table: Table, labels: dict[int, Label], instrument: PriceColumns) -> PriceColumns:
    """Look further for a volume, since without one every bar counts as traded."""
    roles = instrument.roles
    if "volume" in roles or labels[roles["close"]].role is None:
        return instrument
    spare = [
        at
        for at in _unknown_numbers(table, labels)
        if at not in roles.values() and not _NO_VOLUME.search(labels[at].text)
    ]
    named = [at for at in spare if _HINT_OF_VOLUME.search(labels[at].text)]
    likely = [at for at in spare if looks_like_volume(table, at, roles["close"])]
    found = [at for at in likely if at in named] or likely
    if len(found) != 1:
        return replace(instrument, volumes=tuple(found or named))
    return PriceColumns(
        instrument.name, roles | {"volume": found[0]}, (*instrument.inferred, "volume")
    )


def _usable_labels(table: Table, taken: set[int], symbol: str | None) -> dict[int, Label]:
    labels = {
        at: label
        for at, label in enumerate(table.labels)
        if at not in taken and label.role != "index"
    }
    letters = {x.role or "": at for at, x in labels.items() if x.text.lower() in _LETTER_NAMES}
    asked_for = str(symbol).lower() in _LETTER_NAMES
    if len(letters) < len(_LETTER_NAMES) or asked_for or not form_bars(table, letters):  # tickers
        labels |= {
            at: Label(x.text) for at, x in labels.items() if re.fullmatch("[A-Za-z]", x.text)
        }
    return labels


def _is_numeric(cells: Cells) -> bool:
    if isinstance(cells, pd.DatetimeIndex):
        return False
    some = sample(cells, 20)
    if cells.dtype.kind in "fiu":
        return some.size > 0
    texts = [text for cell in some if not is_missing(text := str(cell))]
    if not texts:
        texts = [text for cell in pd.unique(cells)[:20] if not is_missing(text := str(cell))]
    return bool(texts) and 2 * sum(bool(decimal_marks(text)) for text in texts) >= len(texts)


def _holds_numbers(table: Table, at: int) -> bool:
    """Numbers other than a count of the rows."""
    cells, name = table.columns[at], table.labels[at].text
    if not _is_numeric(cells):
        return False
    unnamed = re.fullmatch(r"|Unnamed: \d+|index|id|no?\.?|#", name, re.I)
    if len(table.columns) < 3 or not (at < 2 and unnamed if table.has_header else at == 0):
        return True
    return not (np.abs(np.diff(pd.to_numeric(cells[:20], errors="coerce"))) == 1).all()


def _unknown_numbers(table: Table, labels: dict[int, Label]) -> list[int]:
    return [at for at, label in labels.items() if label.role is None and _holds_numbers(table, at)]


def _roles(table: Table, labels: dict[int, Label], qualifier: str, alone: bool) -> Roles:
    """The columns of one ticker. Without a plain close, the adjusted ones stand for the plain."""
    plain = {at: label for at, label in labels.items() if not label.adjusted}
    roles = _best_columns(table, plain, qualifier, alone)
    if "close" in roles:
        return roles
    roles["close"] = roles["adjusted"]
    if not range_holds(table, roles):
        roles = {role: at for role, at in roles.items() if role not in RANGE_ROLES}
    adjusted = {at: label for at, label in labels.items() if label.adjusted}
    return roles | _best_columns(table, adjusted, qualifier, alone)


def _best_columns(table: Table, labels: dict[int, Label], qualifier: str, alone: bool) -> Roles:
    roles = {}
    for role in NUMBER_ROLES:
        found = [at for at, x in labels.items() if x.role == role and x.qualifier == qualifier]
        if not found and alone:
            found = [at for at, x in labels.items() if x.role == role and not x.qualifier]
        if not found and alone and role == "volume":
            found = [at for at, x in labels.items() if x.role == role]
        if len(found) > 1:
            found = [at for at in found if _is_filled(table.columns[at], role)] or found[:1]
        if found:
            best = [at for at in found if labels[at].rank == min(labels[x].rank for x in found)]
            if role == "close":
                _refuse_rivals(table, best)
            roles[role] = best[0]
    return roles


def _is_filled(cells: Cells, role: str) -> bool:
    if role == "volume" and isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu":
        return bool(sample(cells).any())
    return _is_numeric(cells)


def _refuse_rivals(table: Table, rivals: list[int]) -> None:
    first = pd.Series(table.columns[rivals[0]]) if len(rivals) > 1 else None
    if first is not None and not all(first.equals(pd.Series(table.columns[at])) for at in rivals):
        shown = ", ".join(f"{table.labels[at].text!r} (column {at + 1})" for at in rivals[:8])
        raise DataError(
            f"{table.source} has several columns that could be the close: {shown}. "
            f"Choose one by name or number with {PRICE_OPTION}."
        )


def _one_per_column(table: Table, labels: dict[int, Label]) -> list[PriceColumns]:
    numeric = [at for at in labels if _holds_numbers(table, at)]
    if not numeric:
        raise NoBarsError(f"{table.source} has dates but no column of prices. Check the file.")
    roles = {at: None if _may_be_ticker(labels[at]) else labels[at].role for at in numeric}
    volumes = [at for at in numeric if roles[at] == "volume"]
    prices = [at for at in numeric if roles[at] not in ("volume", "change")]
    ranges = sum(roles[at] in RANGE_ROLES for at in prices)
    if len(prices) == 1 and not ranges:
        columns = {"close": prices[0], **({"volume": volumes[0]} if volumes else {})}
        return [PriceColumns(labels[prices[0]].text if table.has_header else "", columns)]
    names = [labels[at].text for at in prices]
    is_wide = len(set(names)) == len(names) > 1 and (ranges < 2 or 4 * ranges < len(prices))
    if is_wide and table.has_header:
        return [PriceColumns(labels[at].text, {"close": at}) for at in prices]
    shown = ", ".join(labels[at].text or f"column {at + 1}" for at in numeric[:20])
    raise DataError(
        f"Cannot tell which column of {table.source} is the price: "
        f"{'none is named as a close' if table.has_header else 'it has no header'}. "
        f"Choose from {shown} with {PRICE_OPTION}."
    )


def _chosen_by_user(table: Table, labels: dict[int, Label], price: str) -> list[PriceColumns]:
    fields = {at: x.text.replace(x.qualifier, "", 1) for at, x in labels.items()}
    chosen = (
        [at for at, label in labels.items() if label.text == price]
        or [at for at, label in labels.items() if fold(label.text) == fold(price)]
        or [at for at, field in fields.items() if fold(field) == fold(price)]
        or [at for at in labels if str(at + 1) == price]
        or [at for at, label in labels.items() if label.role == price.lower()][:1]
    )
    if not chosen:
        names = [label.text for label in labels.values() if label.text]
        raise DataError(
            f"{table.source} has no column {price!r} for {PRICE_OPTION}. {suggest(price, names)}"
        )
    if len({labels[at].qualifier for at in chosen}) < len(chosen):
        _refuse_rivals(table, chosen)
    return [_built_around(table, labels, at, len(chosen) == 1) for at in chosen]


def _built_around(table: Table, labels: dict[int, Label], price: int, alone: bool) -> PriceColumns:
    """Open, high and low go with a close, but not with an open or an average chosen as price."""
    label = labels[price]
    closes = [
        at for at, x in labels.items() if x.role == "close" and x.qualifier == label.qualifier
    ]
    if label.role == "adjusted" and closes:
        return PriceColumns(
            label.qualifier, {**_roles(table, labels, label.qualifier, alone), "chosen": price}
        )
    others = {at: x for at, x in labels.items() if at not in closes}
    roles = _roles(table, {**others, price: replace(label, role="close")}, label.qualifier, alone)
    has_own_range = len(closes) < 2 or len({labels[at].rank for at in closes}) == len(closes)
    if not (label.role == "close" and has_own_range) and (label.role or closes):
        roles = {role: at for role, at in roles.items() if role in ("close", "volume")}
    name = label.qualifier or ("" if label.role or closes or not table.has_header else label.text)
    return PriceColumns(name, {**roles, "chosen": price})
