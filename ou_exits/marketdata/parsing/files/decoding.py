"""From bytes in any encoding to UTF-8 with plain line ends."""

import codecs
import io
import re

from ou_exits.errors import DataError
from ou_exits.marketdata.notes import DataNote
from ou_exits.marketdata.parsing.columns.numerals import decimal_marks
from ou_exits.marketdata.parsing.columns.vocabulary import classify
from ou_exits.marketdata.parsing.dates.text import match_date

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1252", "utf-8", "cp1250", "cp1251", "cp1254", "gb18030", "cp932", "cp949", "cp950"),
    *("euc_jp", "iso8859_2", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256", "cp874", "mac_roman"),
)
_SAMPLE_BYTES = 8192
_BLOCK_BYTES = 2**20
_OPTION = "--encoding (encoding=)"


def detect_encoding(content: bytes, source: str, given: str | None) -> tuple[str, list[DataNote]]:
    """The encoding, and a note if it is a guess.

    A header is too short for statistics, so the code page that spells known column names wins.
    """
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding, []
    head = content[:_SAMPLE_BYTES]
    if given is not None and codecs.lookup(given).name != "utf-16":
        return given, []
    zeros = head[0::2].count(0), head[1::2].count(0)
    if max(zeros) > len(head) / 4 > 4 * min(zeros):
        return ("utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"), []
    if (fault := _first_not_utf8(content)) >= 0:
        start = content.rfind(b"\n", 0, fault) + 1
        return _code_page(content[start : start + _SAMPLE_BYTES], head, source)
    return "utf-8", []


def _first_not_utf8(content: bytes) -> int:
    """The offset of the first byte that is not UTF-8, or -1. The last character may be cut."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    for start in range(0, 0 if content.isascii() else len(content), _BLOCK_BYTES):
        try:
            decoder.decode(content[start : start + _BLOCK_BYTES])
        except UnicodeDecodeError as error:
            return start + error.start
    return -1


def _code_page(foreign: bytes, head: bytes, source: str) -> tuple[str, list[DataNote]]:
    lines = [line for line in (head + b"\n" + foreign).splitlines() if not line.isascii()][:20]
    text = b"\n".join(lines)
    scores = {page: _known_cells(text.decode(page, "replace")) for page in _CODE_PAGES}
    encoding = max(scores, key=scores.__getitem__)
    if scores[encoding]:
        return encoding, []
    from charset_normalizer import from_bytes

    guesses = from_bytes(foreign, cp_isolation=list(_CODE_PAGES))
    best = guesses.best()
    western = best is None or not re.search(rb"[\x80-\xff]{3}", text)  # lone accents amid ASCII
    encoding = "cp1252" if best is None or western else best.encoding
    message = f"{source}: not UTF-8, so read as {encoding}. If names look wrong, pass {_OPTION}."
    return encoding, [DataNote("encoding", 1, message)]


def _known_cells(text: str) -> int:
    cells = {cell for cell in re.split(r'[,;\t|"\n]', text) if not cell.isascii()}
    return sum(
        bool(decimal_marks(cell) or match_date(cell) or _is_whole_name(cell))
        for cell in cells
        if "\ufffd" not in cell
    )


def _is_whole_name(cell: str) -> bool:
    """Whether the foreign letters are in a known name, not merely beside one."""
    name = re.sub(r"[(（].*", "", cell)
    label = classify(name)
    return (
        label.role is not None
        and not label.qualifier
        and any(letter.isalpha() and not letter.isascii() for letter in name)
    )


def _recoded(content: bytes, encoding: str, source: str, strict: bool) -> bytes:
    """In UTF-8, block by block: as one string, a large file would take several times its size."""
    decoder = codecs.getincrementaldecoder(encoding)("strict" if strict else "replace")
    whole = io.BytesIO()
    for start in range(0, len(content), _BLOCK_BYTES):
        end = start + _BLOCK_BYTES
        try:
            text = decoder.decode(content[start:end], end >= len(content))
            whole.write((text if start else text.removeprefix("\ufeff")).encode())
        except UnicodeError as error:
            line = content.count(b"\n", 0, start + getattr(error, "start", 0)) + 1
            raise DataError(
                f"{source}, line {line}: not valid {encoding}. Pass another {_OPTION}, or none."
            ) from None
    return whole.getvalue()


def to_utf8(content: bytes, encoding: str, source: str, strict: bool) -> bytes:
    """UTF-8 without a byte-order mark, with every line ended by LF or CR LF."""
    if not (content.isascii() and encoding == "utf-8"):
        content = _recoded(content, encoding, source, strict)
    content = content.rstrip(b"\0\x1a")
    if (zero := content.find(b"\0")) >= 0:
        line = content.count(b"\n", 0, zero) + 1
        raise DataError(
            f"{source}, line {line}: binary data, not text. Give a CSV, Parquet or xlsx file, or "
            f"pass {_OPTION}."
        )
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        for line_end in (b"\r\r\r\n", b"\r\r\n", b"\r\n"):
            content = content.replace(line_end, b"\n")
        content = content.replace(b"\r", b"\n")
    return content
