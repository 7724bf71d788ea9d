"""Running a study's winner in Backtrader, as a check on the fast engine."""

import dataclasses
from typing import Any

import numpy as np

from ou_exits.engine.runner import run_fast
from ou_exits.settings import Settings
from ou_exits.studies.search.periods import Subject

_TOLERANCE = 1e-9
_SAME_IN_BOTH = ("entry_bar", "exit_bar", "side", "reason")


def cross_check(subject: Subject, settings: Settings, bars: int) -> dict[str, Any]:
    """Compare the engines on a warm-up and `bars` more, shared among a book's pairs of instruments.

    In longer data they end at a trade: the last, or the first of a book that has to learn.
    """
    from ou_exits.backtrader.runner import run_backtrader

    market, mandate = subject.market, subject.mandate(settings)
    length = subject.edges[0] + 2 * bars // max(len(market.legs), 2)
    if (total := len(market.legs[0])) > length:
        exits = run_fast(market, settings, False, mandate).trades["exit_bar"]
        if mandate.spreads:
            end = max(exits[-1] + 1, length) if len(exits) else total
            part = slice(end - length, end)
        else:
            part = slice(length + (exits[0] if len(exits) else 0))
        market = dataclasses.replace(market, legs=tuple(leg.iloc[part] for leg in market.legs))
    fast = run_fast(market, settings, False, mandate)
    slow = run_backtrader(market, settings, mandate=subject.book and mandate, progress=False)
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
