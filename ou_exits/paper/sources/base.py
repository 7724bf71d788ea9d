"""The interface to a source of live bars."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable

import pandas as pd

from ou_exits.errors import OUExitsError, OUExitsWarning
from ou_exits.marketdata import DataNote

LONGEST_RETRY_AFTER = 3600.0  # seconds


class Outage(OUExitsError):
    """A source cannot answer for now. It is asked again, no sooner than `retry_after` seconds."""

    def __init__(self, message: str, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Source(ABC):
    """One instrument's bars as they arrive. A subclass sets `name` and writes `fetch`.

    The run does the rest: it waits, retries, drops repeats, matches a pair's legs, and resumes.
    """

    name: str = "prices"
    """Shown in the report. A journal resumes only with sources of the same names."""

    interval: float = 1.0
    """Seconds between calls of `fetch`."""

    stale_after: float | None = None
    """Seconds without a new bar before a warning. None means three bars' time."""

    finished: bool = False
    """Set this when no more bars will come, and the run ends after those already given."""

    _listener: Callable[[str, str], None] | None = None

    @abstractmethod
    def fetch(self, after: pd.Timestamp | None, history: int) -> pd.DataFrame | pd.Series | None:
        """All finished bars stamped later than `after`, in a form that `read_bars` takes, or None.

        `after` is None until a bar has been given: then give the latest `history` bars, or as many
        as there are. Bars given twice do no harm. Raise Outage or OSError to be asked again later.
        """

    def close(self) -> None:  # noqa: B027
        """Called when the run ends."""

    def warn(self, message: str, kind: str = "source") -> None:
        """Tell the user now. The report counts the warnings of each `kind`."""
        message = f"{self.name}: {message}"
        if self._listener:
            self._listener(kind, message)
        # Python's record of warnings already shown would hide a repeat, and grow without end.
        warnings.warn_explicit(message, OUExitsWarning, __file__, 0, module=__name__)


def warn_of(source: Source, note: DataNote) -> None:
    """Pass on a note from reading a source's bars, if it tells of prices lost or changed."""
    if note.kind in ("dropped", "conflicts", "short_rows", "high_low"):
        source.warn(note.message, note.kind)
