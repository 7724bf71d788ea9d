import pickle
import sys

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.backtrader import BarFeed, OUIndicator, OUStrategy
from tests.backtrader.cerebro import build, run, same_money
from tests.worlds import KNOWN, pair, script

BARS = ox.simulate(900, half_life=5, seed=1, ohlc=True)
MODES = [{}, {"runonce": False}, {"preload": False}, {"exactbars": 1}, {"stdstats": True}]
MODES += [{"oldsync": True}, {"oldsync": True, "runonce": False}]


@pytest.mark.parametrize("options", MODES)
@pytest.mark.parametrize("feed", [BarFeed, bt.feeds.PandasData])
def test_any_feed_and_mode_gives_the_backtest(feed, options):
    costs = {"commission": 5e-4, "slippage": 2e-4, "borrow": 0.02}
    result = run(build(BARS, feed=feed, **options), **costs)
    same_money(result, ox.backtest(BARS, engine="fast", **costs))


def test_the_report_is_worked_out_only_for_a_writer(capsys):
    cerebro = build(BARS)
    cerebro.addstrategy(OUStrategy)
    assert cerebro.run()[0].analyzers.ou._result is None
    cerebro.addwriter(bt.WriterFile)
    cerebro.run()
    assert "verdict" in capsys.readouterr().out


def test_a_csv_feed_keeps_its_dates(tmp_path):
    BARS.to_csv(tmp_path / "bars.csv", date_format="%Y-%m-%d")
    cerebro = build()
    path = str(tmp_path / "bars.csv")
    cerebro.adddata(bt.feeds.GenericCSVData(dataname=path, dtformat="%Y-%m-%d", openinterest=-1))
    same_money(run(cerebro), ox.backtest(BARS, engine="fast"))


def test_a_bar_feed_honours_dates_zones_and_resampling():
    bars = ox.simulate(600, freq="5min", ohlc=True).tz_localize("UTC").tz_convert("Asia/Tokyo")
    assert run(build(bars)).equity.index.equals(bars.index)
    feed = BarFeed(bars)
    assert (feed.p.timeframe, feed.p.compression) == (bt.TimeFrame.Minutes, 5)
    cerebro = build()
    cerebro.resampledata(feed, timeframe=bt.TimeFrame.Minutes, compression=15)
    assert len(run(cerebro).equity) in (200, 201)
    cerebro = build()
    cerebro.adddata(BarFeed(dataname=BARS, fromdate=BARS.index[100].to_pydatetime()))
    assert len(run(cerebro).equity) == 800


@pytest.mark.parametrize("also_told", [{}, {"commission": 0.001}])
def test_the_brokers_commission_is_planned_for_and_paid_once(also_told):
    cerebro = build(BARS)
    cerebro.broker.setcommission(0.001)
    same_money(run(cerebro, **also_told), ox.backtest(BARS, engine="fast", commission=0.001))


def test_the_brokers_futures_scheme_is_used():
    cerebro = build(BARS)
    cerebro.broker.setcommission(commission=2.0, margin=100.0, mult=50.0)
    expected = ox.backtest(BARS, engine="fast", fee=2.0, multiplier=50, lot_size=1)
    same_money(run(cerebro, lot_size=1), expected)


def test_costs_that_disagree_are_pointed_out():
    cerebro = build(BARS)
    cerebro.broker.set_slippage_perc(0.001)
    with pytest.warns(ox.OUExitsWarning, match="broker's slippage of 0.001"):
        assert run(cerebro, slippage=0.002).settings.slippage == 0.001


@pytest.mark.parametrize("processes", [1, 2])
def test_optstrategy(processes):
    cerebro = build(BARS, maxcpus=processes)
    base = ox.Settings(window=100)
    cerebro.optstrategy(OUStrategy, settings=[base], window=[150, 250], commission=[1e-3, 0.0])
    runs = [strategy for (strategy,) in cerebro.run()]
    assert len(runs) == 4
    for each in runs:
        expected = ox.backtest(
            BARS, engine="fast", window=each.p.window, commission=each.p.commission
        )
        same_money(each.analyzers.ou.result, expected)
    assert len(runs[-1].analyzers.ou.get_analysis()["trades"]) == len(expected.trades)


