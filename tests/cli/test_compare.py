"""`ou-exits compare`."""

from pathlib import Path

import ou_exits as ox
from ou_exits.settings import COMPARED


def test_json_is_the_librarys(shell):
    figures = shell.json("compare a.csv b.csv --commission 0.0001 --seed 3 --html c.html")
    assert figures == ox.compare("a.csv", "b.csv", commission=0.0001, seed=3).to_dict()
    assert list(figures["rules"]) == list(COMPARED)
    assert "95% interval" in Path("c.html").read_text(encoding="utf-8")


def test_rules_can_be_chosen_and_zscore_is_always_run(shell):
    rules = shell.json("compare prices.csv --rule fixed,bertram --rule heat")["rules"]
    assert list(rules) == ["fixed", "bertram", "heat", "zscore"]


def test_without_trades_it_says_so(shell):
    assert "No rule closed a trade" in shell.text("compare short.csv --html c.html")
