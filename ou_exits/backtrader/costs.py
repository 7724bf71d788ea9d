"""Costs and contract sizes, agreed between the settings and the user's broker."""

import warnings
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import backtrader as bt
import numpy as np

from ou_exits._compiled.records import Record
from ou_exits.errors import OUExitsWarning
from ou_exits.settings import Settings, per_leg
from ou_exits.trading.config import config_for
from ou_exits.trading.costs import carry_cost, fill_cost

_PROBE = 1e6  # a size and price at which a scheme's minimum charge no longer shows
_FREE = {
    name: getattr(Settings, name)
    for name in ("commission", "fee", "slippage", "bid_ask", "financing", "borrow", "multiplier")
}


class Marked(bt.CommInfoBase):
    """A position marked to market with no margin: right at any price and multiplier."""

    params = (("stocklike", False), ("commtype", bt.CommInfoBase.COMM_FIXED))

    def get_margin(self, price: float) -> float:
        return 0.0


class _Surcharge:
    """The broker's own scheme, with the costs that only the settings know added to it."""

    def __init__(self, scheme: Any, holding: Any, config: Record, leg: int) -> None:
        self._scheme, self._holding, self._config, self._leg = scheme, holding, config, leg

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or "_holding" not in vars(self):
            raise AttributeError(name)
        return getattr(self._holding, name)

    def getcommission(self, size: float, price: float) -> float:
        extra = fill_cost(self._config, self._leg, float(size), float(price))
        return self._scheme.getcommission(size, price) + extra

    def get_credit_interest(self, data: Any, position: Any, now: datetime) -> float:
        seconds = round((now - position.datetime).total_seconds(), 3)
        extra = carry_cost(self._config, self._leg, float(position.size), position.price, seconds)
        return self._scheme.get_credit_interest(data, position, now) + extra


def _broker_terms(broker: Any, feeds: Sequence[Any]) -> dict[str, Any]:
    """What the broker already charges, in the words of the settings."""
    schemes = [broker.getcommissioninfo(feed) for feed in feeds]
    fees = [scheme.getcommission(_PROBE, 0.0) / _PROBE for scheme in schemes]
    rates = [
        (scheme.getcommission(_PROBE, _PROBE) / _PROBE - fee) / _PROBE / scheme.p.mult
        for scheme, fee in zip(schemes, fees, strict=True)
    ]

    def by_leg(values: list[float]) -> Any:
        return values[0] if values[0] == values[-1] else tuple(values)

    # Market orders fill at the open, so slippage that spares the open never reaches them.
    slips = getattr(broker.p, "slip_open", False)
    return {
        "commission": float(f"{max(*rates, 0.0):.12g}"),
        "fee": by_leg([max(fee, 0.0) for fee in fees]),
        "slippage": broker.p.slip_perc if slips else 0.0,
        "bid_ask": 2.0 * broker.p.slip_fixed if slips else 0.0,
        "financing": max(scheme.p.interest * scheme.p.interest_long for scheme in schemes),
        "borrow": max(scheme.p.interest for scheme in schemes),
        "multiplier": by_leg([scheme.p.mult for scheme in schemes]),
    }


class Terms:
    """Makes the broker charge the settings' costs until `withdraw`.

    Where the broker has its own figure for a kind of cost, that figure holds and nothing is added.
    `settings` are those in force, for planning.
    """

    def __init__(self, broker: Any, feeds: Sequence[Any], asked: Settings) -> None:
        if getattr(broker.p, "coc", False):
            warnings.warn(
                "Cheat-on-close fills at the close that gave the signal, which flatters the result "
                "and is not what the forecast assumes. Leave it off.",
                OUExitsWarning,
                stacklevel=2,
            )
        own = {
            name: value
            for name, value in _broker_terms(broker, feeds).items()
            if value != _FREE[name]
        }
        for name, value in own.items():
            given = getattr(asked, name)
            if given != _FREE[name] and not np.allclose(per_leg(given), per_leg(value), atol=0.0):
                warnings.warn(
                    f"The broker's {name} of {value} is used in place of the strategy's {given}. "
                    "Set it in one place only.",
                    OUExitsWarning,
                    stacklevel=2,
                )
        self.settings = asked.replace(**own)
        self._broker, self._before = broker, dict(broker.comminfo)
        if all(getattr(asked, name) == free for name, free in _FREE.items() if name not in own):
            return
        unpaid = {name: _FREE[name] for name in own if name != "multiplier"}
        config = config_for(self.settings.replace(**unpaid), len(feeds))
        schemes = [broker.getcommissioninfo(feed) for feed in feeds]
        for leg, (feed, scheme) in enumerate(zip(feeds, schemes, strict=True)):
            multiplier = float(config["multiplier"][leg])
            holding = scheme if scheme.p.mult == multiplier else Marked(mult=multiplier)
            if not feed._name or (leg and feed._name == feeds[0]._name):
                feed._name = f"{feed._name}leg{leg + 1}"  # the broker finds a scheme by this name
            broker.addcommissioninfo(_Surcharge(scheme, holding, config, leg), name=feed._name)

    def withdraw(self) -> None:
        """Give the broker its own schemes back, for the next run."""
        self._broker.comminfo = self._before
