"""`ou-exits orders`. tests/orders holds its figures against the backtest."""

from pathlib import Path

import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.orders.held import read_held
from tests.worlds import KNOWN, script

BUYING = "orders EWA.csv --config s.toml"


@pytest.fixture(autouse=True)
def signal(shell):
    script(98.0).to_csv("EWA.csv")
    ox.Settings(**KNOWN, risk=0.0015).to_toml("s.toml")


@pytest.mark.parametrize(
    ("arguments", "spreads"),
    [
        ("prices.csv", ["prices"]),
        ("b.csv a.csv", ["b/a"]),
        ("long.csv --symbol BBB --symbol AAA", ["BBB/AAA"]),
        ("wide.csv --spread AAA/BBB --spread CCC", ["AAA/BBB", "CCC"]),
        ("wide.csv", None),
        ("a.csv b.csv --portfolio", None),
    ],
)
def test_what_is_traded_follows_from_the_sources(shell, arguments, spreads):
    figures = shell.json(f"orders {arguments}")
    chooses = figures["settings"]["target_volatility"] is not None
    traded = sorted([*figures["flat"], *(x["spread"] for x in figures["positions"])])
    assert (None if chooses else traded) == spreads
    assert figures["settings"]["preset"] == "adaptive"


def test_the_text_can_be_typed_in(shell):
    text = shell.text(BUYING)
    assert "EWA buy 100 98 100 open long EWA" in text
    assert "At risk: 150 " in text
    assert "The prices are stale: they end on 2020-01-13" in text


def test_fresh_prices_are_not_called_stale(shell):
    bars = script(100.0)
    yesterday = pd.Timestamp.now().normalize() - pd.Timedelta(days=1)
    bars.set_axis(pd.date_range(end=yesterday, periods=len(bars))).to_csv("EWA.csv")
    assert shell.json(BUYING)["warnings"] == []
    assert "go long if EWA closes at or below 99, or short if EWA closes at or above 101" in (
        shell.text(BUYING)
    )


def test_a_large_book_is_laid_out_in_tables(shell):
    prices = pd.DataFrame({name: script(98.0)["close"] for name in "ABCDE"})
    prices.assign(**{name: script(99.5)["close"] for name in "VWXYZ"}).to_csv("many.csv")
    spreads = " ".join(f"--spread {name}" for name in "ABCDEVWXYZ")
    text = shell.text(f"orders many.csv --config s.toml {spreads}")
    assert "E new long 150 98 96.5 99 2020-01-22" in text
    assert "Z long Z closes at or below 99 99.5" in text


def test_files_are_written_day_after_day(shell):
    for _ in range(2):
        shell.run(f"{BUYING} --csv o.csv --basket ib.csv")
    assert Path("ib.csv").read_bytes() == (
        b"Action,Quantity,Symbol,SecType,Exchange,Currency,TimeInForce,OrderType\r\n"
        b"BUY,100,EWA,STK,SMART,USD,DAY,MKT\r\n"
    )
    assert pd.read_csv("o.csv").iloc[0, :4].tolist() == ["EWA", "buy", 100, 98.0]
    Path("held.csv").write_text("Symbol,Position\nEWA,100\n")
    shell.run(f"{BUYING} --csv o.csv --basket ib.csv --held held.csv")
    assert pd.read_csv("o.csv").empty
    assert pd.read_csv("ib.csv").empty
    assert not list(Path().glob("*.bak"))


def test_a_future_never_goes_into_a_basket_as_a_stock(shell):
    line = f"{BUYING} --multiplier 50 --basket ib.csv"
    assert "would order the stock" in shell.mistake(line)
    Path("c.csv").write_text(
        "instrument,symbol,SecType,Exchange,LastTradingDayOrContractMonth\nEWA,ES,FUT,CME,202003\n"
    )
    shell.run(f"{line} --contracts c.csv")
    assert Path("ib.csv").read_text().splitlines()[1] == "BUY,2,ES,FUT,CME,USD,DAY,MKT,202003"
    Path("c.csv").write_text('Symbol,SecType\nEWA,"=A,B"\n')
    assert "cannot stand in a basket" in shell.mistake(f"{line} --contracts c.csv")


