"""Reversion that is not there: bounce, stale prices, rolls, and legs that see ahead."""

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.marketdata import Market, artifacts, bars_per_year, load_market, load_universe
from tests.marketdata.made_up import counts, made_up_bars

pytestmark = pytest.mark.filterwarnings("ignore::ou_exits.OUExitsWarning")
RNG, AT = np.random.default_rng(77), np.arange(2000)
DAYS = pd.bdate_range("2010-01-04", periods=2000)
WALK = pd.Series(1000 + RNG.standard_normal(2000).cumsum(), DAYS)
TWIN = WALK + 0.02 * RNG.standard_normal(2000).cumsum()
SIDE = RNG.choice([-1.0, 1.0], 2000)
MINUTES = made_up_bars(60 * 24 * 20, freq="min", start="2024-03-01", tz="UTC")


def kinds(*legs, **options):
    return {note.kind for note in artifacts(load_market(*legs, **options))}


@pytest.mark.parametrize(
    ("legs", "kind"),
    [
        ([WALK + SIDE], "bounce"),
        ([TWIN + 0.05 * SIDE, WALK], "bounce"),
        ([TWIN.where(AT % 3 == 0).ffill(), WALK], "stale"),
        ([TWIN.shift(2), WALK], "stale"),
        ([TWIN.shift(8), WALK], "stale"),
        ([WALK + 20 * np.isin(AT // 4, [30, 71, 200, 233, 301, 440])], "spikes"),
        ([TWIN.mask(AT % 500 > 470).ffill()], "stale"),
        ([WALK - 5 * (AT % 21) / 21], "rolls"),
        ([WALK - 20 * (AT % 252) / 252], "rolls"),
        ([TWIN - 0.3 * (AT % 63) / 63, WALK], "rolls"),
    ],
)
def test_each_artifact_is_found_and_reaches_the_notes(legs, kind):
    assert kind in kinds(*legs)
    assert kind in counts(load_market(*legs).notes)


@pytest.mark.parametrize("world", ["ou", "student_t", "random_walk"])
def test_honest_paths_are_not_flagged(world):
    for seed in range(10):
        path = ox.simulate(2000, world=world, half_life=5, seed=seed).close.set_axis(DAYS)
        assert kinds(path + 500) == kinds(WALK + 0.3 * path, WALK) == set()


def test_any_market_can_be_examined_by_name():
    market = load_universe({"A": (WALK + SIDE)[500:], "B": WALK.sample(frac=1).cumsum()})
    bare = Market(market.legs, market.names, ())
    assert [note.message[:16] for note in artifacts(bare, ["A"])] == ["A: closes bounce"]


def test_a_change_of_bar_size_is_warned_of_with_its_date_and_remedy():
    hours = pd.date_range("2011-02-28", periods=1700, freq="h")
    for index, words in (
        (DAYS[:300].append(hours), "2011-02-28, from 1-day to 1-hour"),
        (hours.append(DAYS[-300:]), "2011-05-09 19:00:00, from 1-hour to 1-day"),
    ):
        with pytest.warns(ox.OUExitsWarning, match=f"{words}.*--resample 1-day"):
            load_market(WALK.set_axis(index))
        assert "bar_change" not in kinds(WALK.set_axis(index), resample="1-day")
    session = made_up_bars(9000, freq="h").between_time("09:00", "15:00")
    assert kinds(session) == kinds(MINUTES.sample(frac=0.3, random_state=1)) == set()


def contracts():
    """Contracts 10 apart that all move as WALK does, each held for 100 bars."""
    number = AT // 100
    return pd.DataFrame({"price": WALK + 10 * number, "price_contract": 201000 + number})


def test_rolled_levels_are_not_taken_for_values():
    with pytest.warns(ox.OUExitsWarning, match="commission will be worked out from levels"):
        ox.backtest(contracts(), commission=0.001, engine="fast")
    assert not ox.portfolio({"A": contracts(), "B": TWIN}, fee=0.01).settings.log_prices


def test_a_roll_is_priced_from_the_forward_contract():
    held = contracts()
    table = held.assign(forward=held.price + 10, forward_contract=held.price_contract + 1)
    table.iloc[99, 2] = np.nan
    market = load_market(table)
    np.testing.assert_allclose(market.legs[0].close, WALK + 190)
    assert counts(market.notes) == {"rolled": 19}
    assert ox.read_bars(table).close.tolist() == held.price.tolist()
    assert kinds(ox.read_bars(table)) == {"rolls"}


def test_a_chain_of_contracts_rolls_on_its_overlap_or_leaves_the_step_out():
    chain = contracts().set_axis(["close", "contract"], axis=1)
    changes = load_market(chain).legs[0].close.diff()
    np.testing.assert_allclose(changes[1:], WALK.diff().mask(AT % 100 == 0, 0)[1:], atol=1e-9)
    overlapping = pd.concat([chain, chain[99:-1:100].add([10, 1])])
    long = pd.concat([overlapping.assign(symbol="A"), chain.assign(symbol="B")])
    for market in (load_market(overlapping[::-1]), load_universe(long)):
        np.testing.assert_allclose(market.legs[0].close, WALK + 190)
    assert len(ox.read_bars(chain, symbol="201003")) == 100
    grouped = chain.assign(contract=chain.contract.map("{:,}".format))
    assert counts(load_market(grouped).notes) == {"rolled": 19}


def merged(size, offset="0min", zone="UTC"):
    how = {"open": "first", "high": "max", "low": "min", "close": "last"}
    minutes = MINUTES.assign(**dict.fromkeys(how, 1e6 + np.arange(len(MINUTES))))  # price is time
    return minutes.resample(size, offset=offset).agg(how).tz_convert(zone)


@pytest.mark.parametrize(
    ("a", "b", "resample"),
    [
        (merged("1h", "30min"), merged("1h"), "1d"),
        (merged("45min"), merged("1h"), None),
        (merged("45min"), merged("30min"), "2h"),
        (merged("20min"), merged("1h", "30min"), None),
        (merged("1h", zone="Asia/Tokyo"), merged("1h", zone="America/New_York"), "1d"),
        (merged("1h", zone="Asia/Tokyo"), merged("24h"), None),
    ],
)
def test_no_merged_bar_closes_after_the_other_leg_has_opened_again(a, b, resample):
    legs = load_market(a, b, resample=resample).legs
    latest_close = np.maximum(*(leg.close.to_numpy() for leg in legs))
    next_open = np.minimum(*(leg.open.to_numpy() for leg in legs))
    assert len(next_open) > 15
    assert (latest_close[:-1] < next_open[1:]).all()


@pytest.mark.parametrize("resample", ["1h", "2h"])
def test_hours_that_start_at_different_minutes_are_not_relabelled(resample):
    assert set(ox.read_bars(merged("1h", "30min"), resample=resample).index.minute) == {30}
    with pytest.raises(ox.DataError, match="see ahead"):
        load_market(merged("1h", "30min"), merged("1h"), resample=resample)


@pytest.mark.parametrize("sessions", [1, 2, 3, 5])
@pytest.mark.parametrize("start", ["2024-01-08", "2024-01-11"])
def test_under_a_week_of_sessions_a_year_is_as_long_as_otherwise(sessions, start):
    minutes = pd.timedelta_range("9h30min", periods=390, freq="min")
    days = pd.bdate_range(start, periods=sessions)
    index = pd.DatetimeIndex([day + minute for day in days for minute in minutes])
    assert bars_per_year(index) == pytest.approx(390 * 260.9, rel=1e-3)
    assert bars_per_year(pd.bdate_range(start, periods=3)) == pytest.approx(260.9, rel=1e-3)


@pytest.mark.parametrize(("start", "days"), [("2024-01-08", 260.9), ("2024-01-12", 365.25)])
def test_three_days_round_the_clock_count_weekends_only_if_they_show_one(start, days):
    index = pd.date_range(start, periods=3 * 1440, freq="min")
    assert bars_per_year(index) == pytest.approx(1440 * days, rel=1e-3)
