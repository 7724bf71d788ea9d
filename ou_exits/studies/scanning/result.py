"""The result of a scan."""

from abc import abstractmethod
from typing import Any

import pandas as pd

from ou_exits._version import __version__
from ou_exits.report.html.page import Page
from ou_exits.report.text.formats import plain, printable
from ou_exits.report.text.layout import Section, text_report
from ou_exits.settings import Settings
from ou_exits.studies.exportable import Exportable

FORMAT_VERSION = 1
TOP = 15
ON_THE_PAGE = 500


class ScanResult(Exportable):
    """What `scan` found. docs/studies.md explains the columns.

    Attributes
    ----------
    table : pandas.DataFrame
        One row for each candidate, in rank order; from the selector, for each that it chose.
    selected : pandas.DataFrame
        The rows that are worth trading.
    command : str or None
        The `ou-exits portfolio` command that trades them.
    failures : dict
        The reason for each file, instrument or pair that was left out, by name. The pairs of such
        an instrument are not listed.
    split : pandas.Timestamp
        The first moment of the late period. The selector chooses after this bar.
    settings : Settings
    """

    _TITLE: str
    _COMMAND_NOTE: str
    command: str | None
    failures: dict[str, str]
    split: pd.Timestamp
    settings: Settings

    def __repr__(self) -> str:
        return f"<ScanResult: {len(self.selected)} selected of {self._tried}>"

    @property
    def selected(self) -> pd.DataFrame:
        """The rows that are worth trading."""
        return self.table[self.table["selected"]]

    def summary(self, top: int = TOP) -> str:
        """The report as plain text.

        Parameters
        ----------
        top : int
            How many rows to show.
        """
        parts = [*self._sections(top), *self._how_to_trade()]
        text = text_report(self._TITLE, self._subtitle(), self._verdict(), parts)
        return f"{text}\n\n{printable(self.command)}" if self.command else text  # on one line

    def to_dict(self) -> dict[str, Any]:
        """The report in the types of strict JSON: a missing or infinite figure is None."""
        figures = {
            "format": FORMAT_VERSION,
            "version": __version__,
            "verdict": self._verdict(),
            "split": self.split,
            "tried": self._tried,
            "selected": self.selected["market"],
            "command": self.command,
            "table": self.table,
            "failures": [{"market": name, "error": why} for name, why in self.failures.items()],
            "settings": self.settings.to_dict(),
        }
        return plain(figures | self._more_figures())

    def _page(self) -> Page:
        page = Page(self._TITLE, self._subtitle())
        page.verdict(self._verdict(), bool(self._more_figures()["caveats"]))
        self._draw(page)
        for section in [*self._sections(ON_THE_PAGE), *self._how_to_trade()]:
            page.section(section)
        if self.command:
            page.paragraph(self.command)
        return page

    def _how_to_trade(self) -> list[Section]:
        note = f"{self._COMMAND_NOTE} With `orders` for `portfolio`, it lists the next orders."
        return [Section("To trade it", notes=[note])] if self.command else []

    @property
    @abstractmethod
    def _tried(self) -> int: ...

    @abstractmethod
    def _subtitle(self) -> str: ...

    @abstractmethod
    def _verdict(self) -> str: ...

    @abstractmethod
    def _sections(self, top: int) -> list[Section]: ...

    @abstractmethod
    def _more_figures(self) -> dict[str, Any]:
        """With "caveats" and "notes"."""

    @abstractmethod
    def _draw(self, page: Page) -> None: ...
