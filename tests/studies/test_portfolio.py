"""Studies of a whole book, whose trades overlap."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.cli import main
from ou_exits.engine.runner import run_fast
from ou_exits.portfolios import open_portfolio
from ou_exits.studies.parallel import workers
from ou_exits.studies.search import trials
from tests.studies.helpers import findings, study

SPREADS = [("S01", "S06"), ("S01", "S11", "S06"), {"S02": 1, "S07": -1}, ("S04", "S09")]
TERMS = {"S02": ox.Instrument(fee=0.01, lot_size=1)}
BOOKS = {
    "given": {"spreads": SPREADS, "instruments": TERMS, "grid": {"max_loss": [1, 3]}},
    "chosen": {"portfolio": True, "grid": {"partners": [1, 3]}},
}


def sharpe(returns):
    return returns.mean() / returns.std()


@pytest.mark.parametrize("kind", BOOKS)
def test_against_whole_equity_curves(universe, kind):
    book = BOOKS[kind]
    result = study(universe, folds=4, train=2, commission=0.0002, check_bars=1000, **book)
    index, trades, figures = universe.index, result.trades, result.to_dict()
    first = index.get_loc(result.folds["train_start"][0])
    edges = (first + (len(index) - first) * np.arange(7) // 6).tolist()
    returns = []
    for changes in result.table[list(book["grid"])].to_dict("records"):
        given = result.settings.replace(**changes), book.get("spreads"), book.get("instruments")
        market, settings, mandate = open_portfolio(universe, *given)
        run = run_fast(market, settings, mandate=mandate, boundaries=edges)
        returns.append(pd.Series(run.equity).pct_change())
    a_year = math.sqrt(figures["data"]["bars_per_year"])
    np.testing.assert_allclose(
        result.table["sharpe"], [sharpe(r[first:]) * a_year for r in returns]
    )
    picks = zip(result.folds["setting"], edges[2:], edges[3:], strict=False)
    stitched = pd.concat([returns[pick][start:end] for pick, start, end in picks])
    np.testing.assert_allclose(result.equity.pct_change()[1:], stitched, atol=1e-12)

    assert (trades["entry_time"].to_numpy()[1:] < trades["exit_time"].to_numpy()[:-1]).any()
    assert trades["pnl"].sum() == pytest.approx(result.equity.iloc[-1] - result.equity.iloc[0])
    assert trades["spread"].nunique() > 2
    assert figures["check"]["agrees"] and figures["check"]["trades"]
    assert result.settings.preset == "adaptive"


def test_a_book_too_large_to_keep_its_fits_gives_the_same(universe, monkeypatch):
    kept = findings(study(universe, **BOOKS["given"]))
    monkeypatch.setattr(trials, "_KEPT_BARS", 0)
    assert findings(study(universe, **BOOKS["given"])) == kept


def test_local_workers_give_the_results_of_one(universe, monkeypatch):
    book = {"portfolio": True, "grid": {"max_loss": [2, 3, 4, 5, 6]}}
    monkeypatch.setattr(workers, "WORTH_FORKING", 0)
    assert findings(study(universe, workers=2, **book)) == findings(study(universe, **book))


@pytest.mark.parametrize(
    "book",
    [
        'spreads = ["S01/S06", {S02 = 1, S07 = -1}]\n[instruments.S02]\nfee = 0.01\n',
        "[groups]\n" + "".join(f"S{n:02} = 'g{n % 2}'\n" for n in range(1, 13)),
    ],
    ids=["given", "chosen"],
)
def test_portfolio_takes_the_winner(universe, tmp_path, monkeypatch, capsys, book):
    monkeypatch.chdir(tmp_path)
    universe.to_csv("u.csv")
    (tmp_path / "book.toml").write_text(book)

    def answer(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    flags = "--config book.toml --target-volatility none"
    found = answer(f"study u.csv {flags} --grid max_exposure=0.95 --check-bars 0 --toml w.toml")
    again = answer("portfolio u.csv --config w.toml --luck 0")
    assert again["settings"] == found["settings"]
    assert again == answer(f"portfolio u.csv {flags} --max-exposure 0.95 --luck 0")


def test_a_store_knows_its_spreads(universe, tmp_path):
    options = {**BOOKS["given"], "store": tmp_path / "study.db"}
    study(universe, **options)
    assert study(universe, **options).to_dict()["trials"]["resumed"] == 2
    with pytest.raises(ox.OUExitsError, match="spreads, terms or groups have changed"):
        study(universe, **options | {"instruments": {"S02": ox.Instrument(fee=0.02)}})
