"""A mutated journal gives a result or an OUExitsError: never another exception, nor a hang."""

import json
import os
import random
import shutil
import sqlite3
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

import ou_exits as ox
from ou_exits.marketdata import load_universe
from ou_exits.paper import paper_status, paper_trade
from tests.paper.fixtures import FIRST, SECOND_RUNS, second_journal, second_prices
from tests.paper.helpers import edit_document, rows

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "20"))
ODD = [None, -1, 0, 2**40, 1e308, "", "nan", "x", [], {}, [1], True]
CELLS = ["NULL", "-1", "9e99", "'x'", "x'ff00'", "2 << 40"]


def flip_bytes(journal, draws):
    data = bytearray(journal.read_bytes())
    filled = [at for at in draws.sample(range(len(data)), 200) if data[at]] + [draws.randrange(120)]
    for at in draws.sample(filled, draws.choice([1, 1, 3])):
        data[at] = draws.randrange(256)
    journal.write_bytes(data[: draws.randrange(len(data))] if draws.random() < 0.1 else data)


def change_a_row(journal, draws):
    for (trigger,) in rows(journal, "SELECT name FROM sqlite_master WHERE type = 'trigger'"):
        rows(journal, f"DROP TRIGGER {trigger}")
    (table,) = draws.choice(rows(journal, "SELECT name FROM sqlite_master WHERE type = 'table'"))
    column = draws.choice(rows(journal, f"PRAGMA table_info({table})"))[1]
    row = draws.choice(["min(rowid)", "max(rowid)", "max(rowid) / 2"])
    where = f"WHERE rowid = (SELECT {row} FROM {table})"
    update = f"UPDATE {table} SET {column} = {draws.choice(CELLS)} {where}"
    others = [f"DELETE FROM {table} {where}", f"DELETE FROM {table}", f"DROP TABLE {table}"]
    with suppress(sqlite3.Error):
        rows(journal, draws.choice([update] * 4 + others))


def change_a_field(journal, draws):
    """With a fresh seal, as after a careless edit."""

    def change(node):
        key = draws.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if isinstance(node[key], dict | list) and node[key] and draws.random() < 0.8:
            change(node[key])
        elif draws.random() < 0.3:
            del node[key]
        else:
            node[key] = json.loads(json.dumps(draws.choice(ODD)))

    edit_document(journal, draws.choice(rows(journal, "SELECT name FROM documents"))[0], change)


def sound_journal(kind, folder):
    """A journal, and a run that adds a few bars to it."""
    if kind == "format 1":
        sound = Path(shutil.copy(FIRST / "journal.db", folder / "sound.db"))
        bars = ox.read_bars(FIRST / "prices.csv")[:106]
        return sound, partial(paper_trade, bars, settings=paper_status(sound).settings)
    sound = second_journal(kind, folder)
    closes = second_prices()[: len(paper_status(sound).equity) + 3]
    return sound, partial(SECOND_RUNS[kind], load_universe(closes) if kind == "chosen" else closes)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("mutate", [flip_bytes, change_a_row, change_a_field])
@pytest.mark.parametrize("kind", ["format 1", "pair", "chosen"])
def test_a_mutated_journal_is_read_or_refused(kind, mutate, tmp_path):
    sound, carry_on = sound_journal(kind, tmp_path)
    refused = 0
    for seed in range(ROUNDS):
        journal = Path(shutil.copy(sound, tmp_path / f"{seed}.db"))
        mutate(journal, random.Random(seed))
        try:
            assert len(paper_status(journal).equity) >= 100
        except ox.OUExitsError:
            refused += 1
        with suppress(ox.OUExitsError):
            carry_on(journal=journal, on_bar=id)
        journal.unlink()
    assert refused > ROUNDS // 4
