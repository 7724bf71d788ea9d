"""Many instruments on one clock, quoted prices, and volumes that are 0 or unknown."""

import numpy as np
import pandas as pd
import pytest

from ou_exits import DataError, OUExitsWarning
from ou_exits.marketdata import load_market, load_universe, read_bars, symbol_names
from tests.marketdata.made_up import assert_same_bars, counts, made_up_bars

BARS = made_up_bars(120)
PARTS = {"CCC": BARS[:100] * 3, "AAA": BARS, "BBB": (BARS * 2)[30:].drop(BARS.index[50])}


@pytest.fixture(params=["wide", "long", "folder", "dict", "list", "market"])
def source(request, tmp_path):
    for name, bars in PARTS.items():
        bars.to_csv(tmp_path / f"{name}.csv", float_format="%.2f")
    return {
        "wide": pd.DataFrame({name: bars.close for name, bars in PARTS.items()}),
        "long": pd.concat(bars.assign(symbol=name) for name, bars in PARTS.items()),
        "folder": tmp_path,
        "dict": PARTS,
        "list": [tmp_path / f"{name}.csv" for name in PARTS],
        "market": load_universe(PARTS),
    }[request.param]


def test_every_kind_of_source_gives_one_clock_with_absent_rows(source):
    market = load_universe(source)
    assert list(market.names) == symbol_names(source) == ["AAA", "BBB", "CCC"]
    for name, leg in zip(market.names, market.legs, strict=True):
        assert leg.index.tolist() == BARS.index.tolist()
        np.testing.assert_allclose(leg.close, PARTS[name].close.reindex(BARS.index))
        assert leg[leg.close.isna()].isna().all(axis=None)
    assert counts(market.notes)["absent"] == 51


def test_symbols_pick_instruments_and_a_slip_gets_the_near_miss(source):
    market = load_universe(source, ["ccc", "BBB", "CCC"])
    assert market.names == ("BBB", "CCC")
    with pytest.raises(DataError, match=r"'BBC'\. Did you mean 'BBB'"):
        load_universe(source, ["AAA", "BBC"])


def test_a_bad_file_is_left_out_unless_it_is_asked_for(write, tmp_path):
    write(BARS.to_csv(), "good.csv"), write("date,close\n2024-01-02,about 3\n", "bad.csv")
    assert load_universe(tmp_path, ["good"]).notes == ()
    with pytest.warns(OUExitsWarning, match="bad.* was left out"):
        assert load_universe(tmp_path).names == ("good",)
    with pytest.raises(DataError, match="about 3"):
        load_universe(tmp_path, ["bad"])


def test_one_weekly_series_does_not_coarsen_a_daily_universe():
    source = PARTS | {"WWW": read_bars(BARS, resample="1w")}
    with pytest.warns(OUExitsWarning, match="WWW was left out"):
        assert len(load_universe(source).legs[0]) == 120
    named = load_universe(source, ["AAA", "WWW"])
    assert named.legs[0].close.tolist() == named.legs[1].close.tolist()


def test_notes_of_many_instruments_are_told_once():
    market = load_universe({f"S{at}": BARS.drop(BARS.index[30:45]) for at in range(30)})
    assert [(note.kind, note.count) for note in market.notes] == [("gaps", 30)]
    assert "26 more" in market.notes[0].message


def test_a_spread_of_three_keeps_the_bars_that_all_have():
    market = load_market(*PARTS.values())
    assert len(set(market.names)) == 3
    assert_same_bars(market.legs[1], BARS[30:100].drop(BARS.index[50]))


def test_the_quote_ratio_gives_back_quoted_prices(write):
    quoted = BARS * np.where(np.arange(120) < 60, 4.0, 1.0)[:, None]
    path = write(quoted.assign(adj_close=BARS.close).to_csv())
    handed = read_bars(path, adjusted=True)
    assert list(handed) == ["open", "high", "low", "close", "volume"]
    for source in (path, handed, handed[40:], handed.close, load_market(path).legs[0]):
        (leg,) = load_market(source).legs
        np.testing.assert_allclose(leg.close * leg.quote_ratio, quoted.close[leg.index])
    assert load_market(path).legs[0].volume.tolist() == quoted.volume.tolist()
    assert load_market(path, resample="1mo").legs[0].quote_ratio.iloc[[0, -1]].tolist() == [4, 1]
    for changed in (handed * 2, handed.shift(1, freq="D")):
        assert "quote_ratio" not in load_market(changed).legs[0]


def test_only_a_stated_volume_of_zero_is_an_untraded_bar():
    bars = BARS.copy()
    bars.iloc[[0, 20, 21], 4], bars.iloc[40:50, 4], bars.iloc[70, 4] = 0, np.nan, -1
    for source in (bars, read_bars(bars), read_bars(bars)[10:]):
        market = load_market(source)
        assert counts(market.notes) == {"zero_volume": 2}
        assert market.legs[0].volume.isna().sum() == 11
    assert not (load_market(bars, resample="1w").legs[0].volume == 0).any()
    assert load_market(bars.close).notes == ()
