"""Choosing columns and instruments, in files and in frames."""

import numpy as np
import pandas as pd
import pytest

from ou_exits import DataError, OUExitsWarning, SettingsError
from ou_exits.marketdata import load_market, read_bars, read_universe
from tests.marketdata.made_up import assert_same_bars, made_up_bars

A, B = made_up_bars(seed=1), made_up_bars(seed=2, level=40)
BY_TICKER = pd.concat({"AAA": A, "LOW": B}, axis=1, names=["Ticker", "Price"]).rename(
    columns=str.title, level=1
)
LONG = pd.concat({"AAA": A, "LOW": B}, names=["symbol"])
SHAPES = {
    "ticker over field": BY_TICKER,
    "field over ticker": BY_TICKER.swaplevel(axis=1).sort_index(axis=1),
    "prefix": BY_TICKER.set_axis([f"{t}.{f}" for t, f in BY_TICKER.columns], axis=1),
    "suffix": BY_TICKER.set_axis([f"{f.lower()}_{t}" for t, f in BY_TICKER.columns], axis=1),
    "long": LONG,
    "long by date": LONG.reset_index().sort_values("date", kind="stable"),
    "long, oddly named": LONG.reset_index().rename(columns={"symbol": "what"}),
}


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_wide_and_long_sources(shape, as_file, write):
    source = write(SHAPES[shape].to_csv()) if as_file else SHAPES[shape]
    with pytest.raises(DataError, match=r"AAA, LOW.*--symbol \(symbol=\)"):
        read_bars(source)
    with pytest.raises(DataError, match="Did you mean 'AAA'"):
        read_bars(source, symbol="AAB")
    assert_same_bars(read_bars(source, symbol="low"), B)
    market = load_market(source, symbols=["LOW", "AAA"])
    assert market.names == ("LOW", "AAA")
    assert_same_bars(market.legs[1], A)
    assert list(read_universe(source)) == ["AAA", "LOW"]


def test_a_column_for_each_instrument(write):
    names = ["C", "V", "LOW", "7203", "BRK.B", "Gold price", "SPY"]
    wide = pd.DataFrame({name: A.close + n for n, name in enumerate(names)})
    wide.iloc[:5, 1] = np.nan
    universe = read_universe(write(wide.assign(GONE=np.nan).to_csv(na_rep="N/A")))
    assert list(universe) == names
    for name in names:
        assert universe[name].close.tolist() == wide[name].dropna().tolist()


@pytest.mark.parametrize(
    "names", [("SON", "PKG"), ("BAS.DE", "SON.LS"), ("Value", "Growth"), ("KO", "VOL")]
)
def test_tickers_that_spell_a_column_name_can_be_named(names):
    market = load_market(pd.concat([A.close, B.close], axis=1, keys=names), symbols=names[::-1])
    assert market.names == names[::-1]
    assert_same_bars(market.legs[0], B, ["close"])
    assert_same_bars(market.legs[1], A, ["close"])


def test_a_ticker_is_not_taken_for_a_turkish_close_nor_a_low_for_a_ticker(write):
    with pytest.raises(DataError, match="--symbol"):
        read_bars(pd.concat([A.close, B.close], axis=1, keys=["SON", "PKG"]))
    assert_same_bars(read_bars(write(A.to_csv(), "LOW.csv"), symbol="LOW"), A)


def test_a_value_outside_the_range_is_not_the_close():
    frame = A.rename(columns={"close": "Xyz", "volume": "Value"})
    with pytest.raises(DataError, match="--price"):
        read_bars(frame)
    assert_same_bars(read_bars(frame, price="Xyz"), A, ["open", "high", "low", "close"])


def test_quotes_around_a_close_are_not_taken_for_its_range():
    frame = pd.DataFrame({"bid": A.close - 1, "ask": A.close + 1, "mid": A.close, "close": A.close})
    assert read_bars(frame).high.tolist() == A.close.tolist()


def test_tables_side_by_side_keep_their_own_dates(write):
    text = (
        "AAA Equity,,,BBB Equity,\nDate,PX_LAST,,Date,PX_LAST\n"
        "2024-01-02,1.5,,2024-01-03,7.5\n2024-01-03,1.6,,2024-01-04,7.6\n2024-01-04,1.7,,,\n"
    )
    universe = read_universe(write(text))
    assert list(universe["AAA Equity"].index.day) == [2, 3, 4]
    assert list(universe["BBB Equity"].index.day) == [3, 4]


def test_symbols_that_look_like_numbers_or_gaps(write):
    text = "date,code,close\n2024-01-02,000001,1.5\n2024-01-02,NA,2.5\n2024-01-02,600519,3.5\n"
    assert list(read_universe(write(text))) == ["000001", "NA", "600519"]


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("date,bid,ask\n2024-01-02,1.5,1.75\n", "ask"),
        ("date,open,high,low\n2024-01-02,1.5,1.75,1.25\n", "high"),
        ("date,close,close\n2024-01-02,1.5,1.75\n", "3"),
        ("date,bid close,ask close\n2024-01-02,1.5,1.75\n", "Ask Close"),
        ("2024-01-02,1.5,1.75\n", "3"),
        ("date,symbol,bid,ask\n2024-01-02,A,1.5,1.75\n", "ask"),
    ],
)
def test_an_unclear_price_column_is_refused_and_the_option_settles_it(text, price, write):
    with pytest.raises(DataError, match=r"--price \(price=\)"):
        read_bars(write(text))
    assert read_bars(write(text), price=price).close.tolist() == [1.75]


