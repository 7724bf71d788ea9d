"""The arguments and flags that commands share, each defined once.

`@with_flags` turns a parameter of type SettingsFlags or DataFlags into a whole group of flags:

    @with_flags
    def example(
        file: File,
        file2: SecondFile = None,
        *,
        html: Html = None,
        as_json: Json = False,
        data: DataFlags,
        settings: SettingsFlags,
    ) -> None:
        '''What the help says.'''
        chosen = settings.load()
        check_outputs(html, inputs=(file, file2, settings.config))

        from ou_exits.backtesting import backtest_market

        show_result(backtest_market(data.load(file, file2), chosen), as_json, html=html)

`Annotated[SettingsFlags, ("window", "hedge")]` offers only the settings named, and likewise for
DataFlags. A flag is also left out when the command has a parameter of that name itself.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from ou_exits.cli.first_run import precompiling
from ou_exits.settings import Settings, check_names
from ou_exits.settings.kinds import Choice, Hedge, Number, PerLeg, Switch, checked

if TYPE_CHECKING:
    from ou_exits.marketdata import Market

File = Annotated[
    Path, typer.Argument(metavar="FILE", help="Prices: CSV (also .gz or .zip), Parquet or xlsx.")
]
SecondFile = Annotated[Path | None, typer.Argument(metavar="FILE2", help="A pair's second leg.")]
Json = Annotated[bool, typer.Option("--json", help="Print strict JSON in place of text.")]
Html = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Write a report that works offline.")
]
Trades = Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the closed trades.")]
Luck = Annotated[
    int | None,
    typer.Option(
        min=0,
        metavar="N",
        help="Test for luck on N paths with the reversion removed; 0 for none. "
        "Left out, the test runs if it is quick.",
    ),
]
Benchmark = Annotated[
    str | None,
    typer.Option(metavar="FILE|NAME", help="Prices to compare with, or a traded instrument."),
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Seed of the random draws.")]


def _flag(kind: Any, panel: str, meaning: str, *names: str, **options: Any) -> Any:
    """The annotation of a flag that is None unless it is given."""
    option = typer.Option(
        *names, help=meaning, rich_help_panel=panel, show_default=False, **options
    )
    return Annotated[kind | None, option]


def flag_name(name: str) -> str:
    """Such as `--max-loss` for `max_loss`."""
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class SettingsFlags:
    """`--config`, and the settings that flags gave, parsed and checked one by one."""

    config: Path | None
    changes: dict[str, Any]

    def load(self, base: Settings | None = None) -> Settings:
        """The flags laid over the `--config` file or, without one, over `base` or the defaults."""
        under = Settings.from_toml(self.config) if self.config else base or Settings()
        outranked = {"horizon_bars": None} if "horizon" in self.changes else {}
        return under.replace(**outranked | self.changes)

    @classmethod
    def from_flags(cls, config: Path | None = None, **given: Any) -> "SettingsFlags":
        return cls(config, {name: parse_setting(name, str(text)) for name, text in given.items()})


def parse_setting(name: str, text: str) -> Any:
    """A setting's checked value from its text: `1,2` is per leg, and `none` unsets."""
    check_names([name])
    field = Settings.__dataclass_fields__[name]
    kind, word = field.metadata["kind"], text.strip()
    if field.default is None and word.lower() == "none":
        return None
    value: Any = word
    if isinstance(kind, Switch):
        value = {"true": True, "false": False}.get(word.lower(), word)
    elif isinstance(kind, PerLeg) and "," in word:
        value = [_number(leg) for leg in word.split(",")]
    elif isinstance(kind, Number | PerLeg | Hedge):
        value = _number(word)
    return checked(flag_name(name), kind, value)


def parse_rules(given: Iterable[str]) -> list[str]:
    """The rules of a `--rule` that may be repeated, or hold several names with commas between."""
    return [parse_setting("rule", name) for names in given for name in names.split(",")]