@pytest.mark.parametrize(
    "content",
    [
        b"instrument,quantity\nEWA,1500\nEWC,-200\n",
        b"EWA,1500\r\nEWC,-200",
        b"symbol,shares\nEWA,1500\nEWC,-200\nTotal,1300\n",
        b"EWA 1500\nEWC -200\n",
        b'Portfolio\n\nAccount,Financial Instrument,Position\nU1,EWA,"1,500"\nU1,EWC,(200)\n',
        b"Ticker;Qty;Side\nEWA;1.500,00;Long\nEWC;200,00;Short\n",
        "Symbol\tShares\nEWA\t1000\nEWC\t−200\nEWA\t500\n".encode("utf-16"),
    ],
)
def test_holdings_as_brokers_and_people_write_them(content):
    Path("held.csv").write_bytes(content)
    assert read_held("held.csv") == {"EWA": 1500, "EWC": -200}


def test_holdings_in_a_workbook():
    pd.DataFrame({"Symbol": ["EWA"], "Qty": [-1.125]}).to_excel("held.xlsx", index=False)
    assert read_held("held.xlsx") == {"EWA": -1.125}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("symbol,value\nEWA,9800\n", "no columns of instruments and quantities"),
        ("symbol,quantity\nEWA,1,500\n", "line 2: 'EWA,1,500' does not fit"),
        ("symbol,quantity\nEWA,\n", "line 2: '' is not a quantity"),
        ("symbol;quantity\nEWA;1.500\n", "pass --decimal"),
        ("symbol,quantity,side\nEWA,-5,long\n", "does not go with -5"),
    ],
)
def test_doubtful_holdings_are_refused(shell, content, message):
    Path("held.csv").write_text(content)
    assert message in shell.mistake(f"{BUYING} --held held.csv")


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--equity 0", "--equity"), ("--csv EWA.csv", "input"), ("--contracts a.csv", "--basket")],
)
def test_mistakes(shell, flags, message):
    assert message in shell.mistake(f"{BUYING} {flags}")


@pytest.mark.parametrize("arguments", ["a.csv b.csv", "wide.csv --spread AAA/BBB --spread CCC"])
def test_a_journal_gives_what_its_prices_do(shell, arguments):
    arguments += " --preset adaptive --end 2001-06-29"
    shell.run(
        f"paper {arguments} {'--portfolio' * ('wide' in arguments)} "
        "--journal r.db --pace 0 --luck 0"
    )
    shell.run("orders r.db --csv r.csv")
    ours, theirs = shell.json("orders r.db"), shell.json(f"orders {arguments}")
    assert ours["positions"] or ours["triggers"]
    for key in ("time", "equity", "orders", "positions", "triggers"):
        assert ours[key] == theirs[key]
    assert "holds its own" in shell.mistake("orders r.db --risk 0.02")


@pytest.mark.parametrize(("factor", "shift"), [(0.5, 0.0), (1.0, 3.0)], ids=["split", "roll"])
def test_a_journal_gives_todays_quotes_after_its_history_was_rewritten(shell, factor, shift):
    once = "paper EWA.csv --config s.toml --journal r.db --once --luck 0"
    for bars in ([100.0], [100.0, 98.0, 98.0]):
        script(*bars).to_csv("EWA.csv")
        shell.run(once)
    (script(100.0, 98.0, 98.0, 98.5) * factor + shift).to_csv("EWA.csv")
    shell.run(once)
    (position,) = shell.json("orders r.db")["positions"]
    assert position["legs"][0]["size"] == 100 / factor
    assert position["stop_price"] == pytest.approx(96.5 * factor + shift)
    assert position["at_risk"] == pytest.approx(200.0)
