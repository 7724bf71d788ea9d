"""`paper_trade`: from prices or live sources to a journal and its report."""

import os
import threading
from typing import Any

from ou_exits._io.files import PathLike, check_output
from ou_exits.marketdata import Market, load_market
from ou_exits.paper.journal.header import Header
from ou_exits.paper.recorder import Watcher
from ou_exits.paper.session import Feed, run_session, sources_among
from ou_exits.report.result import Result
from ou_exits.settings import Settings, with_changes


def paper_trade(
    bars: Any,
    other: Any = None,
    *,
    journal: PathLike,
    settings: Settings | None = None,
    pace: float = 0.0,
    once: bool = False,
    strategy: type | None = None,
    on_bar: Watcher | None = None,
    stop: threading.Event | None = None,
    **changes: Any,
) -> Result | None:
    """Trade one instrument or a pair as its bars arrive, recording to or resuming a journal.

    The run ends with its bars, on Ctrl-C or SIGTERM, or when `stop` is set.

    Parameters
    ----------
    bars, other : Source, or anything that `backtest` takes
        The instrument, or the pair's legs. What is no Source is replayed.
    journal : path
        The SQLite file to begin or resume.
    settings : Settings, optional
    pace : float
        Seconds a bar in a replay.
    once : bool
        Catch up and end, as from cron. Prices are then a download, not a replay: those of the
        first start are warm-up, all but the newest bar.
    strategy : subclass of OUStrategy, optional
    on_bar : callable, optional
        Gets a Snapshot after each bar is recorded.
    stop : threading.Event, optional
    **changes
        Single settings.

    Returns
    -------
    Result or None
        The report of the whole journal; None if that holds no bar yet.

    Examples
    --------
    >>> paper_trade(FollowedFile("ticks.csv"), journal="run.db", commission=1e-4)  # doctest: +SKIP
    """
    chosen = with_changes(settings, changes)
    legs = [bars] if other is None else [bars, other]
    if strategy is not None:
        from ou_exits.backtrader import OUStrategy
        from ou_exits.backtrader.runner import strategy_class

        strategy = None if strategy is OUStrategy else strategy_class(strategy)
    check_output(journal, [leg for leg in legs if isinstance(leg, str | os.PathLike)])
    if sources := sources_among(legs):
        feed, names = Feed(sources, pace, once), tuple(str(source.name) for source in sources)
    else:
        market = bars if isinstance(bars, Market) else load_market(*legs)
        feed, names = Feed(market, pace, once), market.names
    asked = Header(feed.live, names, strategy.__name__ if strategy else "OUStrategy", chosen)
    _ = asked.mandate  # refuses unfit settings before there is a journal of them
    return run_session(feed, asked, journal, on_bar, stop, strategy)
