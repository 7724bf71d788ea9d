"""Letting new instruments into a portfolio that chooses its own spreads.

The book's arrays are sized by instrument. So a larger book trades the recorded bars again, with
the newcomers absent from all of them, and takes over if it comes to the same equity on each.
"""

import dataclasses

import numpy as np

from ou_exits.marketdata.notes import listed
from ou_exits.paper.bars import COLUMNS, JoinedBar
from ou_exits.paper.desk import PaperDesk
from ou_exits.paper.journal.header import Header
from ou_exits.paper.journal.schema import columns_for
from ou_exits.paper.journal.writer import Journal
from ou_exits.paper.sources.base import announce


def admit(journal: Journal, grown: Header) -> None:
    """`grown` has the journal's instruments, then the new ones, and the mandate for all."""
    old = journal.header
    assert old
    new = listed(grown.names[len(old.names) :], 5)
    header = dataclasses.replace(old, names=grown.names, portfolio=grown.portfolio)
    desk = PaperDesk(header)
    if columns_for(len(old.names)) or not _trades_the_same(desk, journal):
        message = f"The journal began without {new}. Start a new one to trade them."
    else:
        journal.replace_header(header, *desk.save())
        message = f"New to the portfolio, from the next bar on: {new}."
    announce(message, "newcomers", journal.count_warning)


def _trades_the_same(desk: PaperDesk, journal: Journal) -> bool:
    """An upgrade may have changed the decisions."""
    bars, book = journal.bars(), desk.book
    prices = np.full((len(book.state.terms), len(COLUMNS)), np.nan)
    for time, recorded, equity, arrival in zip(*bars, strict=True):
        prices[: len(recorded)] = recorded
        desk.trade(JoinedBar(int(time), prices, arrival))
        book.take_log()
        if abs(book.account["equity"] - equity) > 1e-9 * abs(equity):
            return False
    chosen = [name for name, *_ in journal.document("spreads") or []]
    return chosen == [spread.name for spread in book.spreads]
