"""A proposed trade, as a subclass's hooks see it."""

import dataclasses
import math
from dataclasses import dataclass

from ou_exits._compiled.records import Record
from ou_exits.errors import SettingsError

_EXITS = ("stop", "take", "horizon_bars")


@dataclass(frozen=True)
class Plan:
    """`side` is 1 (long) or -1 (short). `stop`, `take` and `cost` are in scaled units."""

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


def plan_of(trade: Record) -> Plan:
    """The plan in a TRADE record."""
    return Plan(**{name: trade[name].item() for name in Plan.__dataclass_fields__})


def adopt(trade: Record, proposed: Plan, plan: Plan) -> None:
    """Write a hook's changes to the TRADE record."""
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
    if plan.horizon_bars != proposed.horizon_bars:
        trade["horizon"] = trade["horizon_bars"] * plan.kappa
    trade["model_mean"] = math.nan  # the table's figures were those of the other plan
