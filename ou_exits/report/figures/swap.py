"""A pair with its legs the other way round. A fitted hedge ratio is not symmetric."""

import math
from dataclasses import replace

from ou_exits.book.run import Run
from ou_exits.report.text.caveats import swap_clause

_OTHER_SIDE = {"both": "both", "long": "short", "short": "long"}


def swapped(run: Run) -> Run | None:
    """The run with the second leg fitted on the first; None unless it is a pair with a fit."""
    from ou_exits.engine.runner import run_fast

    market, settings = run.market, run.settings
    if len(market.legs) != 2 or run.history or run.spreads[0].weights is not None:
        return None
    per_leg = {
        name: value[::-1] for name, value in settings.to_dict().items() if isinstance(value, tuple)
    }
    return run_fast(
        replace(market, legs=market.legs[::-1], names=market.names[::-1]),
        settings.replace(**per_leg, sides=_OTHER_SIDE[settings.sides]),
        forecast=False,
    )


def swap_check(run: Run, other: Run | None) -> tuple[float, dict[str, str]]:
    """The return of `other`, the run `swapped`, and a caveat if only one of them made money."""
    if other is None:
        return math.nan, {}
    own, change = (each.equity[-1] / each.settings.cash - 1.0 for each in (run, other))
    return change, {} if (own > 0.0) == (change > 0.0) else {"swapped": swap_clause(change)}
