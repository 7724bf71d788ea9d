"""Numbers as people write them: 1,234.5 and 1.234,5, $12, (3.4), 65.59K, n/a."""

import math
import re
import unicodedata
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

MISSING = ("", ".", "-", "--", "null", "NULL", "NaN", "nan", "NA", "N/A", "n/a", "#N/A", "None")
_MISSING = re.compile(
    r"[\W_]*|#.*|[+-]?(inf|infinity|∞|nan)|\W*(null|none|nil|nat|missing|no data|n[./]?[acdv]"
    r"|k\.a|s/d|н/д|(bank |market )?holiday|(market )?closed|停牌)\W*",
    re.IGNORECASE,
)
_CURRENCY = (
    r"(?:[A-Z]{0,2}[$¢-¥₠-⃀฿]|[A-Z]{3}|USD[TC]|GBp|Rs\.?|Rp|kr\.?|Fr\.|zł|Kč|Ft|TL|p"
    r"|руб\.?|[円元원])"
)
_NUMBER = re.compile(
    rf"(?P<sign>[-+(]?) ?(?:{_CURRENCY} ?)?(?P<inner_sign>[-+(]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf" ?(?P<scale>(?<!\.)[kKMBTКМ万萬亿億])? ?(?:{_CURRENCY}|%)?(?P<last_sign>[-)]?)"
)
_SCALES = {"kKК": 3, "万萬": 4, "MМ": 6, "亿億": 8, "B": 9, "T": 12}
_EXPONENTS = {letter: f"e{power}" for letters, power in _SCALES.items() for letter in letters}
_GROUPED = r"[1-9]\d{{0,2}}(?:[{0}' ]\d{{2,3}})*[{0}' ]\d{{3}}"  # 1,234,567 or India's 12,34,567
_DIGITS = {
    ".": re.compile(rf"(?:\d*|{_GROUPED.format(',')})(?:\.\d*)?"),
    ",": re.compile(rf"(?:\d*|{_GROUPED.format('.')})(?:,\d*)?"),
}
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200e": "", "\u200f": ""})
_TO_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


def tidy(cell: str) -> str:
    """Without padding, full-width forms, or the quoting that keeps a spreadsheet's hands off."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES).replace("\ufeff", "")
    return cell.strip().removeprefix("=").strip("\"' \t")


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or holds a mark for "no value"."""
    return _MISSING.fullmatch(tidy(cell)) is not None


def decimal_marks(cell: str) -> str:
    """The decimal marks under which the cell is a number: ".", ",", ".," or none."""
    match = _NUMBER.fullmatch(tidy(cell))
    if not match:
        return ""
    if match["exponent"] and (mark := re.fullmatch(r"\d([.,])\d+", match["digits"])):
        return mark[1]
    return "".join(mark for mark, digits in _DIGITS.items() if digits.fullmatch(match["digits"]))


def parse_numbers(
    values: np.ndarray, decimal: str, scaled: bool = False
) -> tuple[np.ndarray, np.ndarray | None]:
    """Floats, NaN where there is none, and a mask of unreadable cells if there are any.

    `scaled` admits suffixes such as K and M.
    """
    if values.dtype.kind in "fiu":
        return values.astype(np.float64, copy=False), None
    codes, cells = pd.factorize(values)
    parsed = [_parse(cell, decimal, scaled) for cell in cells]
    floats = np.array([*parsed, math.nan], dtype=np.float64)[codes]  # code -1 is an empty cell
    if None not in parsed:
        return floats, None
    return floats, np.array([*(value is None for value in parsed), False])[codes]


def _parse(cell: object, decimal: str, scaled: bool) -> float | None:
    if not isinstance(cell, str):
        is_number = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
        return float(cell) if is_number else None  # type: ignore[arg-type]
    match = _NUMBER.fullmatch(tidy(cell))
    if not match:
        return math.nan if is_missing(cell) else None
    sign, inner_sign, digits, exponent, scale, last_sign = match.groups("")
    signs = sign + inner_sign + last_sign
    if signs not in ("", "+", "-", "()") or not _DIGITS[decimal].fullmatch(digits):
        return None
    if scale and (exponent or not scaled):
        return None
    value = float(digits.translate(_TO_PLAIN[decimal]) + _EXPONENTS.get(scale, exponent))
    return -value if signs in ("-", "()") else value
