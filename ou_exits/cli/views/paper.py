"""Watching a paper run: a live panel on a terminal, and log lines elsewhere."""

import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from ou_exits.cli.output import tell
from ou_exits.marketdata.notes import counted, show_time
from ou_exits.paper import Position, Snapshot
from ou_exits.paper.bars import LIVE, REPLAYED, WARM_UP
from ou_exits.report.text.formats import number, printable
from ou_exits.report.text.verdict import block_words
from ou_exits.settings import Settings
from ou_exits.trading.records import BLOCKS

_REDRAW_EVERY = 0.1  # seconds, through a backlog
_LOG_EVERY = 5.0
_PRICE = ",.6g"
_POSITIONS_SHOWN = 5

Facts = Callable[[Snapshot], list[tuple[str, str]]]


@contextmanager
def watching(
    journal: Path, settings: Settings, portfolio: bool
) -> Iterator[Callable[[Snapshot], None]]:
    """Yield the function that shows a snapshot on standard error. Warnings get the time of day."""
    footer = f"Journal {journal}. Ctrl-C stops; the same command resumes."
    console = Console(stderr=True)
    facts = _book_facts if portfolio else partial(_facts, settings=settings)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        if sys.stderr.isatty() and not console.is_dumb_terminal:
            # No timer redraws it, so that an idle run stays idle.
            with Live(console=console, auto_refresh=False, redirect_stdout=False) as live:
                view = _View(live, footer, facts)
                try:
                    yield view.show
                finally:
                    view.draw()
        else:
            yield _Log(footer, facts).show


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"warning: {time.strftime('%H:%M:%S')} {message}")


class _Log:
    def __init__(self, footer: str, facts: Facts) -> None:
        self._footer, self._facts = footer, facts
        self._told = -math.inf

    def show(self, now: Snapshot) -> None:
        if self._told == -math.inf:  # no sooner, so that a refusal is the only line
            tell(self._footer)
        for line in _events(now):
            tell(line)
        if not now.backlog or time.monotonic() - self._told >= _LOG_EVERY:
            self._told = time.monotonic()
            facts = [f"{name.lower()} {text}" for name, text in self._facts(now)]
            tell(f"{_when(now)}  {'; '.join(facts)}")


class _View:
    def __init__(self, live: Live, footer: str, facts: Facts) -> None:
        self._live, self._footer, self._facts = live, footer, facts
        self._now: Snapshot | None = None
        self._unprinted: list[str] = []
        self._drawn = -math.inf
        live.update(Text(f"{printable(footer)}\nWaiting for the first bar."), refresh=True)

    def show(self, now: Snapshot) -> None:
        self._now = now
        self._unprinted += _events(now)
        if not now.backlog or time.monotonic() - self._drawn >= _REDRAW_EVERY:
            self.draw()

    def draw(self) -> None:
        if (now := self._now) is None:
            self._live.update("")  # the run has ended before its first bar
            return
        grid = Table.grid(padding=(0, 2))
        grid.add_column(style="bold", no_wrap=True)
        grid.add_row("Bar", f"{_when(now)}, number {now.bars:,}")
        for name, text in self._facts(now):
            grid.add_row(name, Text(text))
        names = "a portfolio" if self._facts is _book_facts else " against ".join(now.names)
        title = Text(printable(f"Paper trading {names}"))
        width = self._live.console.width - len("^C ")  # an echo that wraps would tear the panel
        footer = Text(printable(self._footer))
        self._live.update(Panel(grid, title=title, subtitle=footer, width=width))
        if self._unprinted:
            self._live.console.print(Text("\n".join(self._unprinted)))
            self._unprinted.clear()
        self._live.refresh()
        self._drawn = time.monotonic()


def _when(now: Snapshot) -> str:
    mark = "" if now.arrival in (REPLAYED, LIVE) else f" ({now.arrival.replace('_', '-')})"
    return show_time(now.time) + mark


def _events(now: Snapshot) -> list[str]:
    lines = []
    for fill in now.fills:
        ratio = 1.0 if now.arrival == REPLAYED else fill.quote_ratio  # as at a broker, when live
        lines.append(
            f"{'bought' if fill.size > 0 else 'sold'} {_size(abs(fill.size / ratio))} "
            f"{printable(fill.name)} at {number(fill.price * ratio, _PRICE)}"
        )
    for name, (reason, money) in now.exits.items():
        subject = "" if now.closed else f" {printable(name)}"
        lines.append(f"closed{subject} on {reason} for {number(money, '+,.2f')}")
    return [f"{_when(now)}  {line}" for line in lines]


def _size(size: float) -> str:
    return number(size, ",.0f" if abs(size) >= 1e5 else _PRICE)


def _decision(name: str, settings: Settings) -> str:
    if name == WARM_UP:
        return "warming up"
    if name in BLOCKS:
        return f"no entry: {block_words(name, settings.to_dict())}"
    return name.replace("exit_", "exit on ").replace("_", " ")


def _account_facts(now: Snapshot) -> list[tuple[str, str]]:
    closed = counted(now.trades, "trade")
    if now.trades:
        closed += (
            f", each {number(now.realized_mean, '+.2f')} realized against "
            f"{number(now.forecast_mean, '+.2f')} forecast"
        )
    return [("Closed", closed), ("Equity", number(now.equity))]


def _book_facts(now: Snapshot) -> list[tuple[str, str]]:
    present = sum(not math.isnan(close) for close in now.closes)
    nearest = sorted(now.positions.items(), key=lambda named: named[1].to_stop)[:_POSITIONS_SHOWN]
    facts = [("Instruments", f"{present:,} of {len(now.closes):,} have a bar")]
    facts += [("Positions", f"{len(now.positions):,}")]
    if nearest:
        stops = (f"{printable(name)} {number(held.to_stop, '.2f')}" for name, held in nearest)
        facts += [("Nearest stops", ", ".join(stops) + " scaled units away")]
    return facts + _account_facts(now)


def _facts(now: Snapshot, settings: Settings) -> list[tuple[str, str]]:
    return [
        ("Price", " and ".join(number(close, _PRICE) for close in now.closes)),
        ("Theta", number(now.theta, "+.2f")),
        ("Half-life", f"{number(now.half_life, ',.1f')} bars, p = {number(now.pvalue, '.3f')}"),
        ("Decision", _decision(now.decision, settings)),
        *(_position_facts(now.position) if now.position else [("Position", "flat")]),
        *_account_facts(now),
    ]


def _position_facts(held: Position) -> list[tuple[str, str]]:
    def level(price: float, distance: float) -> str:
        if math.isinf(price):
            return "none"
        return f"{number(price, _PRICE)}, {number(distance, '.2f')} scaled units away"

    side = "long" if held.side > 0 else "short"
    entry = number(held.entry_price, _PRICE)
    if len(held.sizes) == 1:
        position = f"{side} {_size(abs(held.sizes[0]))} from {entry}"
    else:
        sizes = " and ".join(map(_size, held.sizes))
        position = f"{side} the spread ({sizes}) from {entry}, now {number(held.price, _PRICE)}"
    outlook = f"{number(held.pnl, '+.2f')} so far, {number(held.forecast_mean, '+.2f')} forecast"
    return [
        ("Position", position),
        ("Stop", level(held.stop_price, held.to_stop)),
        ("Take", level(held.take_price, held.to_take)),
        ("Bars left", f"{held.bars_left:,}"),
        ("This trade", outlook),
    ]