def test_four_unnamed_instruments_are_not_taken_for_a_bar(write):
    wide = pd.DataFrame(
        {n: made_up_bars(seed=n, level=x).close for n, x in enumerate([50, 90, 9, 30])}
    )
    with pytest.raises(DataError, match="--price"):
        read_bars(write(wide.to_csv(header=False)))


@pytest.mark.parametrize("name", ["Volume", "Open", "Change %", "Prev Close", "Return"])
def test_a_lone_column_that_is_no_close_is_not_taken_for_one(name, write):
    with pytest.raises(DataError, match="--price"):
        read_bars(write(f"date,{name}\n2024-01-02,1.5\n"))


def test_choosing_the_open_as_price_leaves_the_range_behind():
    assert_same_bars(read_bars(A, price="Close"), A)
    assert read_bars(A, price="open").high.tolist() == A.open.tolist()
    with pytest.raises(DataError, match="Did you mean 'close'"):
        read_bars(A, price="clse")


@pytest.mark.parametrize(
    "make",
    [
        lambda: A.copy(),
        lambda: A[::-1].rename(columns=str.upper),
        lambda: A.reset_index(),
        lambda: A.reset_index().astype(str),
        lambda: A.reset_index().convert_dtypes(),
        lambda: A.reset_index().set_axis(range(6), axis=1),
        lambda: A.reset_index().sample(frac=1, random_state=0),
        lambda: A.set_axis(A.index.date),
        lambda: A.set_axis(A.index.strftime("%Y%m%d").astype(int)),
        lambda: A.to_period("D"),
        lambda: pd.concat({"AAA": A}, axis=1).swaplevel(axis=1),
    ],
)
def test_frames_are_read_and_never_changed(make):
    frame = make()
    bars = read_bars(frame)
    assert_same_bars(bars, A)
    bars.iloc[:] = 0.0
    load_market(frame)
    pd.testing.assert_frame_equal(frame, make())
    assert frame.attrs == {}


def test_a_series_gives_close_only_bars_with_columns_of_their_own():
    bars = read_bars(A.close.rename("Gold"))
    assert (bars.dtypes == np.float64).all()
    assert bars.iloc[0].tolist() == [A.close.iloc[0]] * 4 + [0.0]
    bars.iloc[0, 0] = -1.0
    assert bars.close.iloc[0] == A.close.iloc[0]
    assert load_market(A.close.rename("Gold")).names == ("Gold",)


@pytest.mark.parametrize(
    "source",
    [A.close.reset_index(drop=True), A.reset_index(drop=True), A.close.to_numpy(), [1.0, 2.0]],
)
def test_prices_without_dates_name_the_remedy(source):
    with pytest.raises(DataError, match="bdate_range"):
        load_market(source)


@pytest.mark.parametrize("source", [A[:0], pd.DataFrame(), A.close * np.nan, None])
def test_sources_without_prices(source):
    with pytest.raises(DataError):
        read_bars(source)


def test_a_folder_tells_which_files_failed(write, tmp_path):
    write(A.to_csv(), "AAA.csv")
    write(B.close.rename("DGS10").to_csv(), "BRK.B.CSV")
    write("nothing here", "broken.csv")
    write("not prices", "notes.md")
    failures = {}
    assert list(read_universe(tmp_path, failures=failures)) == ["AAA", "BRK.B"]
    assert list(failures) == ["broken.csv"]
    with pytest.warns(OUExitsWarning, match="broken.csv was left out"):
        read_universe(tmp_path)
    with pytest.raises(SettingsError, match="Did you mean 'dayfirst'"):
        read_universe(tmp_path, dayfrist=True)


def test_four_tickers_named_like_a_bar_are_four_instruments(write):
    path = write("date,H,L,C,O\n2024-01-02,31.5,20.1,13.0,18.9\n2024-01-03,32.9,20.3,13.6,17.6\n")
    assert list(read_universe(path)) == ["H", "L", "C", "O"]
    assert read_bars(path, symbol="C").close.tolist() == [13.0, 13.6]
    close = made_up_bars().close
    between = pd.DataFrame({"H": 4 * close, "L": close, "C": 2 * close, "O": 3 * close})
    assert len(read_universe(between)) == 4


def test_a_code_above_a_long_column_name_picks_that_column(write):
    path = write("Back,Oil\nKey,X1,X2\nDate,Oil 1 (Dollars),Oil 2 (Dollars)\n2022-01-13,2.1,1.6\n")
    for symbol in ("x2", "Oil 2 (Dollars)"):
        assert read_bars(path, symbol=symbol).close.tolist() == [1.6]