@pytest.mark.parametrize("options", MODES[:3])
def test_a_pair_with_two_calendars_decides_on_shared_bars(options):
    a, b = pair(1200, seed=2)
    a, b = a.drop(a.index[5::17]), b.drop(b.index[3::13])[20:]
    cerebro = build(a, b, **options)
    result = run(cerebro, commission=1e-4)
    shared = a.index.intersection(b.index)
    assert result.equity.index.equals(shared)
    thetas = ox.calibrate(a[shared], b[shared])["theta"]
    trades = result.trades
    assert len(trades) > 10
    assert trades["theta"].tolist() == thetas[trades["signal_time"]].tolist()
    last = trades["exit_time"].iloc[-1]
    assert result.equity[last] == pytest.approx(100_000 + trades["pnl"].sum())


def test_a_pair_in_step_gives_the_backtest():
    a, b = pair(1200, seed=3)
    same_money(
        run(build(a, b), fee=(0.01, 0.02)), ox.backtest(a, b, engine="fast", fee=(0.01, 0.02))
    )


def test_a_users_sizer_sets_the_size():
    cerebro = build(BARS)
    cerebro.addsizer(bt.sizers.FixedSize, stake=7)
    assert set(run(cerebro).trades["size"].abs()) == {7}


class Hooked(OUStrategy):
    def __init__(self):
        self.average = bt.ind.SMA(period=400)

    def allow_entry(self, plan):
        return plan.side > 0

    def adjust_plan(self, plan):
        return plan.replace(take=0.5, horizon_bars=6)


def test_hooks_filter_and_change_the_plan():
    trades = run(build(BARS), Hooked).trades
    assert set(trades["side"]) == {"long"}
    assert trades["entry_time"].min() > BARS.index[399]
    assert trades["bars_held"].max() <= 6
    first = trades.iloc[0]
    model = ox.evaluate(first["theta"], 6 * first["kappa"], first["stop"], 0.5)
    assert first["model_mean"] == pytest.approx(model.pnl_mean)
    assert ox.backtest(BARS, strategy=Hooked).trades["pnl"].tolist() == pytest.approx(
        trades["pnl"].tolist()
    )


@pytest.mark.parametrize("change", [lambda plan: None, lambda plan: plan.replace(stop=1.0)])
def test_an_impossible_plan_is_refused(change):
    class Wrong(OUStrategy):
        def adjust_plan(self, plan):
            return change(plan)

    with pytest.raises(ox.SettingsError, match="adjust_plan"):
        run(build(BARS), Wrong)


@pytest.mark.parametrize(
    ("bars", "params", "error", "message"),
    [
        (BARS[::-1], {}, ox.DataError, "oldest first"),
        (BARS[["close"]], {}, ox.DataError, "lacks a price"),
        (BARS, {"windw": 5}, ox.SettingsError, "Did you mean 'window'"),
        (BARS, {"cash": 5}, ox.SettingsError, "setcash"),
        (BARS, {"legs": 2}, ox.SettingsError, "one feed or two"),
    ],
)
def test_mistakes_are_named(bars, params, error, message):
    with pytest.raises(error, match=message):
        run(build(bars, feed=bt.feeds.PandasData), **params)


def test_an_order_on_the_last_bar_is_no_trade_and_an_open_position_is_reported():
    assert run(build(script(98)), **KNOWN).to_dict()["open_position"] is None
    assert run(build(script(98, 98.2)), **KNOWN).to_dict()["open_position"]["side"] == "long"


@pytest.mark.parametrize("options", MODES[:3])
@pytest.mark.parametrize(("legs", "bars"), [(1, 400), (2, 400), (1, 20)])
def test_the_indicator_gives_the_calibration(options, legs, bars):
    a, b = pair(bars, seed=4)
    closes = [a.drop(a.index[5::17]), b.drop(b.index[3::13])][:legs]
    seen = {}

    class Watch(bt.Strategy):
        def __init__(self):
            self.ou = OUIndicator(*self.datas, window=60)

        def next(self):
            seen[pd.Timestamp(self.data.datetime.datetime())] = self.ou.pvalue[0]

    cerebro = bt.Cerebro(stdstats=False, **options)
    for leg in closes:
        cerebro.adddata(BarFeed(leg))
    cerebro.addstrategy(Watch)
    cerebro.run()
    expected = ox.calibrate(*closes, window=60)["pvalue"].reindex(closes[0].index)
    np.testing.assert_array_equal(list(seen.values()), expected)


