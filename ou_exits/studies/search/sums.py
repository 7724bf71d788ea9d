"""A run cut down to three sums a period: all that choosing between settings needs."""

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits.book.run import Run
from ou_exits.stats.overfitting import RETURNS, SQUARES, TRADES, sharpe_per_bar

SUMS = SQUARES + 1


@kernel
def _add_returns(
    entries: np.ndarray, exits: np.ndarray, equity: np.ndarray, edges: np.ndarray, sums: np.ndarray
) -> None:
    period, done = 0, edges[0]
    for trade in range(len(exits)):
        for bar in range(max(entries[trade], done), exits[trade] + 1):
            while bar >= edges[period + 1]:
                period += 1
            before = equity[bar - 1]
            change = (equity[bar] - before) / before if before > 0.0 else 0.0
            sums[period, RETURNS] += change
            sums[period, SQUARES] += change * change
        done = max(done, exits[trade] + 1)


def period_sums(run: Run, edges: np.ndarray) -> np.ndarray:
    """For each period: its trades, and the sums of the bars' returns and of their squares.

    Equity moves only while a trade is open, so no other bar is read. Trades may overlap.
    """
    sums = np.zeros((len(edges) - 1, SUMS))
    sums[:, TRADES] = np.diff(np.searchsorted(run.trades["exit_bar"], edges))
    entries, exits = (
        np.concatenate([run.trades[name], run.open_trades[name]])
        for name in ("entry_bar", "exit_bar")
    )
    order = np.argsort(entries, kind="stable")
    _add_returns(entries[order], np.minimum(exits[order], edges[-1] - 1), run.equity, edges, sums)
    return sums


def score(sums: np.ndarray, edges: np.ndarray, periods: slice) -> tuple[np.ndarray, np.ndarray]:
    """Trades, and Sharpe per bar, over some periods. `sums` is (..., period, SUMS)."""
    total = sums[..., periods, :].sum(axis=-2)
    bars = np.diff(edges)[periods].sum()
    return total[..., TRADES], sharpe_per_bar(total[..., RETURNS], total[..., SQUARES], bars)
