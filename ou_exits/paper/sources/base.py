"""The interface to a source of live bars."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import pandas as pd

from ou_exits.errors import OUExitsError, OUExitsWarning
from ou_exits.marketdata.notes import DataNote, listed

LONGEST_RETRY_AFTER = 3600.0  # seconds


class Outage(OUExitsError):
    """A source cannot answer for now. It is asked again, no sooner than `retry_after` seconds.

    Parameters
    ----------
    message : str
        Shown as a warning.
    retry_after : float
        Seconds, honoured up to an hour.
    """

    def __init__(self, message: str, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Source(ABC):
    """One instrument's bars as they arrive. A subclass sets `name` and writes `fetch`.

    The run does the rest: it waits, retries, drops repeats, matches a pair's legs, and resumes.

    Examples
    --------
    >>> class Vendor(Source):
    ...     name, interval = "EURCHF", 60.0
    ...
    ...     def fetch(self, after, history):
    ...         return download("EURCHF", since=after, last=history)
    """

    name: str = "prices"
    """Shown in the report. A journal resumes only with sources of the same names."""

    interval: float = 1.0
    """Seconds between calls of `fetch`."""

    stale_after: float | None = None
    """Seconds without a new bar before a warning. None means three bars' time."""

    finished: bool = False
    """Set this when no more bars will come, and the run ends after those already given."""

    _rereads = False  # an earlier `after` costs nothing, and shows a history that was rewritten
    _listener: Callable[[str, str], None] | None = None

    @abstractmethod
    def fetch(self, after: pd.Timestamp | None, history: int) -> pd.DataFrame | pd.Series | None:
        """All finished bars stamped later than `after`, in a form that `read_bars` takes, or None.

        `after` is None until a bar has been given: then give the latest `history` bars, or as many
        as there are. Bars given twice do no harm. Raise Outage or OSError to be asked again later.
        """

    @property
    def instrument(self) -> str:
        """What a portfolio's spreads call it."""
        return str(self.name)

    def close(self) -> None:  # noqa: B027
        """Called when the run ends."""

    def warn(self, message: str, kind: str = "source") -> None:
        """Tell the user now. The report counts the warnings of each `kind`."""
        announce(f"{self.name}: {message}", kind, self._listener)


def gone(given: Sequence[str], recorded: Sequence[str]) -> list[tuple[str, str]]:
    """A warning's kind and message, if some of a portfolio's instruments are no longer given."""
    names = [name for name in recorded if name not in given]
    return [("gone", f"The prices now lack {listed(names, 5)}: taken as absent.")] if names else []


def announce(message: str, kind: str, listener: Callable[[str, str], None] | None) -> None:
    """Warn the user, and tell the listener who counts warnings for the report."""
    if listener:
        listener(kind, message)
    # Python's record of warnings already shown would hide a repeat, and grow without end.
    warnings.warn_explicit(message, OUExitsWarning, __file__, 0, module=__name__)


def warn_of(source: Source, note: DataNote) -> None:
    """Pass on a note from reading a source's bars, if it tells of prices lost or changed."""
    if note.kind in ("dropped", "conflicts", "short_rows", "high_low"):
        source.warn(note.message, note.kind)