@pytest.mark.parametrize("before_the_decision", [True, False])
@pytest.mark.parametrize(
    ("legs", "monitor"), [([BARS], "close"), ([BARS], "intrabar"), (pair(900, 1), "close")]
)
def test_a_subclass_may_close_the_position(legs, monitor, before_the_decision):
    class Impatient(OUStrategy):
        def next(self):
            if before_the_decision and len(self) % 4 == 0:
                self.close()
            super().next()
            if not before_the_decision and len(self) % 4 == 0:
                self.close()

    result = run(build(*legs), Impatient, monitor=monitor)
    manual = result.trades[result.trades["exit_reason"] == "manual"]
    assert len(manual) > 10
    assert (result.equity.index.get_indexer(manual["exit_time"]) % 4 == 0).all()
    at_exits = result.equity[result.trades["exit_time"]]
    np.testing.assert_allclose(at_exits, 100_000 + result.trades["pnl"].cumsum())


def test_other_orders_of_a_subclass_and_cheating_are_pointed_out():
    class Meddling(OUStrategy):
        def nextstart(self):
            self.buy(size=1)

    with pytest.warns(ox.OUExitsWarning, match="does not follow your own orders"):
        run(build(BARS[:300]), Meddling)
    cerebro = build(BARS[:300])
    cerebro.broker.set_coc(True)
    with pytest.warns(ox.OUExitsWarning, match="Cheat-on-close"):
        run(cerebro)


def test_the_brokers_slippage_is_not_reported_as_free_trading():
    cerebro = build(BARS)
    cerebro.broker.set_slippage_perc(0.002)
    report = run(cerebro).to_dict(luck=0)
    assert report["performance"]["costs"] == 0
    assert "before costs" not in report["verdict"]


@pytest.mark.parametrize("monitor", ["close", "intrabar"])
@pytest.mark.parametrize("moving", [{"rule": "zscore"}, {"preset": "adaptive"}])
def test_a_take_that_a_hook_sets_stays_where_it_is(moving, monitor):
    class Modest(OUStrategy):
        def adjust_plan(self, plan):
            return plan.replace(take=0.3)

    trades = ox.backtest(BARS, strategy=Modest, monitor=monitor, **moving).trades
    assert (trades["exit_reason"] == "take").sum() > 10
    for trade in trades.itertuples():
        sign = 1 if trade.side == "long" else -1
        closes = BARS["close"][trade.entry_time : trade.exit_time][:-1]
        assert (sign * (closes[:-1] - trade.take_price) < 0).all()
        if trade.exit_reason == "take":
            reached = closes.iloc[-1] if monitor == "close" else trade.exit_fill
            assert sign * (reached - trade.take_price) >= 0


def test_a_next_that_sometimes_skips_super_still_exits_and_one_that_always_does_is_named():
    class Moody(OUStrategy):
        params = (("every", 2),)

        def next(self):
            if len(self) % self.p.every == 0:
                super().next()

    result = run(build(BARS), Moody)
    assert len(result.equity) == len(BARS)
    assert set(BARS.index.get_indexer(result.trades["signal_time"]) % 2) == {1}
    with pytest.raises(ox.DataError, match="calls super"):
        run(build(BARS), Moody, every=10_000)


@pytest.mark.parametrize("options", MODES[:3])
def test_a_finished_strategy_can_be_pickled(options):
    cerebro = build(BARS[:400], **options)
    cerebro.addstrategy(OUStrategy, commission=1e-4)
    (strategy,) = cerebro.run()
    copy = pickle.loads(pickle.dumps(strategy))
    assert copy.analyzers.ou.result.equity.equals(strategy.analyzers.ou.result.equity)


def test_a_long_run_tells_its_progress_and_of_the_fast_engine(monkeypatch, capsys):
    monkeypatch.setattr("ou_exits.backtrader.runner._LONG_RUN", 500)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    ox.backtest(BARS[:400])
    assert not capsys.readouterr().err
    ox.backtest(BARS)
    shown = capsys.readouterr().err
    assert "--engine fast" in shown
    assert "100%" in shown
