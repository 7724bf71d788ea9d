"""The usual report, and the state of the run, from a journal alone."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ou_exits._io.files import PathLike
from ou_exits.book.run import Run
from ou_exits.book.state import NetFill
from ou_exits.marketdata import DataNote, Market, checks
from ou_exits.marketdata.notes import counted, summarized
from ou_exits.paper.bars import LATE, LIVE, WARM_UP, legs_of
from ou_exits.paper.desk import PaperDesk
from ou_exits.paper.journal.database import JournalError, damaged, is_running, strictly
from ou_exits.paper.journal.opening import for_reading
from ou_exits.paper.journal.reader import Bars
from ou_exits.paper.journal.records import trade_records
from ou_exits.paper.journal.schema import WRITTEN_OFF
from ou_exits.paper.journal.writer import Journal
from ou_exits.paper.recorder import Recorder
from ou_exits.paper.restating import Restater
from ou_exits.paper.snapshot import Snapshot
from ou_exits.report.portfolio import PortfolioResult
from ou_exits.report.result import Result

_BAR_NUMBERS = ("signal_bar", "entry_bar", "exit_bar")


def paper_status(journal: PathLike) -> Result:
    """The report of all that a journal holds. It may be read while its run goes on.

    Parameters
    ----------
    journal : path
        Of one spread or a portfolio, in any released format. It is not changed.

    Returns
    -------
    Result

    Examples
    --------
    >>> paper_status("run.db").equity.iloc[-1]  # doctest: +SKIP
    """
    with for_reading(journal) as opened:
        if (result := result_of(opened)) is None:
            raise _no_bar(opened.path)
        return result


def read_desk(journal: PathLike) -> tuple[Run, PaperDesk]:
    """A journal's run and its desk after the last bar, both on the journal's own basis."""
    with for_reading(journal) as opened:
        if opened.state() is None:
            raise _no_bar(opened.path)
        return _read(opened, opened.bars())


def result_of(journal: Journal) -> Result | None:
    """The report of an open journal, or None if it holds no bar."""
    if journal.header is None or journal.state() is None:
        return None
    restater, bars = Restater(journal.header), journal.bars()
    run = restater.run(_read(journal, bars._replace(prices=restater.bars(bars.prices)))[0])
    return Result(run) if journal.header.portfolio is None else PortfolioResult(run)


class Pulse(NamedTuple):
    """Whether a run is alive, and where it stands."""

    title: str
    running: bool
    age: pd.Timedelta  # of the last bar's stamp; one without a zone is taken as local time
    last: Snapshot


def pulse_of(journal: PathLike) -> Pulse:
    """It reads only the journal's last bar, so it is quick however long the run."""
    with for_reading(journal) as opened:
        assert opened.header
        if (last := Recorder(opened).restore()) is None:
            raise _no_bar(opened.path)
    age = pd.Timestamp.now(last.time.tz) - last.time
    return Pulse(opened.header.title, is_running(opened.path), age, last)


def _no_bar(path: Path) -> JournalError:
    return JournalError(f"{path} holds no bar yet. Ask again once its first has come.")


def _read(journal: Journal, bars: Bars) -> tuple[Run, PaperDesk]:
    """Of the warm-up, the run keeps the bars that lead up to a backtest's first estimate.

    So idle history does not dilute the annual figures.
    """
    header, state = journal.header, journal.state()
    assert header
    assert state
    desk = PaperDesk(header)
    rows = [
        (bar, *terms, note == WRITTEN_OFF) for (bar, _, *terms), note, _ in journal.latest("fills")
    ]
    desk.restore(journal)
    with strictly(journal.path):
        trades, legs = trade_records(journal.trades(), desk.book.state.legs.shape[1])
        if len(trades) != state["tally"]["trades"]:
            raise damaged(journal.path, "trades are missing")
    fills: Any = np.array(rows, NetFill.dtype)
    warm_up = int((bars.arrivals == WARM_UP).sum())
    cut = max(warm_up - desk.warm_up, 0)
    frames = legs_of(bars.times[cut:], bars.prices[cut:], header.zone)
    notes = list(header.notes)
    if header.live:
        notes += _arrival_notes(bars.arrivals, fills["bar"], cut)
        named = zip(header.names, (frame.dropna(subset="close") for frame in frames), strict=True)
        notes += summarized({name: checks.inspect(leg, name) for name, leg in named if len(leg)})
    for kind, count, latest in journal.warnings():
        notes.append(DataNote(kind, count, f"{latest} ({counted(count, 'warning')} of this kind)"))
    fills["bar"] -= cut
    market = Market(frames, header.names, tuple(notes))
    run = desk.book.finish(market, "paper", bars.equity[cut:], desk.chunk)
    for name in _BAR_NUMBERS:
        trades[name] -= cut
        run.open_trades[name] -= cut
    run.blocked[WARM_UP] += (warm_up - cut) * len(run.mandate.spreads)
    run = dataclasses.replace(run, trades=trades, legs=legs, fills=fills)
    if warm_up and (desk.selection or run.settings.estimator != "window"):  # which forgets
        history = Market(legs_of(bars.times, bars.prices, header.zone), header.names, ())
        run = dataclasses.replace(run, history=history, warm_up=warm_up)
    return _selections_from(cut, run) if desk.selection else run, desk


def _selections_from(cut: int, run: Run) -> Run:
    """Without the selections before bar `cut`, nor the spreads that only they chose."""
    reviews, picks = run.reviews[run.reviews["bar"] >= cut], run.picks[run.picks["bar"] >= cut]
    reviews["bar"] -= cut
    picks["bar"] -= cut
    kept = np.unique(picks["spread_id"])
    for records in (picks, run.trades, run.open_trades):
        records["spread_id"] = kept.searchsorted(records["spread_id"])
    spreads = tuple(run.spreads[number] for number in kept)
    return dataclasses.replace(run, spreads=spreads, reviews=reviews, picks=picks)


def _arrival_notes(arrivals: np.ndarray, fill_bars: np.ndarray, cut: int) -> list[DataNote]:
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
