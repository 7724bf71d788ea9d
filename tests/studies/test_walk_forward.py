import contextlib
import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.book.observer import observer_key
from ou_exits.engine.runner import calibrate_market, run_calibrated
from ou_exits.marketdata import load_market
from ou_exits.studies.search import trials
from tests.studies.helpers import GRID, WIDE, study
from tests.worlds import pair, with_gaps

COSTS = {"commission": 0.0002, "fee": 0.01, "borrow": 0.05, "financing": 0.03}


def hours(seed):
    return with_gaps(ox.simulate(2500, half_life=5, seed=seed, freq="h", ohlc=True), seed)


CASES = {
    "long holds": lambda: ([hours(0)], {"rule": "fixed", "take": 9, "horizon": 20, "max_loss": 9}),
    "resting orders": lambda: ([hours(1)], {"monitor": "intrabar", **COSTS}),
    "sessions": lambda: ([hours(2)], {"session": "03:00-20:00", "flat_by_close": False}),
    "pair": lambda: (pair(2500, 3), COSTS),
}


def sharpe(returns):
    return returns.mean() / returns.std() if returns.any() else 0.0


@pytest.mark.parametrize("anchored", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_against_a_walk_forward_on_whole_equity_curves(case, anchored):
    legs, fixed = CASES[case]()
    result = study(*legs, anchored=anchored, folds=4, train=2, max_pvalue=0.5, **fixed)
    index, folds = legs[0].index, result.folds
    first = index.get_loc(folds["train_start"][0])
    edges = first + (len(index) - first) * np.arange(7) // 6
    assert list(folds["start"]) == list(index[edges[2:-1]])

    returns, exits = [], []
    for changes in result.table[list(GRID)].to_dict("records"):
        settings = result.settings.replace(**changes)
        run = run_calibrated(calibrate_market(load_market(*legs), settings, edges), settings)
        returns.append(pd.Series(run.equity).pct_change())
        exits.append(pd.Series(run.trades["exit_bar"]))

    def choice(period):
        start, end = edges[0 if anchored else period - 2], edges[period]
        eligible = [i for i, bars in enumerate(exits) if bars.between(start, end - 1).sum() >= 5]
        return max(eligible, key=lambda i: sharpe(returns[i][start:end]))

    picks = [choice(period) for period in range(2, 6)]
    assert list(folds["setting"]) == picks
    assert result.markets["setting"][0] == choice(6)
    stitched = pd.concat(
        [returns[pick][a:b] for pick, a, b in zip(picks, edges[2:], edges[3:], strict=False)]
    )
    np.testing.assert_allclose(result.equity.pct_change()[1:], stitched, atol=1e-12)
    figures = result.to_dict()
    a_year = math.sqrt(figures["data"]["bars_per_year"])
    assert figures["out_of_sample"]["sharpe"] == pytest.approx(sharpe(stitched) * a_year)
    in_sample = [sharpe(each[first:]) * a_year for each in returns]
    np.testing.assert_allclose(result.table["sharpe"], in_sample)
    assert figures["in_sample"]["sharpe"] == pytest.approx(max(in_sample))


@pytest.mark.parametrize("case", CASES)
def test_no_trade_straddles_a_boundary(case):
    legs, fixed = CASES[case]()
    result = study(*legs, folds=30, train=10, min_trades=1, max_pvalue=1, **fixed)
    starts, trades = pd.DatetimeIndex(result.folds["start"]), result.trades
    began, ended = (starts.searchsorted(trades[x], "right") for x in ("signal_time", "exit_time"))
    assert (trades["exit_reason"] == "boundary").any()
    assert began.min() >= 1
    np.testing.assert_array_equal(began, ended)
    assert trades["pnl"].sum() == pytest.approx(result.equity.iloc[-1] - result.equity.iloc[0])


@pytest.mark.parametrize("anchored", [False, True])
@pytest.mark.parametrize("fold", [0, 3, 6])
def test_later_prices_change_no_earlier_choice_or_trade(bars, fold, anchored):
    options = {"grid": {**GRID, "cash": [1e5, 2e5], "max_loss": [1, 2]}, "anchored": anchored}
    before = study(bars, **options)
    cut = before.folds["start"][fold]
    other = ox.simulate(len(bars), world="random_walk", sigma=0.5, seed=fold, ohlc=True)
    other += bars.at[cut, "open"] - other.at[cut, "open"]
    after = study(pd.concat([bars[bars.index < cut], other[other.index >= cut]]), **options)
    assert not before.equity.equals(after.equity)
    choices = [each.folds[["setting", "in_sample"]][: fold + 1] for each in (before, after)]
    pd.testing.assert_frame_equal(*choices, check_exact=True)
    trades = [each.trades[each.trades["exit_time"] < cut] for each in (before, after)]
    pd.testing.assert_frame_equal(*trades, check_exact=True)
    pd.testing.assert_series_equal(*(each.equity[:cut][:-1] for each in (before, after)))


def test_settings_with_one_window_share_a_calibration(bars, monkeypatch):
    windows = []

    def counted(market, settings, *more):
        windows.append(settings.window)
        return calibrate_market(market, settings, *more)

    monkeypatch.setattr(trials, "calibrate_market", counted)
    study(bars, grid=dict(reversed(WIDE.items())))
    assert windows[:2] == [60, 120]
    assert len(windows) <= 4  # once more each, for the settings that the folds chose


def test_an_edge_is_declared_on_ou_and_seldom_on_random_walks():
    grid = {**GRID, "max_pvalue": [0.1, 1.0], "horizon": [1, 3]}

    def edges(paths, **world):
        return sum(study(ox.simulate(seed=s, **world), grid=grid).edge for s in range(paths))

    assert edges(30, world="random_walk", mean=1000) <= 3
    assert edges(10, half_life=5) >= 9


def test_a_fold_with_nothing_to_choose_stays_flat(bars):
    result = study(bars, min_trades=10_000)
    assert result.folds["setting"].isna().all()
    assert result.equity.nunique() == 1
    assert not result.edge
    assert "made 0 trades" in result.to_dict()["verdict"]


def test_too_few_bars_are_refused(bars):
    with pytest.raises(ox.DataError, match="Give more bars"):
        study(bars[:150])


def test_presets_can_be_searched_and_start_level(bars):
    result = study(bars, grid={"preset": ["classic", "adaptive"]}, window=60, check_bars=500)
    alone = study(bars, grid={"sides": ["both"]}, preset="adaptive")
    assert result.folds["train_start"][0] == max(alone.folds["train_start"][0], bars.index[60])
    assert result.table["trades"].nunique() == 2
    assert result.to_dict()["check"]["agrees"]


def _another(field):
    """Some other value that the setting allows."""
    kind, value = field.metadata["kind"], field.default
    tries = [*getattr(kind, "options", ()), not value, 300, 2, 0.3, "04:00-19:00", "Asia/Tokyo"]
    for each in tries:
        with contextlib.suppress(ValueError):
            if kind.check(each) != value:
                return each
    raise AssertionError(field.name)


@pytest.mark.parametrize("preset", ["classic", "adaptive"])
def test_settings_share_a_fit_only_if_it_is_the_same(preset):
    a, b = (leg.set_axis(hours(0).index[:400]) for leg in pair(400, 0))
    market, base = load_market(a, b), ox.Settings(preset=preset, session="03:00-20:00")

    def fit(settings):
        return [part.tobytes() for part in calibrate_market(market, settings).chunk]

    same, shared = fit(base), 0
    for field in dataclasses.fields(base):
        try:
            other = base.replace(**{field.name: _another(field)})
            if observer_key(other) == observer_key(base):
                assert fit(other) == same, field.name
                shared += 1
        except ox.SettingsError:
            continue  # it needs other settings with it, or one instrument
    assert shared > 25
