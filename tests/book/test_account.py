"""One account, on bars whose right answers are worked out by hand."""

import pandas as pd
import pytest

import ou_exits as ox
from tests.book.books import scripted, universe
from tests.worlds import KNOWN, WARM_UP, script

pytestmark = pytest.mark.filterwarnings("ignore::ou_exits.OUExitsWarning")


@pytest.fixture(params=["fast", "backtrader"])
def book(request):
    def run(frames, spreads, **keywords):
        settings = {"preset": "classic", **KNOWN, "max_exposure": 100} | keywords
        return ox.portfolio(frames, spreads, engine=request.param, **settings)

    return run


def doubled(frames, name="B"):
    """With the other instruments at twice their price, so that their spread against B is at 100."""
    return {each: frame + 100 * (each != name) for each, frame in frames.items()}


FLAT_B = [100.0] * 6
AGAINST_B = [{"A": 1, "B": -1}, {"C": 1, "B": -1}]


def test_opposed_orders_cross_at_no_cost(book):
    frames = doubled(scripted(A=[98.5] * 6, C=[101.5] * 6, B=FLAT_B))
    result = book(frames, AGAINST_B, instruments={"B": ox.Instrument(fee=0.01)})
    assert result.fills["instrument"].tolist() == ["A", "C"]
    assert result.equity.iloc[-1] == 100_000


def test_one_order_pays_one_minimum_and_its_spreads_share_it(book):
    frames = doubled(scripted(A=[98.5, 98.5, 100, 100], C=[98.5, 98.5, 100, 100], B=FLAT_B[:4]))
    result = book(frames, AGAINST_B, instruments={"B": ox.Instrument(min_commission=8)})
    assert result.fills.query("instrument == 'B'")["costs"].tolist() == [8, 8]
    assert result.trades["costs"].tolist() == pytest.approx([8, 8])


def test_borrow_is_charged_on_the_net_short(book):
    frames = doubled(scripted(A=[98.5] * 6, C=[101.5] * 6, B=FLAT_B))
    terms = {"B": ox.Instrument(borrow=0.365)}
    assert book(frames, AGAINST_B, instruments=terms).equity.iloc[-1] == pytest.approx(100_000)
    alone = book(frames, AGAINST_B[:1], instruments=terms)
    short = -alone.positions["B"].iloc[-1]
    assert 100_000 - alone.equity.iloc[-1] == pytest.approx(short * 100 * 0.001 * 4)


def test_financing_may_be_received(book):
    result = book(scripted(A=[98.5] * 4), ["A"], financing=-0.365)
    assert result.equity.iloc[-1] - 100_000 == pytest.approx(1000 / 1.5 * 98.5 * 0.001 * 2)


def test_proposals_beyond_the_room_are_cut_by_one_share(book):
    frames = scripted(A=[98.5] * 3, B=[98.0] * 3, C=[100, 98, 98])
    result = book(frames, ["A", "B", "C"], max_exposure=1)
    held = result.positions.iloc[-1]
    assert held["A"] == pytest.approx(held["B"]) == pytest.approx(100_000 / (98.5 + 98))
    assert held["C"] == 0


def test_what_cannot_be_shorted_is_only_bought(book):
    frames = scripted(A=[102, 102, 98, 98])
    result = book(frames, ["A"], instruments={"A": ox.Instrument(shortable=False)})
    assert (result.fills["size"] > 0).tolist() == [True]


def test_fixed_weights_come_out_in_whole_contracts(book):
    frames = universe(3, 400, seed=1)
    result = book(
        frames,
        [{"A": 2, "B": 1, "C": -3}],
        instruments={"A": ox.Instrument(multiplier=42), "B": ox.Instrument(multiplier=42)},
        **dict.fromkeys(("kappa", "mean", "sigma")),
        max_pvalue=1,
        lot_size=1,
        risk=0.05,
    )
    held = result.positions[result.positions["B"] != 0]
    assert len(held) > 20
    assert held.div(held["B"], axis=0).round(9).drop_duplicates().to_numpy().tolist() == [
        [2, 1, -3]
    ]
    assert (held["B"].round(9) % 1 == 0).all()


def test_a_halt_holds_the_orders_back(book):
    frames = doubled(scripted(A=[98.5, 98.4, 98.3, 98.6, 98.6], B=[100, None, None, 100, 100]))
    assert set(book(frames, AGAINST_B[:1]).fills["time"]) == {frames["A"].index[WARM_UP + 3]}


