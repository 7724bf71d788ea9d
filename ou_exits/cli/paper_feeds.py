"""The sources that `ou-exits paper` makes of its arguments."""

from pathlib import Path
from typing import Any

from ou_exits.cli.options import DataFlags
from ou_exits.errors import SettingsError
from ou_exits.paper import Exchange, FollowedFile, followed_universe
from ou_exits.settings.portfolio_file import PortfolioFile


def exchange_sources(
    exchange: str,
    files: list[Path],
    data: DataFlags,
    book: PortfolioFile | None,
    options: dict[str, Any],
) -> list[Exchange]:
    """One for each `--symbol`."""
    if files or not data.symbols or (book is None and len(data.symbols) > 2):
        raise SettingsError(
            "--exchange takes no file. Give --symbol, such as BTC/USDT: twice for a pair, or once "
            "for each instrument of a --portfolio."
        )
    return Exchange.many(exchange, data.symbols, **options)


def followed_legs(files: list[Path], data: DataFlags, timing: dict[str, Any]) -> list[FollowedFile]:
    """One instrument's, or a pair's."""
    symbols = data.symbols or (None,) * len(files)
    if not files or not len(files) <= len(symbols) <= 2:
        raise SettingsError(
            "--follow needs one file with up to two --symbol, or two with none or one for each."
        )
    return [
        FollowedFile(path, symbol=symbol, **timing, **data.options)
        for path, symbol in zip((files[0], files[-1]), symbols, strict=False)
    ]


def universe_of(files: list[Path], data: DataFlags, timing: dict[str, Any] | None) -> list[Any]:
    """The files themselves, or with `timing`, the sources that follow them."""
    if not files:
        raise SettingsError("--portfolio needs a folder, a wide or long file, or --exchange.")
    return (
        files
        if timing is None
        else followed_universe(files, data.symbols, **timing, **data.options)
    )
