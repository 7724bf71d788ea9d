"""A section of any report, and reports laid out for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ou_exits.report.text.formats import printable, text_table

_WIDTH = 80


@dataclass(frozen=True)
class Section:
    """A title, a table with the arguments of `text_table`, and notes to follow it."""

    title: str
    rows: Sequence[Sequence[str]] = ()
    header: Sequence[str] = ()
    left: int = 1
    notes: Sequence[str] = ()


def text_report(title: str, subtitle: str, verdict: str, sections: Iterable[Section]) -> str:
    """Plain text, wrapped, with each section indented under its title."""
    parts = [f"{_wrapped(title)}\n{_wrapped(subtitle)}", _wrapped(verdict)]
    for section in sections:
        table = textwrap.indent(text_table(section.rows, section.header, section.left), "  ")
        lines = [section.title, table, *(_wrapped(note, "  ") for note in section.notes)]
        parts.append("\n".join(filter(None, lines)))
    return "\n\n".join(parts)


def _wrapped(text: str, indent: str = "") -> str:
    lines = textwrap.wrap(
        printable(text), _WIDTH - len(indent), break_on_hyphens=False, break_long_words=False
    )
    return "\n".join(indent + line for line in lines)
