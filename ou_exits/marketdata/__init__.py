"""Reading, checking and aligning price bars; sample data; simulation."""

from ou_exits.marketdata.market import Market, artifacts, load_market
from ou_exits.marketdata.notes import DataNote, data_notes
from ou_exits.marketdata.parsing.following import LineParser
from ou_exits.marketdata.reading import read_bars
from ou_exits.marketdata.samples import sample_bars, sample_names, sample_path
from ou_exits.marketdata.simulation import WORLDS, simulate, simulate_universe
from ou_exits.marketdata.spacing import bars_per_year
from ou_exits.marketdata.universe import load_universe, read_universe, symbol_names

__all__ = [
    "WORLDS",
    "DataNote",
    "LineParser",
    "Market",
    "artifacts",
    "bars_per_year",
    "data_notes",
    "load_market",
    "load_universe",
    "read_bars",
    "read_universe",
    "sample_bars",
    "sample_names",
    "sample_path",
    "simulate",
    "simulate_universe",
    "symbol_names",
]
