"""Real universes for the selector's benchmarks, and another book to hold it against."""

import argparse
import runpy
from pathlib import Path
from types import SimpleNamespace

COMMISSIONS = {"stocks": 0.0003, "etfs": 0.0002, "crypto": 0.0005}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Both are optional."""
    parser.add_argument(
        "folder", nargs="?", type=Path, help="holds stocks.csv.gz, etfs.csv.gz and crypto.csv.gz"
    )
    parser.add_argument(
        "--reference",
        type=Path,
        help="a script with load(path), run(*loaded, commission), whose ['pooled']['net'] is "
        "each bar's P&L, and sharpe(pnl)",
    )


def load_reference(path: Path | None) -> SimpleNamespace | None:
    """The script's functions."""
    return SimpleNamespace(**runpy.run_path(str(path))) if path else None
