"""Where a paper run stands, in text and as a page that keeps itself up to date."""

import math
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd

from ou_exits._io.files import PathLike
from ou_exits.marketdata.notes import counted, listed, show_time
from ou_exits.paper.snapshot import Position
from ou_exits.paper.status import Pulse, paper_status, pulse_of
from ou_exits.paper.stopping import Stopped, Stopper
from ou_exits.report.exports import export
from ou_exits.report.html.page import Page
from ou_exits.report.text.formats import number
from ou_exits.report.text.layout import Section, text_report

_PRICE = ",.5g"
_UNITS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}


def pulse_sentence(pulse: Pulse) -> str:
    """Whether the run is alive, and how old its last bar is."""
    seconds = max(pulse.age.total_seconds(), 0.0)
    unit = next((name for name, length in _UNITS.items() if seconds >= 2 * length), "second")
    absent = f" It lacks {listed(names, 5)}." if (names := _absent(pulse)) else ""
    return (
        f"{'Running' if pulse.running else 'Not running'}. The last bar, of "
        f"{show_time(pulse.last.time)}, is {counted(int(seconds // _UNITS[unit]), unit)} old."
        f"{absent}"
    )


def _absent(pulse: Pulse) -> list[str]:
    last = pulse.last
    return [name for name, close in zip(last.names, last.closes, strict=True) if math.isnan(close)]


def pulse_dict(pulse: Pulse) -> dict[str, Any]:
    """For JSON."""
    last = pulse.last
    return {
        "running": pulse.running,
        "last_bar": last.time.isoformat(),
        "age_seconds": pulse.age.total_seconds(),
        "absent": _absent(pulse),
        "bars": last.bars,
        "equity": last.equity,
        "positions": [{"spread": name, **vars(held)} for name, held in last.positions.items()],
    }


def positions_section(pulse: Pulse) -> Section:
    """Each open trade with its distance to the exits, the nearest to its stop first."""
    positions = sorted(pulse.last.positions.items(), key=lambda named: named[1].to_stop)
    if not positions:
        return Section("Open positions", [], notes=["None."])

    rows = [[name, *_position_row(held)] for name, held in positions]
    header = ["", "side", "P&L", "forecast", "price", "stop", "away", "take", "away", "bars left"]
    note = (
        "P&L (after costs), forecast and away are money. Price, stop and take are the first leg's "
        "quotes, with the others where they closed. `ou-exits orders JOURNAL` gives the shares."
    )
    return Section("Open positions", rows, header, notes=[note])


def _position_row(held: Position) -> list[str]:
    now, stop, take = held.quotes
    row = ["long" if held.side > 0 else "short", number(held.money, "+,.0f")]
    row += [number(held.forecast_mean * held.unit, "+,.0f"), number(now, _PRICE)]
    for price, away in ((stop, held.to_stop), (take, held.to_take)):
        is_set = math.isfinite(away)
        row += [number(price, _PRICE), number(away * held.unit, ",.0f")] if is_set else ["", ""]
    return [*row, f"{held.bars_left:,}"]


def pulse_text(pulse: Pulse) -> str:
    """For a terminal."""
    last = pulse.last
    facts = f"{counted(last.bars, 'bar')}, {counted(last.trades, 'closed trade')}"
    subtitle = f"Equity {number(last.equity)} after {facts}"
    return text_report(_title(pulse), subtitle, pulse_sentence(pulse), [positions_section(pulse)])


def _title(pulse: Pulse) -> str:
    return f"Paper trading {pulse.title}"


def keep_page(journal: PathLike, path: PathLike, every: float | None) -> None:
    """Write the status page: once, or `every` so many seconds until a signal comes."""
    drawn, chart = 0, {}
    with Stopper() as stopper, suppress(Stopped):
        while True:
            pulse = pulse_of(journal)
            if pulse.last.bars != drawn:  # only then is the whole journal read
                drawn, chart = pulse.last.bars, paper_status(journal)._equity_chart(None)
            export(path, partial(_status_page, pulse, chart, every))
            if every is None:
                return
            stopper.sleep(every)


def _status_page(pulse: Pulse, chart: dict[str, Any], every: float | None) -> str:
    last, written = pulse.last, pd.Timestamp.now().strftime("%Y-%m-%d %H:%M:%S")
    page = Page(_title(pulse), f"Written {written}", refresh=math.ceil(every or 0))
    page.verdict(pulse_sentence(pulse), doubtful=not pulse.running)
    page.tiles(
        {
            "Equity": number(last.equity),
            "Open positions": f"{len(last.positions):,}",
            "Closed trades": f"{last.trades:,}",
            "Mean trade, scaled": number(last.realized_mean, "+.2f"),
            "Its forecast": number(last.forecast_mean, "+.2f"),
        }
    )
    page.section(positions_section(pulse))
    page.heading("Equity against forecast")
    page.chart(chart)
    page.paragraph("The forecast and its band are those of the closed trades.")
    return page.html()
