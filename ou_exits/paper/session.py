"""One sitting at a journal: open it, trade the bars that it lacks, and report on all of it."""

import itertools
import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial

from ou_exits._io.files import PathLike
from ou_exits.errors import SettingsError
from ou_exits.marketdata import Market
from ou_exits.paper.bars import JoinedBar
from ou_exits.paper.journal.header import Header
from ou_exits.paper.journal.opening import for_writing
from ou_exits.paper.journal.writer import Journal
from ou_exits.paper.newcomers import admit
from ou_exits.paper.recorder import Recorder, Watcher
from ou_exits.paper.sources.base import Source
from ou_exits.paper.sources.live import LiveBars
from ou_exits.paper.sources.replay import Replay
from ou_exits.paper.status import result_of
from ou_exits.paper.stopping import Stopped, Stopper
from ou_exits.report.result import Result
from ou_exits.settings import warn_of_ignored


@dataclass(frozen=True)
class Feed:
    """Where bars come from, and when to stop waiting for them."""

    prices: Market | Sequence[Source]
    pace: float
    once: bool
    wait: float | None = None
    skim: bool = False  # as in `Recorder`

    def __post_init__(self) -> None:
        if not 0.0 <= self.pace < math.inf:
            raise SettingsError(
                f"--pace (pace=) is seconds a bar, 0 for full speed; not {self.pace}."
            )
        if self.live and self.pace:
            raise SettingsError("--pace (pace=) is for replays. Live bars come at their own pace.")
        if self.wait is not None and not 0.0 <= self.wait < math.inf:
            raise SettingsError(f"--wait (wait=) must be 0 or more seconds, not {self.wait}.")
        for source in self.sources:
            if not 0.0 < source.interval < math.inf:
                raise SettingsError(
                    f"--interval (interval=) must be above 0 seconds, not {source.interval}."
                )
            if (limit := source.stale_after) is not None and not limit > 0.0:
                raise SettingsError(
                    f"--stale-after (stale_after=) must be above 0 seconds, not {limit}."
                )

    @property
    def sources(self) -> Sequence[Source]:
        """None, if the prices are a finished market."""
        return () if isinstance(self.prices, Market) else self.prices

    @property
    def live(self) -> bool:
        """Whether the first start's history is only warm-up."""
        return self.once or bool(self.sources)

    def as_begun(self, asked: Header, begun: Header) -> Header:
        """A download may carry on a replay of the history before it."""
        return replace(asked, live=False) if not (begun.live or self.sources) else asked

    def bars(self, asked: Header, journal: Journal, stopper: Stopper) -> Iterable[JoinedBar]:
        """Those that the journal lacks."""
        if isinstance(self.prices, Market):
            return Replay(self.prices, self.pace, asked, journal, stopper)
        return LiveBars(self.prices, asked, journal, stopper, self.once, self.wait)


def sources_among(parts: Sequence[object]) -> list[Source]:
    """All of them, or none."""
    sources = [part for part in parts if isinstance(part, Source)]
    if sources and len(set(map(id, sources))) < len(parts):
        raise SettingsError("A live run needs a Source of its own for each leg or instrument.")
    return sources


def run_session(
    feed: Feed,
    asked: Header,
    path: PathLike,
    watcher: Watcher | None,
    stop: threading.Event | None,
    strategy: type | None = None,
    grown: Header | None = None,
) -> Result | None:
    """The report of the whole journal, or None if that holds no bar yet.

    `grown` is `asked` with instruments that the journal does not have yet.
    """
    warn_of_ignored(asked.settings)
    with ExitStack() as stack:
        stopper = stack.enter_context(Stopper(stop))
        journal = stack.enter_context(for_writing(path))
        if journal.header:
            journal.header.check_same(feed.as_begun(asked, journal.header), journal.path)
        if grown:
            admit(journal, grown)
        for source in feed.sources:
            stack.callback(_release, source)
        resumed = journal.state() is not None
        stream = _until_stopped(feed.bars(asked, journal, stopper), stopper)
        # The desk needs the header, which a stream completes before its first bar. A resumed live
        # run has it already, and shows its position while it waits.
        first = [] if resumed and feed.sources else list(itertools.islice(stream, 1))
        if first or resumed:
            bars = itertools.chain(first, stream)
            new_recorder = partial(Recorder, journal, watcher, feed.skim)
            if strategy is None:
                recorder = _trade(bars, new_recorder())
            else:
                from ou_exits.paper.cerebro import trade_in_cerebro

                recorder = trade_in_cerebro(bars, journal, strategy, new_recorder)
            recorder.commit()
        return result_of(journal)


def _trade(bars: Iterable[JoinedBar], recorder: Recorder) -> Recorder:
    recorder.restore()
    for bar in bars:
        recorder.desk.trade(bar)
        recorder.record(bar)
    return recorder


def _until_stopped(bars: Iterable[JoinedBar], stopper: Stopper) -> Iterator[JoinedBar]:
    with suppress(Stopped):
        for bar in bars:
            stopper.check()
            yield bar


def _release(source: Source) -> None:
    source._listener = None
    source.close()
