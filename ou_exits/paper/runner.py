"""`paper_trade`: from prices or live sources to a journal and its report."""

import itertools
import math
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from typing import Any

from ou_exits._io.files import PathLike, check_output
from ou_exits.backtrader import OUStrategy
from ou_exits.backtrader.runner import strategy_class
from ou_exits.errors import SettingsError
from ou_exits.marketdata import Market, load_market
from ou_exits.paper.bars import Bar
from ou_exits.paper.cerebro import trade_stream
from ou_exits.paper.journal.header import Header
from ou_exits.paper.journal.recorder import Watcher
from ou_exits.paper.journal.writer import Journal
from ou_exits.paper.sources.base import Source
from ou_exits.paper.sources.live import LiveBars
from ou_exits.paper.sources.replay import replay
from ou_exits.paper.status import report_of
from ou_exits.paper.stopping import Stopped, Stopper
from ou_exits.report.result import Result
from ou_exits.settings import Settings, with_changes
from ou_exits.trading.config import config_for


def paper_trade(
    bars: Any,
    other: Any = None,
    *,
    journal: PathLike,
    settings: Settings | None = None,
    pace: float = 0.0,
    strategy: type[OUStrategy] | None = None,
    on_bar: Watcher | None = None,
    stop: threading.Event | None = None,
    **changes: Any,
) -> Result | None:
    """Trade one instrument, or the pair `bars` and `other`, recording to or resuming `journal`.

    Each leg is a Source, or else anything that `backtest` takes, which is replayed at `pace`
    seconds a bar. `on_bar` gets a Snapshot after each bar. The run ends with its bars, on Ctrl-C or
    SIGTERM, or when `stop` is set. It returns the report of the whole journal, or None if that
    holds no bar yet. Further keywords change single settings.
    """
    chosen = with_changes(settings, changes)
    legs = [bars] if other is None else [bars, other]
    sources = [leg for leg in legs if isinstance(leg, Source)]
    _check_arguments(legs, sources, pace)
    strategy = strategy_class(strategy)
    check_output(journal, [leg for leg in legs if isinstance(leg, str | os.PathLike)])
    market = None if sources else bars if isinstance(bars, Market) else load_market(*legs)
    names = market.names if market else tuple(str(source.name) for source in sources)
    config_for(chosen, len(names))  # refuses unfit settings before there is a journal of them
    asked = Header(bool(sources), names, strategy.__name__, chosen)
    with ExitStack() as stack:
        stopper = stack.enter_context(Stopper(stop))
        book = stack.enter_context(Journal.for_writing(journal))
        if book.header:
            book.header.check_same(asked, book.path)
        for source in sources:
            stack.callback(_release, source)
        resumed = book.state() is not None
        stream = _until_stopped(
            replay(market, pace, asked, book, stopper)
            if market
            else LiveBars(sources, asked, book, stopper),
            stopper,
        )
        # The strategy needs the header, which a stream completes before its first bar. A resumed
        # live run has it already, and shows its position while it waits.
        first = [] if resumed and sources else list(itertools.islice(stream, 1))
        if first or resumed:
            trade_stream(itertools.chain(first, stream), book, strategy, on_bar)
        return report_of(book)


def _check_arguments(legs: list[Any], sources: list[Source], pace: float) -> None:
    if sources and (len(sources) < len(legs) or len(set(map(id, sources))) < len(sources)):
        raise SettingsError("A live pair needs a Source of its own for each leg.")
    if not 0.0 <= pace < math.inf:
        raise SettingsError(f"--pace (pace=) is seconds a bar, 0 for full speed; not {pace}.")
    if sources and pace:
        raise SettingsError("--pace (pace=) is for replays. Live bars come at their own pace.")
    for source in sources:
        if not 0.0 < source.interval < math.inf:
            raise SettingsError(
                f"--interval (interval=) must be above 0 seconds, not {source.interval}."
            )
        if source.stale_after is not None and not source.stale_after > 0.0:
            raise SettingsError(
                f"--stale-after (stale_after=) must be above 0 seconds, not {source.stale_after}."
            )


def _until_stopped(bars: Iterable[Bar], stopper: Stopper) -> Iterator[Bar]:
    with suppress(Stopped):
        for bar in bars:
            stopper.check()
            yield bar


def _release(source: Source) -> None:
    source._listener = None
    source.close()
