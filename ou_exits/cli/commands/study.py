"""`ou-exits study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ou_exits._io.files import expanded
from ou_exits.cli.options import DataFlags, Html, Json, SettingsFlags, with_flags
from ou_exits.cli.output import check_outputs, progress, show, show_json, tell, write
from ou_exits.cli.portfolio_options import Groups, Spreads
from ou_exits.cli.search_options import (
    Csv,
    Scheduler,
    Workers,
    count,
    option,
    price_files,
    read_markets,
)
from ou_exits.errors import SettingsError

if TYPE_CHECKING:
    from ou_exits.studies.markets import Markets


Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILES", help="One instrument, a pair's two legs, or a folder or universe."
    ),
]
Grid = Annotated[
    list[str] | None,
    option(
        "A setting to search: window=100,250 or entry=0.5:2:0.25, or entry=0.5:2 to sample.",
        metavar="NAME=VALUES",
    ),
]
Samples = Annotated[int | None, count("Try this many settings, drawn at random from the grid.")]
Seed = Annotated[int | None, count("Seed of those draws.", "0")]
Folds = Annotated[int | None, count("Periods that are traded out of sample.", "7")]
Train = Annotated[int | None, count("Periods that each choice is made on.", "3")]
Anchored = Annotated[
    bool | None,
    option(
        "Choose on all the past, or on the latest periods.",
        "--anchored/--rolling",
        show_default="rolling",
    ),
]
MinTrades = Annotated[
    int | None, count("Trades that a setting needs in those periods to be chosen.", "5")
]
CheckBars = Annotated[
    int | None, count("Bars of the winner that Backtrader runs again; 0 for none.", "10000")
]
Each = Annotated[bool | None, option("Study each instrument of the files on its own.", "--each")]
Pairs = Annotated[
    list[str] | None,
    option("Study this pair of their instruments; repeat for more.", metavar="A/B"),
]
Portfolio = Annotated[
    bool, option("Study the files as one book; --spread and --groups imply it.", "--portfolio")
]
Store = Annotated[
    Path | None,
    option(
        "Keep results here, and resume from it.",
        metavar="FILE.db",
        panel="Running",
        show_default="a file in the cache, until the study is done",
    ),
]
Toml = Annotated[
    Path | None,
    option("Write the winner, for --config.", metavar="FILE.toml", panel="Options"),
]


@with_flags
def study(
    files: Files,
    *,
    grid: Grid = None,
    samples: Samples = None,
    seed: Seed = None,
    folds: Folds = None,
    train: Train = None,
    anchored: Anchored = None,
    min_trades: MinTrades = None,
    check_bars: CheckBars = None,
    each: Each = None,
    pair: Pairs = None,
    portfolio: Portfolio = False,
    spread: Spreads = None,
    groups: Groups = None,
    store: Store = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    csv: Csv = None,
    html: Html = None,
    toml: Toml = None,
    as_json: Json = False,
    data: DataFlags,
    settings: SettingsFlags,
) -> None:
    """Search settings walk-forward, and say whether the result is more than luck."""
    check_outputs(csv, html, toml, store, inputs=(*price_files(files), settings.config, groups))

    from ou_exits.studies.search.running import open_book, prepare, run_study

    options = {"samples": samples, "seed": seed, "folds": folds, "train": train}
    options |= {"anchored": anchored, "min_trades": min_trades, "check_bars": check_bars}
    book = {"spreads": spread or None, "groups": groups}
    changes = settings.changes | options
    search = prepare(_parse_grid(grid or []), None, settings.config, changes, portfolio, book)
    if search.book is not None:
        if each or pair:
            raise SettingsError(
                "A portfolio is one study, and --each and --pair make many. Drop them."
            )
        markets, search = open_book(files, search, symbols=data.symbols, **data.options)
    elif each or pair or any(expanded(file).is_dir() for file in files):
        markets = _many_markets(files, data, pair or [], bool(each))
    else:
        markets = _one_market(files, data)
    with progress("Trials") as advance:
        try:
            result = run_study(markets, search, store or True, workers, scheduler, advance)
        except KeyboardInterrupt:
            tell("The same command resumes the study.")
            raise
    write(csv, result.to_csv)
    write(toml, result.to_toml)
    write(html, result.to_html)
    if as_json:
        show_json(result.to_dict())
    else:
        show(result.summary())


def _parse_grid(flags: list[str]) -> dict[str, str]:
    grid: dict[str, str] = {}
    for flag in flags:
        name, equals, values = flag.partition("=")
        if not equals:
            raise SettingsError(f"--grid {flag} has no values. Write it like window=100,250.")
        name = name.strip().replace("-", "_")
        grid[name] = f"{grid[name]},{values}" if name in grid else values
    return grid


def _one_market(files: list[Path], data: DataFlags) -> "Markets":
    from ou_exits.studies.markets import load_markets

    if len(files) > 2:
        raise SettingsError(
            f"{len(files)} files make no pair. Add --each to study each on its own."
        )
    return load_markets(data.load(*files))


def _many_markets(files: list[Path], data: DataFlags, pairs: list[str], each: bool) -> "Markets":
    from ou_exits.studies.markets import with_pairs

    universe = read_markets(files, data)
    return with_pairs(universe, pairs, keep_instruments=each) if pairs else universe
