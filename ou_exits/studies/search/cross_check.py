"""Running a study's winner in Backtrader, as a check on the fast engine."""

import dataclasses
from typing import Any

import numpy as np

from ou_exits.engine.runner import run_fast
from ou_exits.marketdata import Market
from ou_exits.settings import Settings

_TOLERANCE = 1e-9
_SAME_IN_BOTH = ("entry_bar", "exit_bar", "side", "reason")


def cross_check(market: Market, settings: Settings, bars: int, warm_up: int) -> dict[str, Any]:
    """Compare the engines on a warm-up and `bars` more. In longer data they end at a trade."""
    from ou_exits.backtrader.runner import run_backtrader

    if len(market.legs[0]) > (length := warm_up + bars):
        exits = run_fast(market, settings, forecast=False).trades["exit_bar"]
        end = max(exits[-1] + 1, length) if len(exits) else len(market.legs[0])
        legs = tuple(leg.iloc[end - length : end] for leg in market.legs)
        market = dataclasses.replace(market, legs=legs)
    fast, slow = run_fast(market, settings, forecast=False), run_backtrader(market, settings)
    same_trades = all(np.array_equal(fast.trades[n], slow.trades[n]) for n in _SAME_IN_BOTH)
    gap = np.abs(fast.equity - slow.equity).max() / np.abs(fast.equity).max()
    index = market.legs[0].index
    return {
        "agrees": bool(same_trades and gap <= _TOLERANCE),
        "trades": len(slow.trades),
        "equity_gap": gap,
        "bars": len(index),
        "start": index[0],
        "end": index[-1],
    }
