"""What a journal is a journal of, and whether a command asks for the same."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ou_exits._version import __version__
from ou_exits.errors import SettingsError
from ou_exits.marketdata import DataNote
from ou_exits.paper.journal.database import JournalError
from ou_exits.settings import NAMES, Settings

ANOTHER_JOURNAL = "or name a new journal with --journal."


@dataclass(frozen=True)
class Header:
    """The facts of a run that no bar changes."""

    live: bool
    names: tuple[str, ...]
    strategy: str
    settings: Settings
    zone: str | None = None
    warm_until: int | None = None  # the time of the last bar that was there at the first start
    notes: tuple[DataNote, ...] = ()  # from reading a replayed file
    release: str = __version__

    def to_dict(self) -> dict[str, Any]:
        """For JSON."""
        return dataclasses.asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any], path: Path) -> "Header":
        """Settings that were added since the journal began take their defaults."""
        try:
            settings = Settings(**stored["settings"])
        except SettingsError as error:
            raise JournalError(
                f"{path} was written by ou-exits {stored['release']}, with settings that this "
                f"release cannot honour. Upgrade ou-exits. ({error})"
            ) from None
        notes = tuple(DataNote(**note) for note in stored["notes"])
        known = {field.name: stored.get(field.name) for field in dataclasses.fields(cls)}
        parsed = {"settings": settings, "names": tuple(stored["names"]), "notes": notes}
        return cls(**known | parsed)  # type: ignore[arg-type]

    def check_same(self, asked: "Header", path: Path) -> None:
        """Refuse to carry on as something else. A replay is known by its bars, not by its name."""
        renamed = self.names != asked.names if self.live else len(self.names) != len(asked.names)
        if self.live != asked.live or renamed:
            raise JournalError(
                f"{path} records {self._subject}, not {asked._subject}. Use the same source, "
                f"{ANOTHER_JOURNAL}"
            )
        was = self.settings.to_dict() | {"strategy": self.strategy}
        now = asked.settings.to_dict() | {"strategy": asked.strategy}
        changes = [
            f"{name} was {was[name]!r} and is now {now[name]!r}"
            for name in (*NAMES, "strategy")
            if was[name] != now[name]
        ]
        if changes:
            raise JournalError(
                f"{path} was started with other settings: {'; '.join(changes)}. "
                f"Use the same settings, {ANOTHER_JOURNAL}"
            )

    @property
    def _subject(self) -> str:
        return f"{'live bars' if self.live else 'a replay'} of {' against '.join(self.names)}"
