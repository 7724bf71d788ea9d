"""Invented bars, scripted sources, and ways to look into a journal."""

import json
import sqlite3
import threading
import time
import zlib
from contextlib import closing

import pandas as pd

import ou_exits as ox
from ou_exits.paper import Source, paper_trade

BUSY = ox.Settings(window=40, entry=0.6, max_pvalue=1.0)  # a trade every ten bars or so
COSTS = {"commission": 1e-4, "slippage": 1e-4, "fee": 0.002, "financing": 0.05, "borrow": 0.08}
TABLES = ("bars", "orders", "fills", "trades", "checkpoint")


def prices(bars=300, seed=1, **options):
    return ox.simulate(bars, half_life=4.0, seed=seed, ohlc=True, **options).round(4)


def rows(journal, query, *values):
    with closing(sqlite3.connect(journal)) as db, db:
        db.execute("PRAGMA synchronous = OFF")
        return db.execute(query, values).fetchall()


def column(journal, name, table="bars"):
    return [value for (value,) in rows(journal, f"SELECT {name} FROM {table} ORDER BY 1 * rowid")]


def contents(journal):
    """Everything that a run recorded."""
    held = {table: rows(journal, f"SELECT * FROM {table}") for table in TABLES}
    return held | {"state": rows(journal, "SELECT json FROM documents WHERE name = 'state'")}


def edit_document(journal, name, edit):
    """Change a JSON document, and seal it anew."""
    content = json.loads(rows(journal, f"SELECT json FROM documents WHERE name = '{name}'")[0][0])
    edit(content)
    text = json.dumps(content)
    change = "UPDATE documents SET json = ?, seal = ? WHERE name = ?"
    rows(journal, change, text, zlib.crc32(text.encode()), name)


def assert_identical(one, other):
    pd.testing.assert_frame_equal(one.trades, other.trades, check_exact=True)
    pd.testing.assert_series_equal(one.equity, other.equity, check_exact=True, check_freq=False)


def assert_same_book(one, other):
    assert_identical(one, other)
    pd.testing.assert_frame_equal(one.fills, other.fills, check_exact=True)
    pd.testing.assert_frame_equal(one.spreads, other.spreads, check_exact=True)


def trade_until(enough, *legs, run=paper_trade, **options):
    """A run that is stopped once `enough(snapshot)` holds for a new bar."""
    stop = threading.Event()

    def on_bar(now):
        if now.arrival != "resumed" and enough(now):
            stop.set()

    watchdog = threading.Timer(30.0, stop.set)
    watchdog.start()
    try:
        return run(*legs, on_bar=on_bar, stop=stop, **options)
    finally:
        watchdog.cancel()


def wait_for(condition, seconds=120.0):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


class Scripted(Source):
    """Gives its answers in turn, raising those that are errors, and then finishes."""

    interval = 1e-4

    def __init__(self, *answers, name="scripted"):
        self.name, self.answers, self.asked = name, list(answers), []

    def fetch(self, after, history):
        self.asked.append(after)
        answer = self.answers.pop(0)
        self.finished = not self.answers
        if isinstance(answer, Exception):
            raise answer
        return answer


def one_by_one(bars, history, name="scripted"):
    """`history` bars at the start, then the others singly."""
    singles = (bars.iloc[i : i + 1] for i in range(history, len(bars)))
    return Scripted(bars.iloc[:history], *singles, name=name)
