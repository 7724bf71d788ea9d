"""How much a book's risk exceeds that of the same trades taken as independent."""

import numpy as np

from ou_exits.book.run import Run
from ou_exits.report.figures.holdings import holdings, last_closes, open_counts

_SAMPLES = 250  # bars on which the holdings are weighed
_LOOKBACK = 250  # bars of prices that each is weighed on


def correlation_factor(run: Run) -> float:
    """The variance of the open trades' sum over the sum of their variances; 1 with no overlap.

    On each sampled bar, both come from what those holdings would have earned on the bars before.
    """
    counts = open_counts(run)
    if counts.max(initial=0) < 2:
        return 1.0
    held, busy = holdings(run), np.flatnonzero(counts)
    traded, column = np.unique(held.instrument, return_inverse=True)
    closes = np.array([last_closes(run, instrument) for instrument in traded])
    in_shares = np.nanmin(closes, axis=1, keepdims=True) > 0.0
    together = apart = 0.0
    for bar in busy[:: -(-len(busy) // _SAMPLES)]:
        rows = np.flatnonzero((held.entry_bar <= bar) & (bar < held.exit_bar))
        if not len(rows) or run.equity[bar] <= 0.0:
            continue
        past = closes[:, max(bar - _LOOKBACK, 0) : bar + 1]
        with np.errstate(all="ignore"):  # a move counts as the same share of today's price
            moves = np.diff(past) * np.where(in_shares, past[:, -1:] / past[:, :-1], 1.0)
        legs = np.nan_to_num(moves)[column[rows]] * (held.point_value[rows, None] / run.equity[bar])
        trades = np.add.reduceat(legs, np.unique(held.position[rows], return_index=True)[1])
        together += trades.sum(axis=0).var()
        apart += trades.var(axis=1).sum()
    return float(together / apart) if apart else 1.0
