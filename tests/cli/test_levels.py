"""`ou-exits levels`. tests/test_levels.py holds its figures against the strategy."""

from pathlib import Path

import pytest

import ou_exits as ox
from ou_exits.settings import RULES
from tests.worlds import KNOWN, script

PROCESS = "--kappa 0.25 --mean 100 --sigma 0.5"  # one scaled unit is 1.0 in price


def test_from_a_process_it_gives_the_side_and_prices(shell):
    text = shell.text(f"levels {PROCESS} --price 101.25 --rule fixed")
    assert "would go short: stop 102.75, take 100.25, out after 8 bars" in text
    assert "a random walk's 0.71" in text
    assert "forecast:" not in text


def test_no_take_is_null_in_json_and_a_word_in_text(shell):
    assert shell.json(f"levels {PROCESS} --price 98")["take_price"] is None
    assert "stop 96.5, no take" in shell.text(f"levels {PROCESS} --price 98")


def test_rules_stand_side_by_side(shell):
    assert " ".join(RULES) in shell.text("levels prices.csv --price 94 --all-rules")
    assert list(shell.json(f"levels {PROCESS} --price 98 --all-rules")["rules"]) == list(RULES)
    chosen = shell.json(f"levels {PROCESS} --price 98 --rule zscore --rule fixed,heat")
    assert (chosen["rule"], list(chosen["rules"])) == ("zscore", ["zscore", "fixed", "heat"])
    assert [plan["take_price"] for plan in chosen["rules"].values()] == [100, 99, None]


def test_a_pair_is_quoted_as_its_spread(shell):
    figures = shell.json("levels a.csv b.csv --hedge 1.5 --price 467 --price 300")
    assert (figures["side"], figures["fit"]["spread"]) == ("long", 17)
    assert "spread 17 = a - 1.5 x b" in shell.text(
        "levels a.csv b.csv --hedge 1.5 --price 467 --price 300"
    )


@pytest.mark.parametrize(("price", "advice"), [(98.5, "hold on"), (96, "now leave: stop")])
def test_an_open_position_comes_first(shell, price, advice):
    script(98.0, 98.0).to_csv("held.csv")
    ox.Settings(**KNOWN).to_toml("s.toml")
    text = shell.text(f"levels held.csv --config s.toml --price {price}")
    assert f"(from 98, stop 96.5, take 99) and would {advice}. With no position" in text


def test_a_file_too_short_says_so(shell):
    assert "not yet full. There are no levels to give" in shell.text("levels short.csv --all-rules")


def test_price_may_also_pick_the_column(shell):
    last = ox.read_bars("prices.csv").iloc[-1]
    assert shell.json("levels prices.csv --price high")["prices"] == [last["high"]]
    Path("bare.csv").write_text("2024-01-30,5,70\n2024-01-31,6,71\n")
    figures = shell.json("levels bare.csv --price 'column 3' --price 72")
    assert (figures["last_closes"], figures["prices"]) == ([71], [72])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "Give a price file"),
        (PROCESS, "one --price"),
        ("--kappa 0.1 --price 5", "go together"),
        (f"{PROCESS} --price nan", "must be a number"),
        ("prices.csv --price 95,5", "must be a number"),
        (f"{PROCESS} --price 98 --start 2020", "need a price file"),
        (f"{PROCESS} --price -1 --log-prices", "positive prices"),
        ("a.csv b.csv --price 5", "1 price for 2 instruments"),
    ],
)
def test_mistakes(shell, flags, message):
    assert message in shell.mistake(f"levels {flags}")


def test_a_pair_is_given_in_whole_shares_and_prices_of_a_leg(shell):
    line = "levels a.csv b.csv --hedge 1.5 --price 464 --price 300 --end 2000-12-31 --max-pvalue 1"
    figures, text = shell.json(line), shell.text(line)
    a, b = (round(size) for size in figures["size"])
    assert f"go long the spread: buy {a} a and sell {-b} b" in text
    assert figures["quoted_stop"] == pytest.approx(figures["stop_price"] + 1.5 * 300)
    assert "with b at 300, and move by +1.5 for each +1 in b" in text


def test_where_it_would_not_enter_there_is_no_forecast(shell):
    line = "levels prices.csv --price 94 --sides short"
    assert (shell.json(line)["forecast"], shell.json(line)["enter"]) == (None, False)
    assert "chance" not in shell.text(line)
    assert "no advice" in shell.text(line)


def test_the_function_gives_what_the_command_does(shell):
    found = ox.levels("a.csv", "b.csv", price=(467, 300), hedge=1.5)
    line = "levels a.csv b.csv --hedge 1.5 --price 467 --price 300"
    assert found == found.to_dict() == shell.json(line)
    assert f"{found}\n" == shell.run(line).out
    assert ox.levels(98, **KNOWN)["stop_price"] == 96.5
