"""A finished market, given out bar by bar."""

import dataclasses
import time
from collections.abc import Iterator

import numpy as np

from ou_exits.marketdata import Market
from ou_exits.marketdata.notes import show_time
from ou_exits.paper.bars import REPLAYED, Bar, columns_of, fingerprint, stamp_of, zone_name
from ou_exits.paper.journal.database import JournalError
from ou_exits.paper.journal.header import ANOTHER_JOURNAL, Header
from ou_exits.paper.journal.writer import Journal
from ou_exits.paper.stopping import Stopper
from ou_exits.trading.bars import check_market

_WATCHABLE_PACE = 0.2  # seconds; quicker bars count as a backlog


def replay(
    market: Market, pace: float, asked: Header, journal: Journal, stopper: Stopper
) -> Iterator[Bar]:
    """The bars that the journal lacks, `pace` seconds apart once the window is full."""
    check_market(market, asked.settings)
    times, prices = columns_of(market.legs)
    zone = zone_name(market.legs[0].index.tz)
    done = journal.bar_count()
    if state := journal.state():
        assert journal.header
        same = fingerprint(times[:done], prices[:done]) == state["fingerprint"]
        if not same or zone != journal.header.zone:
            raise JournalError(
                f"{journal.path} records other bars than those of {' and '.join(market.names)}: "
                f"{_difference(journal, times, prices, zone)}. Use the same file and reading "
                f"options, {ANOTHER_JOURNAL}"
            )
    begun = journal.header if state and journal.header else asked
    journal.write_header(dataclasses.replace(begun, zone=zone, notes=market.notes))
    due = time.monotonic()
    for number in range(done, len(times)):
        paced = pace > 0.0 and number >= asked.settings.window
        if paced:
            due = max(due + pace, time.monotonic())
            stopper.sleep(due - time.monotonic())
        backlog = not paced or pace < _WATCHABLE_PACE
        yield Bar(int(times[number]), prices[number].tolist(), REPLAYED, backlog)


def _difference(journal: Journal, times: np.ndarray, prices: np.ndarray, zone: str | None) -> str:
    assert journal.header
    if zone != journal.header.zone:
        return f"its time zone is {journal.header.zone or 'none'}, not {zone or 'none'}"
    recorded = journal.all_bars()
    shared = recorded[: len(times)]
    differs = shared["time"] != times[: len(shared)]
    differs |= (shared["prices"] != prices[: len(shared)]).any(axis=1)
    if not differs.any():
        return f"it holds {len(recorded):,} bars and the data only {len(times):,}"
    first = int(differs.argmax())
    stamp = show_time(stamp_of(int(shared["time"][first]), zone))
    return f"they first differ at its bar {first + 1:,}, of {stamp}"
