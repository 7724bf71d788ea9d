"""`ou-exits orders`: what to send to a broker for the next open."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ou_exits._io.files import expanded
from ou_exits.cli.options import DataFlags, Json, SettingsFlags, with_flags
from ou_exits.cli.output import check_outputs, show, show_json, tell, write
from ou_exits.cli.portfolio_options import Groups, Spreads, portfolio_arguments
from ou_exits.cli.search_options import price_files
from ou_exits.errors import SettingsError
from ou_exits.settings import warn_of_ignored
from ou_exits.settings.kinds import Number, checked
from ou_exits.settings.portfolio_file import PortfolioFile

if TYPE_CHECKING:
    from ou_exits.book.desk import Desk
    from ou_exits.book.state import Chunk
    from ou_exits.marketdata import Market
    from ou_exits.orders.sheet import OrderSheet


def _file(meaning: str) -> object:
    return typer.Option(metavar="FILE.csv", help=meaning)


@with_flags
def orders(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="PRICES|JOURNAL", help="One instrument, a pair, a universe, or a paper journal."
        ),
    ],
    *,
    spread: Spreads = None,
    groups: Groups = None,
    portfolio: Annotated[
        bool, typer.Option("--portfolio", help="Take one or two instruments as a universe too.")
    ] = False,
    held: Annotated[Path | None, _file("What you really hold: list only the difference.")] = None,
    equity: Annotated[
        float | None,
        typer.Option(metavar="X", help="Size the trades for this much equity."),
    ] = None,
    csv: Annotated[Path | None, _file("Write the orders.")] = None,
    basket: Annotated[Path | None, _file("Write them for IBKR's BasketTrader.")] = None,
    contracts: Annotated[Path | None, _file("The broker's names for the instruments.")] = None,
    as_json: Json = False,
    data: DataFlags,
    settings: SettingsFlags,
) -> None:
    """List the orders for the next open. The preset is adaptive unless you name another."""
    inputs = (*price_files(sources), settings.config, groups, held, contracts)
    check_outputs(csv, basket, inputs=inputs)
    if equity is not None:
        checked("--equity", Number(0, above=True), equity)
    if contracts and not basket:
        raise SettingsError("--contracts is read only with --basket FILE.csv.")

    from ou_exits.orders.basket import read_contracts
    from ou_exits.orders.held import read_held
    from ou_exits.orders.sheet import order_sheet
    from ou_exits.paper.journal.database import is_journal

    really_held = read_held(held, data.options.get("decimal")) if held else None
    fields = read_contracts(contracts) if contracts else None
    if any(map(is_journal, sources)):
        changes = [spread, groups, portfolio, settings.config, settings.changes, data.symbols]
        if len(sources) > 1 or any(changes) or data.options.keys() - {"decimal"}:
            raise SettingsError(
                "A journal holds its own prices, spreads and settings. Name it alone, without them."
            )
        sheet = journal_sheet(sources[0], really_held, equity)
    else:
        given = portfolio_arguments(settings, spread, groups)
        sheet = order_sheet(*_from_prices(sources, given, data, portfolio), really_held, equity)
    write(basket, lambda path: sheet.to_basket(path, fields))
    write(csv, sheet.to_csv)
    if as_json:
        for warning in sheet.figures["warnings"]:
            tell(f"warning: {warning}")
        show_json(sheet.to_dict())
    else:
        show(sheet.summary())


def journal_sheet(
    journal: Path, held: dict[str, float] | None = None, equity: float | None = None
) -> "OrderSheet":
    """The orders after a journal's last bar."""
    import numpy as np

    from ou_exits.orders.sheet import order_sheet
    from ou_exits.paper.status import read_desk

    run, desk = read_desk(journal)
    offsets = np.array([desk.header.bases.get(name, (1.0, 0.0))[1] for name in run.market.names])
    return order_sheet(desk, desk.chunk, run.market, held, equity, offsets)


def _from_prices(
    sources: list[Path], given: PortfolioFile, data: DataFlags, as_universe: bool
) -> tuple["Desk", "Chunk", "Market"]:
    """Trade what `backtest` takes as it does, and anything else as `portfolio` does."""
    from ou_exits.book.mandate import mandate_for, single_mandate
    from ou_exits.orders.sheet import trade_to_end
    from ou_exits.portfolios import open_portfolio

    if as_universe or given.spreads or given.groups or not _is_one_spread(sources, data):
        opened = open_portfolio(sources, *given, symbols=data.symbols, **data.options)
        market, settings, mandate = opened
    else:
        market, settings = data.load(*sources), given.settings
        mandate = single_mandate(market.names, settings)
        if given.instruments:
            mandate = mandate_for(market.names, settings, [market.names], given.instruments)
    warn_of_ignored(settings)
    return *trade_to_end(market, settings, mandate), market


def _is_one_spread(sources: list[Path], data: DataFlags) -> bool:
    from ou_exits.marketdata import symbol_names

    if max(len(sources), len(data.symbols)) > 2 or any(expanded(x).is_dir() for x in sources):
        return False
    return bool(data.symbols) or len(symbol_names(sources, **data.options)) <= len(sources)
