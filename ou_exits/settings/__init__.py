"""Everything a user can set, with its default, its limits and its meaning."""

import dataclasses
import inspect
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal

from ou_exits._io.files import PathLike, write_atomically
from ou_exits.errors import OUExitsWarning, SettingsError, suggest
from ou_exits.settings.kinds import (
    Choice,
    Hedge,
    Hours,
    Kind,
    Number,
    PerLeg,
    Switch,
    Zone,
    checked,
)
from ou_exits.settings.presets import CHOOSING, PRESETS, supplied, unread
from ou_exits.settings.toml import format_toml, read_toml

RULES = ("heat", "zscore", "fixed", "bertram", "perpetual")
COMPARED = (*RULES, "adaptive")  # the rows of `compare`; the last is the preset of that name
MAX_WINDOW = 1_000_000
FORMAT_VERSION = 1
PORTFOLIO_DEFAULTS: dict[str, Any] = {"preset": "adaptive"}

ByLeg = float | tuple[float, ...]

_POSITIVE = Number(0, above=True)
_MULTIPLE = Number(0, 1000, above=True)
_ANY_COST = Number(0)
_FRACTION = Number(0, 0.5, hint="It is a fraction: 0.001 means 0.1%.")
_RATE = "It is a fraction a year: 0.05 means 5%."
_SHARE = "It is a fraction of equity: 0.01 means 1%."


