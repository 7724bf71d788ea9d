"""`ou-exits demo --portfolio`."""

import pytest


def test_a_newcomer_sees_both_verdicts_and_which_prices_are_invented(shell):
    real, simulated = shell.text("demo --portfolio --end 2005 --luck 19").split("SIMULATED PRICES")
    assert "European Central Bank" in real
    assert "More than luck" not in real
    assert "More than luck" in simulated


def test_its_prices_give_the_same_book_in_the_portfolio_command(shell):
    flags = "--end 2003 --luck 0"
    shown = shell.json(f"demo --portfolio simulated --output sim.csv {flags}")
    again = shell.json(f"portfolio sim.csv --commission 0.0001 {flags}")
    assert shown["book"]["trades"] == again["book"]["trades"] > 100
    assert shown["book"]["sharpe"] == pytest.approx(again["book"]["sharpe"])


def test_an_unknown_portfolio_is_named(shell):
    assert "simulated" in shell.mistake("demo --portfolio simulate")
