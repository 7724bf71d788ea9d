"""What a journal is a journal of, and whether a command asks for the same."""

import dataclasses
import json
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ou_exits._version import __version__
from ou_exits.book.mandate import Mandate, single_mandate
from ou_exits.errors import SettingsError
from ou_exits.instruments import Instrument, Spread
from ou_exits.marketdata.notes import DataNote, listed
from ou_exits.paper.bars import stamp_of
from ou_exits.paper.journal.database import JournalError
from ou_exits.settings import Settings

ANOTHER_JOURNAL = "or name a new journal with --journal."


@dataclass(frozen=True)
class Header:
    """The facts of a run that no bar changes."""

    live: bool
    names: tuple[str, ...]
    strategy: str
    settings: Settings
    portfolio: dict[str, Any] | None = None  # its mandate, as `described` gives it
    zone: str | None = None
    warm_until: int | None = None  # the time of the last bar that was there at the first start
    notes: tuple[DataNote, ...] = ()  # from reading a replayed file
    bases: dict[str, list[float]] = dataclasses.field(default_factory=dict)  # by instrument
    own_settings: dict[str, Any] = dataclasses.field(default_factory=dict)  # a subclass's
    release: str = __version__

    @property
    def in_force(self) -> Settings:
        """The settings that were asked for, under those of a strategy subclass."""
        if not self.own_settings:
            return self.settings
        return Settings(**self.settings.to_dict() | self.own_settings)

    @property
    def mandate(self) -> Mandate:
        """What the run trades."""
        if self.portfolio is None:
            return single_mandate(self.names, self.in_force)
        own, spreads = self.portfolio["instruments"], self.spreads_from(self.portfolio["spreads"])
        terms = tuple(Instrument(**own.get(name, {})) for name in self.names)
        return Mandate(tuple(spreads), terms, tuple(self.portfolio["groups"]))

    def spreads_from(self, stored: list[Any]) -> list[Spread]:
        """Spreads that have been through JSON. Compiled code trusts their legs."""
        spreads, places = [], range(len(self.names))
        for name, legs, *by_leg in stored:
            weights, contracts = (each and tuple(map(float, each)) for each in by_leg)
            if not legs or any(len(each or legs) != len(legs) for each in by_leg):
                raise ValueError(f"the legs of {name}")
            spreads.append(Spread(str(name), tuple(map(places.index, legs)), weights, contracts))
        return spreads

    def to_dict(self) -> dict[str, Any]:
        """For JSON."""
        return dataclasses.asdict(self) | {"settings": self.settings.to_dict()}

    @classmethod
    def from_dict(cls, stored: dict[str, Any], path: Path) -> "Header":
        """Settings that were added since the journal began take their defaults."""
        fields = {field.name: stored[field.name] for field in dataclasses.fields(cls)}
        try:
            fields["settings"] = Settings(**stored["settings"])
        except SettingsError as error:
            raise JournalError(
                f"{path} was written by ou-exits {stored['release']}, with settings that this "
                f"release cannot honour. Upgrade ou-exits. ({error})"
            ) from None
        fields["names"] = tuple(stored["names"])
        fields["notes"] = tuple(DataNote(**note) for note in stored["notes"])
        fields["bases"] = {name: [float(a), float(b)] for name, (a, b) in stored["bases"].items()}
        header = cls(**fields)
        header._check_fields()
        return header

    def _check_fields(self) -> None:
        """Raise one of the errors that `strictly` explains."""
        stamp_of(self.warm_until or 0, self.zone)
        self.in_force.to_dict()
        texts = [self.strategy, self.release, self.zone or "", *self.names]
        texts += [text for note in self.notes for text in (note.kind, note.message)]
        groups = self.mandate.groups
        fit = all(isinstance(text, str) for text in texts) and len(groups) in (0, len(self.names))
        fit &= all(isinstance(group, int) for group in groups)
        fit &= isinstance(self.live, bool) and isinstance(self.warm_until, int | None)
        if not (fit and self.names and all(factor > 0.0 for factor, _ in self.bases.values())):
            raise ValueError("in its header")

    def check_same(self, asked: "Header", path: Path) -> None:
        """Refuse to carry on as something else.

        A replay is known by its bars, not by its name. A portfolio's instruments may come and go.
        """
        kinds = [(each.live, each.portfolio is None) for each in (self, asked)]
        renamed = self.names != asked.names if self.live else len(self.names) != len(asked.names)
        if self.portfolio is not None:
            renamed = not set(self.names) & set(asked.names)
        if kinds[0] != kinds[1] or renamed:
            raise JournalError(
                f"{path} records {self._subject}, not {asked._subject}. Use the same source"
                f"{' with --once or --follow' * (self.live > asked.live)}, {ANOTHER_JOURNAL}"
            )
        was, now = (
            each.settings.to_dict() | {"strategy": each.strategy} | (each.portfolio or {})
            for each in (self, asked)
        )
        changes = [
            f"{name} was {_brief(name, was.get(name))} and is now {_brief(name, now[name])}"
            for name in now
            if was.get(name) != now[name]
        ]
        if changes:
            raise JournalError(
                f"{path} was started with other settings: {'; '.join(changes)}. "
                f"Use the same settings, {ANOTHER_JOURNAL}"
            )

    @property
    def title(self) -> str:
        """The instruments, in a few words."""
        if self.portfolio is None:
            return " against ".join(self.names)
        return f"a portfolio of {listed(self.names, 3)}"

    @property
    def _subject(self) -> str:
        return f"{'live bars' if self.live else 'a replay'} of {self.title}"


def _brief(name: str, value: Any) -> str:
    return reprlib.repr([each[0] for each in value] if name == "spreads" else value)


def described(mandate: Mandate, names: Sequence[str]) -> dict[str, Any]:
    """A portfolio's mandate as it comes back from JSON."""
    own = {
        name: {term: value for term, value in vars(terms).items() if value is not None}
        for name, terms in zip(names, mandate.instruments, strict=True)
        if terms != Instrument()
    }
    return json.loads(json.dumps(mandate._asdict() | {"instruments": own}))
