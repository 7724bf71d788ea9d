"""Compile, into the cache, what a first run will need once it has got as far as a trade.

A first command starts this as a process of its own, and meanwhile compiles the estimator and the
loop over bars. Whatever is not ready in time it also compiles itself, so only speed rests on this.
"""

import gc
from collections.abc import Iterator
from typing import Any

import numba

from ou_exits.book.allocation import allocate
from ou_exits.book.book import Book
from ou_exits.book.mandate import single_mandate
from ou_exits.book.netting import share_fills
from ou_exits.book.state import Chunk
from ou_exits.book.step import propose
from ou_exits.estimators.base import Belief, Weight
from ou_exits.settings import Settings
from ou_exits.solver.table.stored import table_rule
from ou_exits.trading.exits import heat
from ou_exits.trading.forecast.simulation import forecast_trade
from ou_exits.trading.records import Bar, Quote, Signal
from ou_exits.trading.sizing import size_trade


def calls() -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """Compiled functions with the types of their arguments.

    A trade needs them from `propose` up, so the two processes work towards each other.
    """
    book = Book(single_mandate(["any"], settings := Settings()), settings)
    state, work = book.state, book.workspace
    grids: list[Any] = [kind.grid(1, 1) for kind in (Quote, Signal, Belief, Weight)]
    chunk = Chunk(Bar.zeros(1), *grids)
    config, trade = state.config[0], state.trades[0]
    for function, *arguments in (
        (share_fills, state, chunk, 0),
        (forecast_trade, config, trade, work.shocks, work.paths),
        (size_trade, config, trade, state.legs[0], state.terms, chunk.quotes[0], 0.0, 0.0),
        (allocate, state, chunk, 0, work),
        (heat.plan, config, trade, chunk.beliefs[0, 0], work.table),
        (propose, state, chunk, 0, 0, work),
        (table_rule, work.table, 0.0, 0.0, 0.0, 0.0),
    ):
        yield function, tuple(map(numba.typeof, arguments))


if __name__ == "__main__":
    gc.disable()
    for function, types in calls():
        function.compile(types)
