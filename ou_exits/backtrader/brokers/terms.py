"""Costs and contract sizes, agreed between the settings and the broker's commission schemes."""

import dataclasses
import itertools
import math
import warnings
from collections.abc import Sequence
from typing import Any, ClassVar

import backtrader as bt

from ou_exits._compiled.records import Array
from ou_exits.backtrader.internals import BrokerHook, has_stock_fees
from ou_exits.book.mandate import Mandate
from ou_exits.errors import OUExitsWarning
from ou_exits.instruments import TERMS
from ou_exits.settings import Settings
from ou_exits.trading.records import Terms

OwnTerms = dict[str, Any]  # what a broker has its own figure for, by the name of a setting

FEES = ("commission", "fee", "min_commission")
_SIZES, _PRICES = (-1e7, -1e3, -1.0, 0.01, 1.0, 1e3, 1e7), (0.01, 1.0, 100.0, 1e5)


class Marked(bt.CommInfoBase):
    """A position marked to market with no margin: right at any price and multiplier."""

    params: ClassVar[Any] = (("stocklike", False), ("commtype", bt.CommInfoBase.COMM_FIXED))

    def get_margin(self, price: float) -> float:
        return 0.0


class Multiplied(Marked):
    """The user's scheme for its charges, on a contract whose multiplier only a strategy knows."""

    params = (("scheme", None),)

    def getcommission(self, size: float, price: float) -> float:
        return self.p.scheme.getcommission(size, price)

    def confirmexec(self, size: float, price: float) -> float:
        return self.p.scheme.confirmexec(size, price)

    def get_credit_interest(self, data: Any, position: Any, now: Any) -> float:
        return self.p.scheme.get_credit_interest(data, position, now)


def linear_fees(scheme: Any) -> tuple[float, float] | None:
    """The charge per unit of size times price, and per unit of size; None if it has more to it."""
    try:
        low, high = (scheme.getcommission(1024.0, price) / 1024.0 for price in (1.0, 2.0))
        rate, fee = high - low, 2.0 * low - high
        fits = all(
            math.isclose(scheme.getcommission(size, price), abs(size) * (rate * price + fee))
            for size, price in itertools.product(_SIZES, _PRICES)
        )
    except (ArithmeticError, ValueError):
        return None
    return (rate, fee) if fits and min(rate, fee) >= 0.0 else None


def own_terms(hook: BrokerHook, feed: Any, stated: Terms) -> OwnTerms:
    """The broker's figures for one feed. Fees that are not linear stand as 0, to be measured."""
    scheme, params = hook.own_scheme(feed), hook.broker.p
    multiplier = scheme.p.mult if scheme.p.mult != 1.0 else float(stated["multiplier"])
    rate, fee = fees if (fees := linear_fees(scheme)) else (0.0, 0.0)
    # Market orders fill at the open, so slippage that spares the open never reaches them.
    slips = getattr(params, "slip_open", False)
    figures = {
        "commission": rate / multiplier,
        "fee": fee,
        "slippage": params.slip_perc if slips else 0.0,
        "bid_ask": 2.0 * params.slip_fixed if slips and not params.slip_perc else 0.0,
        "financing": scheme.p.interest * scheme.p.interest_long / multiplier,
        "borrow": scheme.p.interest / multiplier,
    }
    own = {name: float(f"{value:.12g}") for name, value in figures.items() if value}
    if scheme.p.mult != 1.0:
        own["multiplier"] = multiplier
    if not fees:
        own |= dict.fromkeys(FEES, 0.0)
    if multiplier != 1.0 and has_stock_fees(scheme):
        _warn(
            f"Backtrader charges the commission of {rate:g} on size times price, without the "
            f"multiplier of {multiplier:g}, and the plan and report follow it. To pay it on the "
            "whole value, give commission= to the strategy instead."
        )
    for name, value in own.items():
        given = float(stated[name])
        if given != getattr(Settings, name) and not math.isclose(given, value, rel_tol=1e-5):
            theirs = f"{name} of {value}" if value else "commission scheme"
            _warn(
                f"The broker's {theirs} is used in place of the strategy's {name} of {given}. "
                "Set it in one place only."
            )
    return own


def hold_at(hook: BrokerHook, feed: Any, multiplier: float) -> None:
    """Have a simulated broker value the feed's position at this multiplier, for the run."""
    scheme = hook.own_scheme(feed)
    own = scheme if scheme.p.mult == multiplier else Multiplied(scheme=scheme, mult=multiplier)
    if (held := hook.holding.setdefault(feed, own).p.mult) != multiplier:
        _warn(
            f"Two strategies give one feed the multipliers {held:g} and {multiplier:g}. Each "
            f"reports by its own, and the broker's value goes by {held:g}. Give both the same."
        )


def _warn(message: str) -> None:
    warnings.warn(message, OUExitsWarning, stacklevel=3)


def in_settings(settings: Settings, stated: Array[Terms], own: Sequence[OwnTerms]) -> Settings:
    """One spread's settings, with the broker's terms by leg."""
    changes: dict[str, Any] = {}
    for name in TERMS:
        if any(name in each for each in own):
            values = [
                each.get(name, given)
                for each, given in zip(own, stated[name].tolist(), strict=True)
            ]
            changes[name] = values[0] if len(set(values)) == 1 else tuple(values)
    return settings.replace(**changes) if changes else settings


def in_mandate(
    settings: Settings, mandate: Mandate, own: Sequence[OwnTerms]
) -> tuple[Settings, Mandate]:
    """A portfolio's terms, with the broker's. Those that all feeds share are settings too."""
    instruments = zip(mandate.instruments, own, strict=True)
    merged = tuple(dataclasses.replace(stated, **theirs) for stated, theirs in instruments)
    shared = {
        name: value
        for name, value in own[0].items()
        if all(each.get(name) == value for each in own)
    }
    return settings.replace(**shared) if shared else settings, mandate._replace(instruments=merged)
