"""From format 1, which held one spread in a Backtrader account, to format 2.

Bars, orders and fills stay as they are, and trades keep every field. The estimator is rebuilt from
the recorded bars, on which alone it depends. A field that format 1 always wrote must be there.
"""

import math
from typing import Any

import numpy as np

from ou_exits.book.book import Book
from ou_exits.paper.desk import PaperDesk
from ou_exits.paper.journal.records import trade_json
from ou_exits.paper.journal.schema import CHECKPOINT, GUARDS
from ou_exits.paper.journal.writer import Journal, insert_trade
from ou_exits.trading import records as r

_PHASES = {"flat": r.FLAT, "entering": r.ENTERING, "holding": r.HOLDING, "leaving": r.LEAVING}
_BLOCKS = r.BLOCKS[1 : r.RUINED + 1]  # those that format 1 counted
_SAME_IN_A_TRADE = (
    *["theta", "kappa", "mean", "sigma", "pvalue", "hedge", "scale", "stop", "take", "horizon"],
    *["cost", "fill_cost", "carry", "pull", "target", "shock", "delay", "simulated_mean"],
    *["simulated_sd", "equity", "unit", "gross", "costs"],
    *["entry_price", "exit_price", "stop_price", "take_price"],
    *["side", "signal_bar", "entry_bar", "exit_bar", "horizon_bars"],
    *(f"{source}_{name}" for source in ("model", "forecast") for name in r.OUTLOOK),
)


def migrate(journal: Journal) -> None:
    """Within a transaction, bring the journal's tables and documents to format 2."""
    db = journal.connection
    assert db
    db.execute("ALTER TABLE bars ADD COLUMN packed BLOB")
    db.execute("ALTER TABLE fills ADD COLUMN note TEXT NOT NULL DEFAULT ''")
    db.execute("DROP TABLE window_steps")
    db.execute(CHECKPOINT)
    added: dict[str, Any] = {"portfolio": None, "bases": {}, "own_settings": {}}
    journal.put_document("header", journal.document("header") | added)
    journal.read_header()
    assert journal.header
    if (old := journal.document("state")) is None:
        return
    desk = PaperDesk(journal.header)
    ages = desk.observe_again(journal.bars())
    trades = [each | _closed_trade(each, desk.book, ages) for each in journal.trades()]
    db.execute("DROP TRIGGER IF EXISTS keep_trades_delete")
    db.execute("DELETE FROM trades")
    db.execute(GUARDS["keep_trades_delete"])
    for trade in trades:
        insert_trade(db, trade)
    _restore_spread(desk.book, old, ages)
    _restore_account(desk, old)
    orders = old["account"]["orders"]
    working = [[each[key] for key in ("id", "leg", "kind", "size", "price")] for each in orders]
    sent = {"sent": old["account"]["orders_sent"], "working": working}
    state = {"bars": old["trader"]["bar"], "tally": old["tally"], "orders": sent}
    journal.put_state({"state": state}, desk.save()[1])


def _fill_trade(trade: Any, legs: Any, old: dict[str, Any], book: Book, ages: np.ndarray) -> None:
    """The plan and the entry. Format 1 watched the spread at its planned weights."""
    for name in _SAME_IN_A_TRADE:
        trade[name] = old[name]
    config, multipliers = book.state.config[0], book.state.terms["multiplier"]
    trade["reason"], trade["day"] = r.EXIT_REASONS.index(old["reason"]), old["session"]
    trade["signal_age"], trade["entry_age"] = ages[[old["signal_bar"], old["entry_bar"]]]
    trade["stop_now"], trade["take_now"] = trade["stop_price"], trade["take_price"]
    trade["stop_level"], trade["stake"], trade["own_size"] = trade["stop"], 1.0, math.nan
    zscore = book.settings.rule == "zscore"
    trade["moves"] = zscore and not book.settings.known_process
    trade["take_rests"] = config["intrabar"] and not zscore
    count = len(legs)
    legs["instrument"], legs["size"] = range(count), old["size"][:count]
    legs["weight"] = legs["held_weight"] = [1.0, -trade["hedge"]][:count]
    legs["per_contract"] = legs["size"] / (legs["size"][0] or 1.0)
    legs["entry_fill"] = old["entry_fill"][:count]
    trade["exposure"] = np.abs(legs["size"] * legs["entry_fill"]) @ multipliers


def _closed_trade(old: dict[str, Any], book: Book, ages: np.ndarray) -> dict[str, Any]:
    trade, legs = r.Trade.new(), r.Leg.zeros(len(book.state.terms))
    _fill_trade(trade, legs, old, book, ages)
    trade["bars_held"] = ages[old["exit_bar"]] - trade["entry_age"]
    legs["opened"], legs["closed"] = legs["size"], -legs["size"]
    legs["exit_fill"] = old["exit_fill"][: len(legs)]
    return trade_json(trade, legs)


def _restore_spread(book: Book, old: dict[str, Any], ages: np.ndarray) -> None:
    trader, track, account = old["trader"], old["track"], old["account"]
    spread, trade, legs = book.state.spreads[0], book.state.trades[0], book.state.legs[0, :]
    phase = spread["phase"] = _PHASES[trader["phase"]]
    spread["blocked"][1 : len(_BLOCKS) + 1] = [trader["blocked"][name] for name in _BLOCKS]
    spread["shut_side"] = trader["shut_side"]
    spread["shut_until"] = trader["shut_until"] - (len(ages) - 1 - ages[-1])
    spread["scored_age"] = ages[track["scored_bar"]]
    for name in ("trades", "scores", "score_squares"):
        spread[name] = track[name]
    if phase == r.FLAT:
        return
    _fill_trade(trade, legs, old["trade"], book, ages)
    if phase == r.ENTERING:
        legs["entry_fill"] = 0.0
    else:
        trade["bars_held"] = ages[-1] - trade["entry_age"]
        for leg, holding in zip(legs, account["holdings"], strict=True):
            leg["held"], leg["opened"] = holding["size"], holding["opened"]
            leg["closed"], leg["exit_fill"] = holding["closed"], holding["exit_price"]
        carry = sum(position["financing"] for position in account["positions"])
        trade["costs"] = sum(holding["costs"] for holding in account["holdings"]) + carry
    legs["wanted"] = 0.0 if phase == r.LEAVING else legs["size"]
    spread["working"] = (legs["wanted"] != legs["held"]).any()


def _restore_account(desk: PaperDesk, old: dict[str, Any]) -> None:
    book, trader = desk.book, old["trader"]
    account = book.account
    for name in ("bar", "halted", "ruin_level"):
        account[name] = trader[name]
    account["first_time"], account["last_time"] = trader["first_time"], desk.chunk.bars["time"][-1]
    account["engaged"] = book.state.spreads[0]["phase"] != r.FLAT
    book.state.positions["held"] = book.state.legs["held"][0]
    unrealized = book.open_trades(desk.chunk.quotes[-1, :])[0]["gross"].sum()
    account["equity"], account["cash"] = old["equity"], old["equity"] - unrealized
