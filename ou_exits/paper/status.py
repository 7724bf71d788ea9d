"""The usual report, from a journal alone."""

import numpy as np

from ou_exits._io.files import PathLike
from ou_exits.marketdata import DataNote, Market, checks
from ou_exits.marketdata.notes import counted
from ou_exits.paper.bars import LATE, LIVE, WARM_UP, legs_of
from ou_exits.paper.journal.database import JournalError, damaged
from ou_exits.paper.journal.memory import restore_trade, restore_trader
from ou_exits.paper.journal.writer import Journal
from ou_exits.report.result import Result
from ou_exits.trading.records import TRADE
from ou_exits.trading.run import Run, open_trade
from ou_exits.trading.trader import Trader

_BAR_NUMBERS = ("signal_bar", "entry_bar", "exit_bar")


def paper_status(journal: PathLike) -> Result:
    """The report of all that a journal holds. It may be read while its run goes on."""
    with Journal.for_reading(journal) as book:
        result = report_of(book)
    if result is None:
        raise JournalError(f"{book.path} holds no bar yet. Ask again once its first has come.")
    return result


def report_of(journal: Journal) -> Result | None:
    """None if there is no bar.

    Of the warm-up it keeps the bars that lead up to a backtest's first estimate. So idle history
    does not dilute the annual figures, and the test of luck can repeat the run.
    """
    header, state = journal.header, journal.state()
    if header is None or state is None:
        return None
    bars, stored, fill_bars = journal.all_bars(), journal.trades(), journal.fill_bars()
    if len(stored) != state["tally"]["trades"]:
        raise damaged(journal.path, "trades are missing")
    trades = np.zeros(len(stored), TRADE)
    for number, values in enumerate(stored):
        restore_trade(trades[number], values)
    trader = Trader(header.settings, len(header.names))
    restore_trader(trader, state)

    warm_up = int((bars["arrival"] == WARM_UP).sum())
    cut = max(warm_up - (header.settings.window - 1), 0)
    for name in _BAR_NUMBERS:
        trades[name] -= cut
        trader.trade[name] -= cut
    blocked = trader.blocked
    blocked["warm_up"] += warm_up - cut

    legs = legs_of(bars["time"][cut:], bars["prices"][cut:], header.zone)
    notes = list(header.notes)
    if header.live:
        notes += _arrival_notes(bars["arrival"], fill_bars, cut)
        for leg, name in zip(legs, header.names, strict=True):
            notes += checks.inspect(leg, name)
        for kind, count, latest in journal.warnings():
            notes.append(
                DataNote(kind, count, f"{latest} ({counted(count, 'warning')} of this kind)")
            )
    run = Run(
        market=Market(legs, header.names, tuple(notes)),
        settings=header.settings,
        engine="paper",
        equity=bars["equity"][cut:].copy(),
        trades=trades,
        open_trade=open_trade(trader),
        blocked=blocked,
        halted=bool(trader.state["halted"]),
    )
    return Result(run)


def _arrival_notes(arrivals: np.ndarray, fill_bars: list[int], cut: int) -> list[DataNote]:
    warm_up, live, late = (int((arrivals == kind).sum()) for kind in (WARM_UP, LIVE, LATE))
    message = f"{counted(live + late, 'bar')} came after {warm_up:,} of warm-up, which never trade."
    if cut:
        message += f" The first {cut:,} are left out of this report."
    notes = [DataNote(WARM_UP, warm_up, message)]
    if late:
        late_fills = int((arrivals[fill_bars] == LATE).sum())
        message = (
            f"{counted(late, 'bar')} came late and had {late_fills:,} of the "
            f"{counted(len(fill_bars), 'fill')}. A real account would have missed them."
        )
        notes.append(DataNote(LATE, late, message))
    return notes
