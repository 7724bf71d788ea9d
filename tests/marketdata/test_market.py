"""The notes that reach the report, adjustment, periods and alignment."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from ou_exits import DataError, OUExitsWarning, SettingsError
from ou_exits.marketdata import bars_per_year, load_market, read_bars
from tests.marketdata.made_up import assert_same_bars, counts, made_up_bars

BARS = made_up_bars(120)


def found(*sources, **options):
    return counts(load_market(*sources, **options).notes)


def with_split(ratio=2.0):
    """Plain bars with a split at bar 60, and the adjusted close."""
    plain = BARS.copy()
    plain.iloc[:60, :4] *= ratio
    return plain.assign(**{"Adj Close": BARS.close})


def test_a_clean_frame_has_no_notes_and_is_not_copied():
    market = load_market(BARS)
    assert market.notes == ()
    for column in BARS:
        assert np.shares_memory(market.legs[0][column].to_numpy(), BARS[column].to_numpy())


def test_notes_and_name_survive_the_hand_over_once(write):
    path = write(pd.concat([BARS, BARS[-3:]]).to_csv(), "Gold.csv")
    direct, handed = load_market(path), load_market(read_bars(read_bars(path)))
    assert (handed.names, handed.notes) == (direct.names, direct.notes)
    assert handed.names == load_market(read_bars(path).close).names == ("Gold",)
    assert counts(handed.notes)["duplicates"] == 3
    assert json.loads(json.dumps(read_bars(path).attrs))


def test_conflicting_duplicates_say_which_was_kept(write):
    market = load_market(write("date,close\n2024-01-02,1.5\n2024-01-03,1.6\n2024-01-03,1.7\n"))
    assert market.legs[0].close.tolist() == [1.5, 1.7]
    assert counts(market.notes) == {"conflicts": 1}
    assert "last in the file was kept (line 4)" in market.notes[0].message


def test_trades_that_share_stamps_need_resampling():
    trades = pd.Series(np.arange(60.0), pd.date_range("2024-01-02", periods=20, freq="s").repeat(3))
    with pytest.raises(DataError, match="--resample"):
        read_bars(trades)
    assert read_bars(trades, resample="10s").iloc[0, :4].tolist() == [0, 29, 0, 29]


def test_a_contradictory_range_is_kept_by_read_bars_and_widened_for_trading():
    bars = BARS.copy()
    bars.iloc[[3, 9], 1] = bars.low.iloc[[3, 9]]
    assert_same_bars(read_bars(bars), bars)
    market = load_market(bars)
    assert counts(market.notes) == {"high_low": 2}
    assert market.legs[0].high.iloc[3] == max(bars.open.iloc[3], bars.close.iloc[3])
    assert bars.high.iloc[3] == bars.low.iloc[3]


def test_a_missing_or_placeholder_open_is_filled_from_the_close():
    bars = BARS.copy()
    bars.iloc[4, :3], bars.iloc[7, 0], bars.iloc[8, 4] = np.nan, 0.0, np.nan
    market = load_market(bars)
    assert counts(market.notes) == {"filled": 2}
    assert market.legs[0].open.iloc[7] == BARS.close.iloc[7]
    assert np.isfinite(market.legs[0].drop(columns="volume").to_numpy()).all()
    assert np.isfinite(read_bars(bars).to_numpy()).all()


def test_zero_and_negative_prices_are_prices():
    spread = BARS.assign(**{x: BARS[x] - BARS.open.iloc[50] for x in BARS.columns[:4]})
    market = load_market(spread)
    assert_same_bars(market.legs[0], spread)
    assert market.notes == ()
    assert found(BARS.close.mask(BARS.index == BARS.index[9], 0.0)) == {"zero_prices": 1}


def test_gaps_are_counted_but_nights_and_weekends_are_not():
    assert found(BARS.drop(BARS.index[30:45])) == {"gaps": 1}
    minutes = made_up_bars(6000, freq="5min")
    session = minutes[minutes.index.day_of_week < 5].between_time("09:30", "16:00")
    assert found(session) == {}
    assert found(session.drop(session.index[100:130])) == {"gaps": 1}
    assert found(minutes.drop(minutes.index[100:130])) == {"gaps": 1}


def test_stale_runs_are_counted():
    close = BARS.close.copy()
    close.iloc[10:18], close.iloc[50:53], close.iloc[-5:] = close.iloc[[10, 50, -5]]
    assert found(close) == {"stale": 2}


@pytest.mark.parametrize("ratio", [2, 3, 1.5, 7, 0.1])
def test_a_jump_like_a_split_is_warned_of(ratio):
    with pytest.warns(OUExitsWarning, match="split"):
        assert found(with_split(ratio).drop(columns="Adj Close")) == {"split": 1}


@pytest.mark.parametrize("price", [2 * BARS.close.iloc[60], -999.0])
def test_a_spike_is_counted_and_is_no_split(price):
    assert found(BARS.close.mask(BARS.index == BARS.index[60], price)) == {"spikes": 1}


def test_backtests_use_adjusted_bars_and_read_bars_the_plain_ones(write):
    path = write(with_split().to_csv())
    market = load_market(path)
    assert counts(market.notes) == {"adjusted": 120}
    assert_same_bars(market.legs[0], BARS)
    assert_same_bars(read_bars(path), with_split())
    assert_same_bars(read_bars(path, price="Adj Close"), BARS)
    assert found(read_bars(path, adjusted=True)) == {"adjusted": 120}


@pytest.mark.filterwarnings("ignore:.*split")
def test_plain_bars_are_flagged_when_adjusted_ones_exist(write):
    path = write(with_split().to_csv())
    assert found(read_bars(path)) == found(path, adjusted=False) == {"unadjusted": 120, "split": 1}


def test_a_negative_adjusted_close_is_not_used():
    market = load_market(BARS.assign(adj_close=BARS.close - 1500))
    assert_same_bars(market.legs[0], BARS)
    assert list(counts(market.notes)) == ["unadjusted"]


@pytest.mark.parametrize("tz", [None, "Asia/Tokyo"])
@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        ("2024-01-02", "2024-01-03", "2024-01-02 00:00", "2024-01-03 23:00"),
        (dt.date(2024, 1, 2), dt.date(2024, 1, 3), "2024-01-02 00:00", "2024-01-03 23:00"),
        (None, "2023", "2023-12-18 00:00", "2023-12-31 23:00"),
        ("2024-01", "2024-01-02 05:00", "2024-01-01 00:00", "2024-01-02 05:00"),
    ],
)
def test_start_and_end_are_included(start, end, first, last, tz):
    index = read_bars(made_up_bars(500, freq="h", tz=tz), start=start, end=end).index
    assert (index[0], index[-1]) == (pd.Timestamp(first, tz=tz), pd.Timestamp(last, tz=tz))


def test_bad_periods():
    with pytest.raises(DataError, match="runs from 2023-12-18"):
        read_bars(BARS, start="2030")
    for options in ({"start": "01/02/2024"}, {"end": "2024-13"}, {"resample": "often"}):
        with pytest.raises(SettingsError, match=f"--{next(iter(options))}"):
            read_bars(BARS, **options)
    with pytest.raises(DataError, match="longer bar"):
        read_bars(BARS, resample="1h")


@pytest.mark.parametrize(("rule", "size"), [("5m", 5), ("15min", 15), ("1H", 60), ("daily", 1440)])
def test_resample_merges_bars_and_invents_none(rule, size):
    minutes = made_up_bars(4320, freq="min")
    minutes = minutes[minutes.index.day != 19]
    got, first = read_bars(minutes, resample=rule), minutes[:size]
    assert len(got) == 2880 / size
    assert got.iloc[0].tolist() == [
        first.open.iloc[0],
        first.high.max(),
        first.low.min(),
        first.close.iloc[-1],
        first.volume.sum(),
    ]


def test_bars_lost_in_aligning_are_counted():
    a, b = BARS.drop(BARS.index[[5, 20]]), (2 * BARS).drop(BARS.index[[20, 30, 40]])
    market = load_market(a, b)
    assert counts(market.notes) == {"unaligned": 3}
    assert len(set(market.names)) == 2
    shared = BARS.drop(BARS.index[[5, 20, 30, 40]])
    assert_same_bars(market.legs[0], shared)
    assert_same_bars(market.legs[1], 2 * shared)
    with pytest.raises(DataError, match="no timestamp in common"):
        load_market(BARS[:50], BARS[60:])


@pytest.mark.parametrize(
    "other",
    [BARS.tz_localize("Asia/Tokyo"), BARS.set_axis(BARS.index + pd.Timedelta(hours=16))],
)
def test_daily_legs_match_by_date(other):
    market = load_market(BARS, other)
    assert counts(market.notes) == {"zones": 1}
    assert_same_bars(market.legs[1], BARS)


def test_intraday_legs_match_by_instant():
    bars = made_up_bars(freq="h", tz="UTC")
    for other in (bars.tz_convert("Asia/Tokyo"), bars.tz_localize(None)):
        market = load_market(bars, other)
        assert counts(market.notes) == {"zones": 1}
        assert market.legs[0].index.equals(market.legs[1].index)
        assert market.legs[1].close.tolist() == bars.close.tolist()


@pytest.mark.parametrize("rule", ["4h", "1d", "1w"])
def test_the_shorter_bars_are_merged_so_that_both_legs_close_together(rule):
    hours = made_up_bars(24 * 7 * 8, freq="h")
    longer = read_bars(hours, resample=rule)
    market = load_market(hours, longer)
    assert counts(market.notes)["bar_sizes"] == 1
    assert market.legs[0].close.tolist() == market.legs[1].close.tolist() == longer.close.tolist()


@pytest.mark.parametrize("days_before_sunday", [0, 2, 6, 7])
def test_weekly_bars_match_their_own_week_whichever_day_stamps_them(days_before_sunday):
    weeks = read_bars(BARS, resample="1w").shift(-days_before_sunday, freq="D")
    legs = load_market(BARS, weeks).legs
    assert legs[0].close.tolist() == legs[1].close.tolist() == weeks.close.tolist()


def test_wrong_numbers_of_sources_and_symbols():
    for sources, symbols in (((), ()), ((BARS,) * 3, "AB"), ((BARS, BARS), ["A"])):
        with pytest.raises(SettingsError, match="symbols"):
            load_market(*sources, symbols=list(symbols))


@pytest.mark.parametrize(
    ("freq", "count", "expected"),
    [("B", 2500, 260.9), ("B", 13, 260.9), ("D", 400, 365.25), ("h", 30, 8766), ("MS", 50, 12)],
)
def test_bars_per_year(freq, count, expected):
    index = pd.date_range("2020-01-01", periods=count, freq=freq)
    assert bars_per_year(index) == pytest.approx(expected, rel=2e-3)
