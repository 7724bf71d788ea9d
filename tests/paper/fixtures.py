"""Stored journals. Never make one again to pass: they stand for the journals that users hold."""

import gzip
from functools import partial
from pathlib import Path

import pandas as pd

from ou_exits.paper import paper_portfolio, paper_trade

FIRST, SECOND = (Path(__file__).parent / f"version_{number}" for number in (1, 2))


def _pair(closes, **options):
    return paper_trade(closes["S04"], closes["S06"], **options)


_NAMED = [("S01", "S02"), ("S02", "S03", "S04"), "S05", {"S04": 2, "S06": -1}]
SECOND_RUNS = {
    "pair": partial(_pair, window=40, entry=0.6, max_pvalue=1.0, borrow=0.02),
    "named": partial(paper_portfolio, spreads=_NAMED, instruments={"S05": {"lot_size": 10}}),
    "chosen": partial(paper_portfolio, formation=126, reselect=21, commission=1e-4),
}


def second_prices():
    return pd.read_csv(SECOND / "prices.csv.gz", index_col=0, parse_dates=True)


def second_journal(name, folder):
    journal = folder / f"{name}.db"
    journal.write_bytes(gzip.decompress((SECOND / f"{name}.db.gz").read_bytes()))
    return journal