def _setting(default: Any, group: str, kind: Kind, meaning: str) -> Any:
    return dataclasses.field(
        default=default, metadata={"group": group, "kind": kind, "help": meaning}
    )


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to calibrate, trade and pay.

    A scaled unit of price is sigma / sqrt(kappa), or 1.41 standard deviations of the spread. One of
    scaled time is 1 / kappa bars, or 1.44 half-lives. theta is the gap to the mean in scaled units.
    The adaptive preset has its own defaults for `entry`, `horizon` and `max_loss`.

    Examples
    --------
    >>> Settings(preset="adaptive", commission=0.0005).replace(risk=0.005).to_toml("mine.toml")

    Parameters
    ----------
    """

    preset: str = _setting(
        "classic", "Preset", Choice(tuple(PRESETS)), "Defaults for the estimator and the objective."
    )

    estimator: str = _setting(
        "window", "Calibration", Choice(("window", "bank")), "One window, or a bank of filters."
    )
    window: int = _setting(
        250, "Calibration", Number(10, MAX_WINDOW, whole=True), "Bars in each estimate."
    )
    log_prices: bool = _setting(False, "Calibration", Switch(), "Calibrate on log prices.")
    hedge: float | Literal["rolling"] = _setting(
        "rolling", "Calibration", Hedge(), "A pair's hedge ratio: a number, or rolling."
    )
    kappa: float | None = _setting(
        None, "Calibration", _POSITIVE, "Known speed of reversion per bar, with mean and sigma."
    )
    mean: float | None = _setting(None, "Calibration", Number(), "Known equilibrium level.")
    sigma: float | None = _setting(None, "Calibration", _POSITIVE, "Known volatility per bar.")

    entry: float = _setting(1.0, "Entry", Number(0), "Enter when |theta| is at least this.")
    max_pvalue: float = _setting(
        0.05,
        "Entry",
        Number(0, 1, above=True),
        "The gate: the highest unit-root p-value to trade on.",
    )
    sides: str = _setting(
        "both", "Entry", Choice(("both", "long", "short")), "Which sides to trade."
    )
    min_forecast: float | None = _setting(
        None, "Entry", Number(), "Skip trades whose forecast per-trade Sharpe is lower."
    )

    rule: str = _setting("heat", "Exit", Choice(RULES), "How the exits are chosen.")
    objective: str = _setting(
        "paper",
        "Exit",
        Choice(("paper", "annual")),
        "Which Sharpe ratio the heat rule maximizes, the article's or the equity curve's.",
    )
    horizon: float = _setting(2.0, "Exit", Number(0.05, 20), "Longest hold, in scaled time.")
    horizon_bars: int | None = _setting(
        None,
        "Exit",
        Number(1, 10_000_000, whole=True),
        "Longest hold in bars, in place of horizon.",
    )
    max_loss: float = _setting(
        1.5,
        "Exit",
        Number(0.05, 20, hint="It is the size of the loss, in scaled units."),
        "The risk limit: the furthest stop, in scaled units.",
    )
    take: float = _setting(1.0, "Exit", Number(0.05, 20), "The fixed rule's take, in scaled units.")
    discount: float = _setting(
        0.1, "Exit", Number(0.001, 10), "The perpetual rule's discount rate, the article's lambda."
    )
    monitor: str = _setting(
        "close",
        "Exit",
        Choice(("close", "intrabar")),
        "Watch closes, or rest stop and limit orders.",
    )
    max_absent: int = _setting(
        20,
        "Exit",
        Number(1, 10_000_000, whole=True),
        "Bars that an instrument may be absent before it counts as ended.",
    )

    cash: float = _setting(100_000.0, "Size", _POSITIVE, "Starting equity.")
    risk: float = _setting(
        0.01,
        "Size",
        Number(0, 1, above=True, hint=_SHARE),
        "Share of equity lost at the stop, costs included.",
    )
    max_exposure: float = _setting(
        0.95,
        "Size",
        _MULTIPLE,
        "Cap on the gross value held, as a multiple of equity.",
    )
    max_net_exposure: float | None = _setting(
        None, "Size", _MULTIPLE, "Cap on longs less shorts, as a multiple of equity."
    )
    max_position: float | None = _setting(
        None, "Size", _MULTIPLE, "Cap on the value held in one instrument, as a multiple of equity."
    )
    max_participation: float | None = _setting(
        None,
        "Size",
        Number(0, 1, above=True, hint="It is a fraction: 0.01 means 1%."),
        "Cap on an order, as a share of a bar's recent volume.",
    )
    target_volatility: float | None = _setting(
        None,
        "Size",
        Number(0, 3, above=True, hint="It is a fraction a year: 0.1 means 10%."),
        "Annual volatility of equity to aim at, within the other limits.",
    )
    lot_size: ByLeg = _setting(
        0.0, "Size", PerLeg(Number(0)), "Trade multiples of this; 0 allows any size."
    )
    multiplier: ByLeg = _setting(
        1.0, "Size", PerLeg(_POSITIVE), "Money per unit of price, per contract."
    )
    tick_size: float = _setting(0.0, "Size", Number(0), "Round stop and take prices to this.")
    ruin: float = _setting(
        0.0,
        "Size",
        Number(0, 0.999, hint=_SHARE),
        "Halt when equity falls to this share of its start.",
    )

    formation: int = _setting(
        756, "Selection", Number(126, 100_000, whole=True), "Past bars that form the candidates."
    )
    reselect: int = _setting(
        126, "Selection", Number(20, 100_000, whole=True), "Bars between selections."
    )
    partners: int = _setting(
        7, "Selection", Number(1, 7, whole=True), "The most instruments that hedge a chosen one."
    )

    commission: ByLeg = _setting(
        0.0, "Costs", PerLeg(_FRACTION), "Fraction of traded value, per side."
    )
    slippage: ByLeg = _setting(
        0.0, "Costs", PerLeg(_FRACTION), "Fraction of traded value, per side."
    )
    fee: ByLeg = _setting(0.0, "Costs", PerLeg(_ANY_COST), "Money per unit traded, per side.")
    min_commission: ByLeg = _setting(
        0.0, "Costs", PerLeg(_ANY_COST), "The least commission and fee of one order, in money."
    )
    bid_ask: ByLeg = _setting(
        0.0, "Costs", PerLeg(_ANY_COST), "Bid-ask spread in price units; each fill pays half."
    )
    financing: ByLeg = _setting(
        0.0,
        "Costs",
        PerLeg(Number(-10, 10, hint=_RATE)),
        "Yearly rate on the entry value of longs; below 0 it is received.",
    )
    borrow: ByLeg = _setting(
        0.0, "Costs", PerLeg(Number(0, 10, hint=_RATE)), "Yearly rate on the entry value of shorts."
    )

    session: str | None = _setting(None, "Session", Hours(), "Trading hours, such as 09:30-16:00.")
    session_zone: str | None = _setting(
        None, "Session", Zone(), "Time zone of those hours, if not the data's own."
    )
    flat_by_close: bool = _setting(
        True, "Session", Switch(), "With a session, hold nothing overnight."
    )

    def __new__(cls, *_: Any, **values: Any) -> "Settings":
        check_names(values)
        settings = super().__new__(cls)
        object.__setattr__(settings, "_given", tuple(values))
        return settings

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is field.default:
                continue
            value = checked(f"Setting {field.name!r}", field.metadata["kind"], value)
            object.__setattr__(self, field.name, value)
        for name, value in supplied(self.given).items():
            if name not in self.given:
                object.__setattr__(self, name, value)
        if self.given.keys() >= _ALWAYS_SAVED:  # saved settings list their defaults too
            object.__setattr__(self, "_given", ("preset", *self.changed))
        if len({value is None for value in (self.kappa, self.mean, self.sigma)}) > 1:
            raise SettingsError("kappa, mean and sigma go together. Give all three, or none.")
        if self.session_zone and not self.session:
            raise SettingsError('session_zone needs a session. Add one, such as "09:30-16:00".')

    @property
    def known_process(self) -> tuple[float, float, float] | None:
        """(kappa, mean, sigma) when they are supplied rather than estimated."""
        if self.kappa is None or self.mean is None or self.sigma is None:
            return None
        return self.kappa, self.mean, self.sigma

    @property
    def is_annual(self) -> bool:
        """Whether the exits come from the annual objective, which only the heat rule has."""
        return self.rule == "heat" and self.objective == "annual"

    @property
    def given(self) -> dict[str, Any]:
        """The settings that were stated. The others follow the preset."""
        return {name: getattr(self, name) for name in self.__dict__["_given"]}

    @property
    def changed(self) -> dict[str, Any]:
        """The settings that differ from what they would be if they were left out."""
        values = self.to_dict()
        defaults = _DEFAULTS | supplied(values)
        return {name: value for name, value in values.items() if value != defaults[name]}

    def replace(self, **changes: Any) -> "Settings":
        """A copy with some fields changed. A new preset moves only those that were never given."""
        return type(self)(**self.given | changes)

    def to_dict(self) -> dict[str, Any]:
        """Every field by name; `Settings(**values)` takes them back."""
        return {name: getattr(self, name) for name in NAMES}

    @classmethod
    def from_toml(cls, path: PathLike) -> "Settings":
        """Read a settings file. Keys that it leaves out keep their defaults."""
        values = read_toml(path, FORMAT_VERSION)
        if "grid" in values:
            raise SettingsError(
                f"{path} has a [grid], so it is a study file. Give it to `ou-exits study`, whose "
                "--toml writes the winner as a settings file."
            )
        if values.keys() & {"spreads", "instruments"}:
            raise SettingsError(f"{path} describes a portfolio. Give it to `ou-exits portfolio`.")
        try:
            return cls(**values)
        except SettingsError as error:
            raise SettingsError(f"{path}: {error}") from None

    def to_toml(self, path: PathLike) -> None:
        """Write a settings file that `from_toml` and `--config` read."""
        implied = PRESETS[self.preset].items()  # left out, so that the file's preset can be edited
        values = dict(item for item in self.to_dict().items() if item not in implied)
        write_atomically(path, format_toml(values, FORMAT_VERSION))


_DEFAULTS = {field.name: field.default for field in dataclasses.fields(Settings)}
NAMES = tuple(_DEFAULTS)
Settings.__doc__ = inspect.cleandoc(Settings.__doc__ or "").rstrip() + "".join(
    f"\n{field.name} : default {field.default!r}\n    {field.metadata['help']}"
    for field in dataclasses.fields(Settings)
)
_ALWAYS_SAVED = {name for name in NAMES if _DEFAULTS[name] is not None} - set(PRESETS["classic"])


def for_choosing(settings: Settings) -> Settings:
    """The settings of a book that chooses its own spreads, whose defaults differ."""
    chosen = Settings(**CHOOSING | settings.given)
    if chosen.estimator != "bank" or "window" in chosen.changed:
        warnings.warn(
            "Chosen spreads get their beliefs from the whole universe, so the window estimator is "
            "not used. Name the spreads to use it.",
            OUExitsWarning,
            stacklevel=3,
        )
    return chosen


def warn_of_ignored(settings: Settings, rules: Collection[str] = ()) -> None:
    """Warn of each changed setting that has no effect under `rules`, by default its own rule."""
    for name, reason in unread(settings.to_dict(), rules or [settings.rule]).items():
        if name in settings.changed:
            message = f"{name}={getattr(settings, name)!r} is ignored: {reason}."
            warnings.warn(message, OUExitsWarning, stacklevel=3)


def check_names(names: Any) -> None:
    """Refuse a name that is no setting."""
    for name in names:
        if name not in Settings.__dataclass_fields__:
            raise SettingsError(f"There is no setting {name!r}. {suggest(name, NAMES)}")


def with_changes(settings: Any, changes: dict[str, Any], **defaults: Any) -> Settings:
    """A function's `settings=` argument, or else `defaults`, with its keywords laid over it."""
    if settings is None:
        return Settings(**defaults | changes)
    if not isinstance(settings, Settings):
        raise SettingsError(
            f"settings must be a Settings, not a {type(settings).__name__}. "
            "Use Settings(window=...) or Settings.from_toml(path)."
        )
    return settings.replace(**changes) if changes else settings
