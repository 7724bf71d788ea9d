"""The compiled loop over bars."""

import numpy as np

from ou_exits._compiled.decorators import kernel
from ou_exits.book.ledger import charge_carry
from ou_exits.book.netting import net_orders, share_fills
from ou_exits.book.state import Chunk, State, Workspace, log_has_room
from ou_exits.book.step import confirm, decide
from ou_exits.engine.broker import fill_at_open, fill_resting
from ou_exits.trading.entry import signal_block


@kernel
def trade_bars(state: State, chunk: Chunk, work: Workspace, i: int, equity: np.ndarray) -> int:
    """Trade the chunk from bar `i` until it ends or the log is full. Return the bar reached."""
    account = state.account[0]
    while i < len(chunk.bars) and log_has_room(state):
        if account.engaged:
            charge_carry(state, chunk.bars[i].time)
            if net_orders(state, chunk, i):
                fill_at_open(state, chunk.quotes[i])
                share_fills(state, chunk, i)
            if state.config[0].intrabar:
                fill_resting(state, chunk, i)
        confirm(state, chunk, i, work, decide(state, chunk, i, work))
        equity[i] = account.equity
        i += 1
        if not account.engaged and len(state.spreads) == 1:
            i = _pass_idle_bars(state, chunk, i, equity)
    return i


@kernel
def _pass_idle_bars(state: State, chunk: Chunk, first: int, equity: np.ndarray) -> int:
    """A shortcut through `decide` while the signal alone keeps a lone flat spread out."""
    config, account, spread, i = state.config[0], state.account[0], state.spreads[0], first
    if account.halted or spread.shut_side or config.limited:
        return i
    value = account.equity
    while i < len(chunk.bars):
        block = signal_block(config, chunk.signals[i, 0])
        if not block:
            break
        spread.blocked[block] += 1
        equity[i] = value
        i += 1
    account.bar += i - first
    return i