def _number(text: str) -> float | str:
    """Text that is no number is left for the setting's own check to refuse."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _setting_flag(field: dataclasses.Field[Any]) -> Any:
    kind, panel, meaning = (field.metadata[key] for key in ("kind", "group", "help"))
    if isinstance(kind, Switch):
        return _flag(bool, panel, f"{meaning} Default: {'on' if field.default else 'off'}.")
    metavar = "TEXT"
    if isinstance(kind, Choice):
        metavar, meaning = "NAME", f"{meaning[:-1]}: {', '.join(kind.options)}."
    elif isinstance(kind, PerLeg):
        metavar = "X[,Y]"
    elif isinstance(kind, Number | Hedge):
        metavar = "N" if getattr(kind, "whole", False) else "X"
    if field.default is not None:
        meaning += f" Default: {field.default:{'' if isinstance(field.default, str) else 'g'}}."
    return _flag(str, panel, meaning, flag_name(field.name), metavar=metavar)


@dataclass(frozen=True)
class DataFlags:
    """The `--symbol`s, and the reading options that were given, as keywords of `read_bars`."""

    symbols: tuple[str, ...]
    options: dict[str, Any]

    def load(self, *files: Path | None) -> "Market":
        """Read one instrument or a pair. A None among the files is left out."""
        from ou_exits.marketdata import load_market

        return load_market(*filter(None, files), symbols=self.symbols, **self.options)

    @classmethod
    def from_flags(cls, symbol: list[str] | None = None, **given: Any) -> "DataFlags":
        return cls(tuple(symbol or ()), given)


def _data_flag(kind: Any, meaning: str, *names: str, **options: Any) -> Any:
    return _flag(kind, "Data", meaning, *names, **options)


_GROUPS: dict[Any, dict[str, Any]] = {
    SettingsFlags: {
        "config": _flag(Path, "Options", "Settings; flags override them.", metavar="FILE.toml"),
        **{field.name: _setting_flag(field) for field in dataclasses.fields(Settings)},
    },
    DataFlags: {
        "symbol": _data_flag(
            list[str], "The instrument in a wide or long file; twice for a pair.", metavar="NAME"
        ),
        "price": _data_flag(str, "The column that holds the price.", metavar="COLUMN"),
        "dayfirst": _data_flag(bool, "How to read 01/02/2024.", "--dayfirst/--monthfirst"),
        "decimal": _data_flag(str, "The decimal mark: a point or a comma.", metavar="MARK"),
        "encoding": _data_flag(str, "The text encoding, such as cp1252.", metavar="NAME"),
        "tz": _data_flag(str, "The time zone of the stamps, such as UTC.", metavar="ZONE"),
        "adjusted": _data_flag(bool, "Use the adjusted close, if there is one. Default: on."),
        "start": _data_flag(str, "The first date or time to use.", metavar="DATE"),
        "end": _data_flag(str, "The last date or time to use.", metavar="DATE"),
        "resample": _data_flag(str, "Make longer bars, such as 15min or 1W.", metavar="SIZE"),
    },
}


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags behind its SettingsFlags and DataFlags parameters."""
    own = inspect.signature(command).parameters
    parameters: list[inspect.Parameter] = []
    groups: dict[str, tuple[Any, list[str]]] = {}
    for name, parameter in own.items():
        group, *only = get_args(parameter.annotation) or [parameter.annotation]
        if group not in _GROUPS:
            parameters.append(parameter)
            continue
        flags = [flag for flag in (only[0] if only else _GROUPS[group]) if flag not in own]
        groups[name] = group, flags
        parameters += [
            parameter.replace(name=flag, annotation=_GROUPS[group][flag], default=None)
            for flag in flags
        ]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, (group, flags) in groups.items():
            given = {flag: value for flag in flags if (value := values.pop(flag)) is not None}
            values[name] = group.from_flags(**given)
        with precompiling():
            command(**values)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