def test_an_ended_leg_is_written_off_and_the_other_leaves(book):
    a, b = [98.5, 98.5, 98.4, 98.3, 98.2, (98.1,) * 4, 98], [100, 100.2, *[None] * 5]
    frames = doubled(scripted(A=a, B=b))
    result = book(frames, AGAINST_B[:1], max_absent=3, commission=1e-4)
    out = result.fills.iloc[2:]
    assert set(out["time"]) == {frames["A"].index[WARM_UP + 5]}
    assert out[["price", "written_off"]].to_numpy().tolist() == [[198.1, False], [100.2, True]]
    assert out["costs"].iloc[1] == 0
    assert result.trades["exit_reason"].tolist() == ["delisted"]
    assert "written off" in result.summary(luck=0)


@pytest.mark.parametrize(("freq", "reasons"), [("D", ["delisted"]), ("min", [])])
def test_days_without_volume_end_a_leg_and_minutes_do_not(book, freq, reasons):
    frames = doubled(scripted(A=[98.5, 98.5, 98.4, 98.3, 98.2, 98.1, 98], B=[100, *[100.2] * 6]))
    index = pd.date_range("2020-01-01", periods=len(frames["A"]), freq=freq)
    frames = {name: frame.set_axis(index).assign(volume=1e9) for name, frame in frames.items()}
    frames["B"].loc[index[-5] :, "volume"] = 0.0
    result = book(frames, AGAINST_B[:1], max_absent=3)
    assert result.trades["exit_reason"].tolist() == reasons
    assert result.fills["price"][result.fills["written_off"]].tolist() == [100.2] * len(reasons)


def test_rates_may_differ_by_leg():
    frames = doubled(scripted(A=[98.5, 98.5, 100, 100], B=FLAT_B[:4]))
    result = ox.backtest(*frames.values(), hedge=1, commission=(1e-3, 0), engine="fast", **KNOWN)
    (trade,) = result.trades.itertuples()
    assert trade.costs == pytest.approx(trade.size * 1e-3 * (198.5 + 200))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"spreads": [("EWA", "EWX")]}, "'EWX'.*Did you mean 'EW[AC]'"),
        ({"spreads": ["EWA/GDL"]}, "'GDL'.*Did you mean 'GLD'"),
        ({"spreads": [("EWA", "ewa")]}, "EWA twice, so its weights cancel"),
        ({"spreads": ["EWA=1/EWA=-1"]}, "weights of EWA cancel"),
        ({"spreads": [{"EWA": 0, "EWC": 0}]}, "EWA, EWC cancel, or are 0"),
        ({"spreads": [{"EWA": "one", "EWC": 1}]}, "weight of EWA.*must be a number"),
        ({"spreads": ["EWA=1/EWC"]}, "some legs only"),
        ({"spreads": [("EWA", "EWC"), "EWA/EWC"]}, "given twice"),
        ({"spreads": [("GLD", "OLD")]}, "GLD/OLD share no bar"),
        ({"spreads": [3]}, "3 is no spread"),
        ({"spreads": []}, "must list some spreads"),
        ({"spreads": ["EWA"], "instruments": {"GDL": ox.Instrument()}}, "'GDL'.*mean 'GLD'"),
        ({"spreads": ["EWA"], "instruments": {"EWA": {"lotsize": 1}}}, "mean 'lot_size'"),
        ({"spreads": ["EWA"], "instruments": {"EWA": {"fee": -1}}}, "'fee' must be"),
        ({"spreads": ["EWA", "EWC"], "fee": (1, 2)}, "Instrument\\(fee"),
    ],
)
def test_bad_input_is_named(keywords, message):
    bars = script(*[100.0] * 20)
    frames = {"EWA": bars, "EWC": bars + 1, "GLD": bars[16:], "OLD": bars[:16]}
    with pytest.raises(ox.OUExitsError, match=message):
        ox.portfolio(frames, **keywords)


def test_names_may_hold_slashes_and_equals_signs():
    closes = pd.DataFrame({name: frame["close"] for name, frame in universe(3, 60, 0).items()})
    closes.columns = ["BTC/USDT", "ETH/USDT", "CL=F"]
    result = ox.portfolio(closes, ["BTC/USDT/ETH/USDT", "CL=F=2/BTC/USDT=-1", "CL=F"])
    assert [spread.legs for spread in result._run.spreads] == [(0, 2), (1,), (1, 0)]
