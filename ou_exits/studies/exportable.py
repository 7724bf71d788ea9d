"""The files that a study and a scan both write."""

from abc import ABC, abstractmethod
from typing import Any

import pandas as pd

from ou_exits._io.files import PathLike
from ou_exits.report.exports import export, export_table
from ou_exits.report.html.page import Page
from ou_exits.report.text.formats import json_text


class Exportable(ABC):
    """A result with a table, a JSON form and an HTML page."""

    table: pd.DataFrame

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The report in the types of strict JSON: a missing or infinite figure is None."""

    @abstractmethod
    def _page(self) -> Page: ...

    def to_json(self, path: PathLike) -> None:
        """Write `to_dict` to a JSON file."""
        export(path, lambda: json_text(self.to_dict()))

    def to_csv(self, path: PathLike) -> None:
        """Write `table` to a CSV file."""
        export_table(path, self.table)

    def to_html(self, path: PathLike | None = None) -> str | None:
        """Write the report as one HTML file that works offline; with no path, return its text."""
        return export(path, lambda: self._page().html())

    def _repr_html_(self) -> str:
        return self._page().snippet()
