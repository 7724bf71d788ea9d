"""The exit policies as one `plan` and one `revise`, which the decision and the forecast share.

A policy is the module in this package that a name in `settings.RULES` names, or `annual`
for the heat rule under that objective. It holds:

- `plan(config, trade, belief, table) -> block`, a kernel that sets `trade.take` at the signal and
  returns CLEAR or what blocks the trade. The stop is `max_loss` unless it sets another.
- optionally `revise(stop, take, offset, pnl, centre) -> (stop, take)`, a kernel that moves the
  levels at each close. It gets the present stop, the planned take, `trade.offset`, the position's
  P&L, and the belief's centre, all as gross scaled P&L.
- optionally `table(settings)`, a flat array of what `plan` needs precomputed. It arrives viewed
  as float32.
- optionally `HORIZON = None`, if it has no horizon of its own and so takes the backstop.
- optionally `PATHS`, if fewer than the usual number will do for its forecasts.
"""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from numba.extending import register_jitable

from ou_exits._compiled.decorators import kernel
from ou_exits.estimators.base import Belief
from ou_exits.settings import RULES, Settings
from ou_exits.trading.config import Config
from ou_exits.trading.records import CLEAR, COST, Trade

BACKSTOP = 20.0  # in scaled time: about 29 half-lives
NO_POLICY = -1
PATHS = 512
_NAMES = (*RULES, "annual")
_POLICIES = [import_module(f"ou_exits.trading.exits.{name}") for name in _NAMES]


def _number(settings: Settings) -> int:
    return _NAMES.index("annual" if settings.is_annual else settings.rule)


def policy_fields(settings: Settings) -> dict[str, Any]:
    """What the settings' policy puts in the Config record."""
    policy = _POLICIES[number := _number(settings)]
    horizon = getattr(policy, "HORIZON", settings.horizon) or BACKSTOP
    moves, paths = hasattr(policy, "revise"), getattr(policy, "PATHS", PATHS)
    return {"policy": number, "horizon": horizon, "moves": moves, "paths": paths}


def policy_table(settings: Settings) -> np.ndarray:
    """The array that the settings' policy reads. All have one type, so that one compile serves."""
    policy = _POLICIES[_number(settings)]
    table = (policy.table(settings) if hasattr(policy, "table") else np.zeros(1)).view("f4")
    table.flags.writeable = False
    return table


def _dispatch(name: str, otherwise: Callable[..., Any]) -> Callable[..., Any]:
    """`f(policy, *arguments)`, which calls that policy's kernel `name`: an if-chain, inlined."""

    def link(number: int, own: Callable[..., Any], rest: Callable[..., Any]) -> Any:
        def choose(policy: int, *arguments: Any) -> Any:
            return own(*arguments) if policy == number else rest(policy, *arguments)

        choose.__qualname__ = f"{name}_{number}"
        return register_jitable(_nrt=False, forceinline=True, error_model="numpy")(choose)

    chain = otherwise
    for number, policy in enumerate(_POLICIES):
        if hasattr(policy, name):
            chain = link(number, getattr(policy, name), chain)
    return chain


@kernel
def _no_plan(policy: int, config: Config, trade: Trade, belief: Belief, table: np.ndarray) -> int:
    return COST


@kernel
def _unmoved(policy: int, stop: Any, take: Any, offset: Any, pnl: Any, centre: Any) -> Any:
    return stop, take


_plan, revise = _dispatch("plan", _no_plan), _dispatch("revise", _unmoved)


@kernel
def plan(config: Config, trade: Trade, belief: Belief, table: np.ndarray) -> int:
    """Set the trade's levels; return CLEAR or what blocks it.

    A policy that leaves `model_mean` NaN gets its model figures from the solver afterwards.
    """
    if -abs(trade.theta) * math.expm1(-trade.horizon) <= trade.cost:  # the move expected by then
        return COST
    trade.stop, trade.model_mean = -config.max_loss, math.nan
    block = _plan(config.policy, config, trade, belief, table)
    return block or (CLEAR if trade.take > trade.cost else COST)
