"""Other strategies, sizers and feeds in the same Cerebro change nothing."""

import backtrader as bt
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.backtrader import OUStrategy
from tests.backtrader.cerebro import BUSY, LiveFeed, build, build_named, run, same_money, taped
from tests.book.books import universe
from tests.worlds import pair

BARS = ox.simulate(500, half_life=5, seed=1, ohlc=True)
FRAMES = universe(3, 400, seed=2)
RESTING = BUSY | {"monitor": "intrabar", "rule": "fixed", "take": 0.3, "max_loss": 0.5}


class Churning(bt.Strategy):
    def next(self):
        (self.buy if len(self) % 6 < 3 else self.sell)()


def results(cerebro):
    return [strategy.analyzers.ou.result for strategy in cerebro.run()]


@pytest.mark.parametrize(
    ("legs", "names"), [((2, 0), "CA"), (("b", "C"), "BC"), (3, "ABC"), ("B", "B"), ([-1], "C")]
)
def test_legs_picks_feeds(legs, names):
    result = run(build_named(FRAMES), legs=legs, **BUSY)
    same_money(result, ox.portfolio(FRAMES, [tuple(names)], preset="classic", **BUSY))


@pytest.mark.parametrize(
    ("legs", "message"),
    [(None, "one feed or two"), ((0, 3), "from 0 to 2"), ((1, "B"), "twice"), ("X", "lack")],
)
def test_wrong_legs_are_named(legs, message):
    with pytest.raises(ox.OUExitsError, match=message):
        run(build_named(FRAMES), legs=legs)


def test_strategies_that_share_a_feed_each_report_their_own_and_pay_once():
    costs = BUSY | {"slippage": 1e-4, "bid_ask": 0.02, "min_commission": 3.0, "borrow": 0.05}
    cerebro = build_named(FRAMES)
    for legs in ("AB", "CB", "B"):
        cerebro.addstrategy(OUStrategy, legs=tuple(legs), **costs)
    found = results(cerebro)
    for result, legs in zip(found, ("AB", "CB"), strict=False):
        same_money(result, ox.backtest(*(FRAMES[leg] for leg in legs), engine="fast", **costs))
    gains = sum(result.equity.iloc[-1] - 100_000 for result in found)
    assert cerebro.broker.getvalue() == pytest.approx(100_000 + gains, rel=1e-10)


@pytest.mark.parametrize("multiplier", [1, 10])
def test_a_foreign_strategy_and_its_sizer_change_nothing_and_pay_their_own_commission(multiplier):
    cerebro = build(BARS)
    cerebro.broker.setcommission(0.01, stocklike=True, commtype=bt.CommInfoBase.COMM_FIXED)
    cerebro.addsizer_byidx(cerebro.addstrategy(Churning), bt.sizers.FixedSize, stake=5)
    terms = BUSY | {"multiplier": multiplier, "slippage": 1e-4}
    cerebro.addstrategy(OUStrategy, **terms)
    foreign, ours = cerebro.run()
    same_money(ours.analyzers.ou.result, ox.backtest(BARS, engine="fast", fee=0.01, **terms))
    theirs = [order for order in cerebro.broker.orders if order.owner is foreign][:-1]
    assert {round(order.executed.comm, 9) for order in theirs} == {0.05}
    assert foreign.analyzers.ou.get_analysis() == {}
    with pytest.raises(ox.OUExitsError, match="reports on OUStrategy"):
        _ = foreign.analyzers.ou.result


def test_two_multipliers_for_one_feed_are_pointed_out():
    cerebro = build(BARS[:100])
    cerebro.addstrategy(OUStrategy, multiplier=10)
    with pytest.warns(ox.OUExitsWarning, match="multipliers 10 and 1"):
        assert run(cerebro).settings.multiplier == 1


def test_the_broker_is_left_as_it_was_found_even_after_an_error():
    class Failing(OUStrategy):
        def allow_entry(self, plan):
            raise KeyError

    cerebro = build(BARS)
    broker = cerebro.broker
    broker.set_slippage_fixed(0.01, slip_out=True)
    before = set(vars(broker)), dict(broker.comminfo), dict(broker.p._getkwargs())
    with pytest.raises(KeyError):
        run(cerebro, Failing, multiplier=5, **BUSY)
    cerebro.strats.clear()
    first = run(cerebro, multiplier=10, commission=1e-4, **BUSY)
    assert (set(vars(broker)), broker.comminfo, dict(broker.p._getkwargs())) == before
    assert not cerebro.datas[0]._name
    same_money(results(cerebro)[0], first)


