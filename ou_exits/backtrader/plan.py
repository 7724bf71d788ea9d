"""A proposed trade, as a subclass's hooks see it."""

import dataclasses
import math
from dataclasses import dataclass

from ou_exits.errors import SettingsError
from ou_exits.trading.records import Trade

_EXITS = ("stop", "take", "horizon_bars")


@dataclass(frozen=True)
class Plan:
    """A proposed trade, which `allow_entry` and `adjust_plan` get.

    Attributes
    ----------
    side : int
        1 for a long and -1 for a short.
    theta : float
        The distance to the mean, in scaled units of `sigma / sqrt(kappa)`.
    kappa, mean, sigma, pvalue, hedge : float
        The estimate at the signal. `kappa` and `sigma` are per bar.
    cost, stop, take : float
        The round trip's cost, and the P&L at each exit, in scaled units.
    horizon_bars : int
        The longest hold.
    spread : str
        The spread's name, such as "EWA/EWC".
    """

    side: int
    theta: float
    kappa: float
    mean: float
    sigma: float
    pvalue: float
    hedge: float
    cost: float
    stop: float
    take: float
    horizon_bars: int
    spread: str = ""

    @property
    def half_life(self) -> float:
        """In bars."""
        return math.log(2.0) / self.kappa

    def replace(
        self,
        *,
        stop: float | None = None,
        take: float | None = None,
        horizon_bars: int | None = None,
    ) -> "Plan":
        """The same trade with other exits."""
        changes = zip(_EXITS, (stop, take, horizon_bars), strict=True)
        return dataclasses.replace(self, **{k: v for k, v in changes if v is not None})  # type: ignore[arg-type]


def plan_of(trade: Trade, spread: str) -> Plan:
    """The plan in a trade's record."""
    names = Plan.__dataclass_fields__.keys() - {"spread"}
    return Plan(**{name: trade[name].item() for name in names}, spread=spread)


def adopt(trade: Trade, proposed: Plan, plan: Plan, intrabar: bool) -> None:
    """Write a hook's changes to the trade's record. A take that it changed stays where it is."""
    exits = {name: getattr(plan, name, None) for name in _EXITS}
    if not isinstance(plan, Plan) or plan != dataclasses.replace(proposed, **exits):  # type: ignore[arg-type]
        raise SettingsError(
            "adjust_plan may change only the exits. Return the plan, or "
            "plan.replace(stop=..., take=..., horizon_bars=...)."
        )
    if not (-math.inf < plan.stop < 0 < plan.take and 1 <= plan.horizon_bars < 2**62):
        raise SettingsError(
            f"adjust_plan returned {exits}. The stop must be finite and below 0, the take above 0, "
            "and horizon_bars at least 1."
        )
    for name, value in exits.items():
        trade[name] = value
    if plan.take != proposed.take:
        trade["moves"], trade["take_rests"] = 0, intrabar
    if plan.horizon_bars != proposed.horizon_bars:
        trade["horizon"] = trade["horizon_bars"] * plan.kappa
    trade["model_mean"] = math.nan  # the table's figures were those of the other plan