@pytest.mark.parametrize("options", [{}, {"preload": False}])
@pytest.mark.parametrize("other", ["between", "late", "short"])
def test_an_untraded_feed_changes_nothing(other, options):
    between = BARS.set_axis(BARS.index + pd.Timedelta("12h"))
    extra = {"between": between, "late": BARS[300:], "short": BARS[:100]}[other]
    result = run(build(extra, BARS, **options), legs=[1], **RESTING)
    same_money(result, ox.backtest(BARS, engine="fast", **RESTING))


def test_hooks_wait_for_an_untraded_feed_whose_last_bar_they_would_see():
    class Peeking(OUStrategy):
        def allow_entry(self, plan):
            return len(self.data1) > 0 or pytest.fail("asked too early")

    assert len(run(build(BARS, BARS[300:]), Peeking, legs=1, **BUSY).trades) > 3


@pytest.mark.parametrize("settings", [RESTING, {"preset": "adaptive", "monitor": "intrabar"}])
def test_an_idle_live_feed_fills_nothing_on_an_old_bar(settings):
    result = run(build(BARS, feed=LiveFeed), **settings)
    same_money(result, ox.backtest(BARS, engine="fast", **settings))


def test_resting_orders_follow_the_adaptive_take():
    settings = {"preset": "adaptive", "monitor": "intrabar", "commission": 1e-4}
    result, tape = taped(build(BARS), **settings)
    same_money(result, ox.backtest(BARS, engine="fast", **settings))
    limits = {
        order.created.price for order in tape.orders.values() if order.exectype == order.Limit
    }
    assert len(limits) > 2 * len(result.trades)


@pytest.mark.parametrize("monitor", ["close", "intrabar"])
def test_nothing_fills_on_a_bar_without_volume(monitor):
    thin = BARS.assign(volume=[1e6, 1e6, 0.0, 1e6, 0.0] * 100)
    settings = RESTING | {"monitor": monitor}
    result, tape = taped(build(thin, feed=bt.feeds.PandasData), **settings)
    same_money(result, ox.backtest(thin, engine="fast", **settings))
    assert (thin["volume"][[time for time, *_ in tape.fills]] > 0).all()


@pytest.mark.filterwarnings("ignore:Cheat-on-close")
@pytest.mark.parametrize("monitor", ["close", "intrabar"])
@pytest.mark.parametrize("cheat", ["coc", "coo", "cheat_on_open"])
def test_no_cheat_mode_changes_a_fill(cheat, monitor):
    cerebro, settings = (
        build(BARS, cheat_on_open=cheat == "cheat_on_open"),
        RESTING | {"monitor": monitor},
    )
    cerebro.broker.set_coc(cheat == "coc")
    cerebro.broker.set_coo(cheat == "coo")
    same_money(run(cerebro, **settings), ox.backtest(BARS, engine="fast", **settings))


@pytest.mark.parametrize("options", [{}, {"runonce": False}])
def test_a_close_asked_for_with_the_bar_in_sight_waits_for_the_next(options):
    class Cheating(OUStrategy):
        def next_open(self):
            if len(self.data) % 4 == 0:
                self.close()

    trades = run(build(BARS, cheat_on_open=True, **options), Cheating, **BUSY).trades
    manual = trades.query("exit_reason == 'manual'")
    assert set(BARS.index.get_indexer(manual["exit_time"]) % 4) == {0}


def test_a_leg_that_ends_is_written_off_as_in_a_book():
    a, b = pair(500, seed=1)
    trades = ox.backtest(a, b, engine="fast", **BUSY).trades
    end = a.index.get_loc(trades.query("bars_held > 5")["entry_time"].iloc[3]) + 2
    result = run(cerebro := build(a, b[:end]), **BUSY)
    book = ox.portfolio({"A": a, "B": b[:end]}, [("A", "B")], preset="classic", **BUSY)
    assert result.trades["exit_reason"].iloc[-1] == "delisted"
    assert result.trades["exit_time"].tolist() == book.trades["exit_time"].tolist()
    assert result.equity.iloc[-1] == pytest.approx(book.equity.iloc[-1])
    assert result.equity.iloc[-1] == pytest.approx(cerebro.broker.getvalue())
    assert not any(cerebro.broker.positions.values())
    with pytest.warns(ox.OUExitsWarning, match="ends before the other feeds"):
        run(build(a[: end + 5], b[:end]), **BUSY)


def test_a_leg_with_shorter_hours_is_held_overnight():
    a, b = pair(1500, seed=1, half_life=10, freq="15min")
    b = b.between_time("09:00", "16:00")
    same_money(run(build(a, b), **BUSY), ox.backtest(a, b, engine="fast", **BUSY))
