"""Whatever the broker charges, the plan allows for it and the report shows it."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from tests.backtrader.cerebro import BUSY, build, run, same_money, taped

BARS = ox.simulate(500, half_life=5, seed=1, ohlc=True)
PRICES = ["open", "high", "low", "close"]
TARIFFS = {
    "percent": lambda x: lambda n, p: 3e-4 * x * abs(n) * p,
    "per share": lambda x: lambda n, p: 0.01 * x * abs(n),
    "both": lambda x: lambda n, p: abs(n) * (1e-4 * p + 0.01 * x),
    "per ticket": lambda x: lambda n, p: 9.99 * x,
    "minimum and cap": lambda x: lambda n, p: min(max(4 * x, 0.005 * abs(n)), 1e-3 * abs(n) * p),
    "sales only": lambda x: lambda n, p: 1e-3 * x * abs(n) * p * (n < 0),
    "over the price": lambda x: lambda n, p: x * abs(n) / p,
}


def scheme_of(tariff, **params):
    class Scheme(bt.CommInfoBase):
        def _getcommission(self, size, price, pseudoexec):
            return tariff(size, price)

    return Scheme(commtype=bt.CommInfoBase.COMM_FIXED, **params)


class Churning(bt.Strategy):
    def next(self):
        (self.buy if len(self) % 6 < 3 else self.sell)(size=20)


@pytest.mark.filterwarnings("error::ou_exits.OUExitsWarning", "ignore:.*may be a split")
@pytest.mark.parametrize("seed", range(28))
def test_a_random_scheme_against_arithmetic(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    tariff = list(TARIFFS.values())[seed % len(TARIFFS)](rng.uniform(0.5, 1.5))
    mult, margin, interest = pick(1, 1, 10), pick(None, None, 5.0), pick(0, 0, 0.05)
    slip_rate, slip = pick((0, 0), (0, 0), (2e-4, 0), (0, 0.02))
    extra, company = pick(0, 0.03) * (not slip), pick(False, True)
    bars = ox.simulate(400, half_life=4, seed=seed, ohlc=True)
    bars[PRICES] -= pick(0, 0, 200)
    cerebro = build(bars[pick(PRICES, PRICES, ["close"])], preload=pick(True, True, False))
    terms = {"mult": mult, "margin": margin, "interest": interest, "leverage": pick(1, 10)}
    cerebro.broker.addcommissioninfo(scheme_of(tariff, stocklike=not margin, **terms))
    cerebro.broker.set_slippage_perc(slip_rate, slip_out=True)
    if slip:
        cerebro.broker.set_slippage_fixed(slip, slip_out=True)
    if company:
        cerebro.addstrategy(Churning)
    result, tape = taped(cerebro, bid_ask=extra, lot_size=pick(0, 1), **BUSY)
    bars = cerebro.datas[0].market.legs[0]

    orders = {pd.Timestamp(time): size for time, _, size, *_ in tape.fills}
    money, held, entered, paid, equity, costs = 100_000.0, 0.0, 0.0, 0.0, [], []
    days = bars.index.to_series().diff().dt.days.fillna(0)
    for bar, gap in zip(bars.itertuples(), days, strict=True):
        cost = interest * gap / 365 * max(-held, 0) * abs(entered)
        if size := orders.get(bar.Index):
            entered = bar.open + np.sign(size) * (slip + slip_rate * abs(bar.open))
            cost += tariff(size, abs(entered)) + abs(size) * mult * extra / 2
            money, held = money - size * entered * mult, round(held + size, 9)
        money, paid = money - cost, paid + cost
        if size and not held:
            costs, paid = [*costs, paid], 0.0
        equity.append(money + held * bar.close * mult)
    assert len(costs) > 8
    np.testing.assert_allclose(result.equity, equity, rtol=1e-9)
    np.testing.assert_allclose(result.trades["costs"], costs, rtol=1e-7)
    # Backtrader's own value misses a multiplier without margin, and miscounts levered futures.
    if not company and (terms["leverage"] if margin else mult) == 1:
        np.testing.assert_allclose(tape.values, equity, rtol=1e-9)

    trades = result.trades
    planned = result._run.trades["fill_cost"] * trades["unit"]
    closes = bars["close"][trades["signal_time"]].abs()
    for plan, size, close in zip(planned, trades["size"].abs(), closes, strict=True):
        slipped = size * mult * (2 * slip + 2 * slip_rate * close + extra)
        assert plan == pytest.approx(tariff(size, close) + tariff(-size, close) + slipped)


def test_a_ticket_too_dear_for_the_size_keeps_it_out():
    def trades(**settings):
        cerebro = build(BARS)
        cerebro.broker.addcommissioninfo(scheme_of(lambda n, p: 30.0, stocklike=True))
        return len(run(cerebro, **BUSY, **settings).trades)

    assert trades() > 10
    assert trades(max_exposure=0.005) == 0


def test_a_tariff_that_changes_on_the_way_is_followed():
    class Tiered(bt.CommInfoBase):
        params = (("stocklike", True),)
        orders = 0

        def _getcommission(self, size, price, pseudoexec):
            self.orders += not pseudoexec
            return abs(size) * (0.05 if self.orders < 10 else 0.01)

    cerebro = build(BARS)
    cerebro.broker.addcommissioninfo(Tiered())
    result = run(cerebro, **BUSY)
    planned = result._run.trades["fill_cost"] * result.trades["unit"]
    np.testing.assert_allclose(planned, result.trades["costs"])
    assert set((planned / result.trades["size"].abs()).round(6)) == {0.1, 0.02}


@pytest.mark.parametrize("monitor", ["close", "intrabar"])
def test_an_inverse_contract_is_booked_and_sized_by_its_own_pnl(monitor):
    class Inverse(bt.CommInfoBase):
        params = (("stocklike", False), ("commtype", bt.CommInfoBase.COMM_FIXED), ("margin", 1e-3))

        def _getcommission(self, size, price, pseudoexec):
            return 1e-4 * abs(size) * self.p.mult / price

        def profitandloss(self, size, price, newprice):
            return size and size * self.p.mult * (1 / price - 1 / newprice)

        cashadjust = profitandloss

    cerebro = build(BARS)
    cerebro.broker.addcommissioninfo(Inverse(mult=100))
    result, tape = taped(cerebro, monitor=monitor, **BUSY)
    trades, linear = (
        result.trades,
        ox.backtest(BARS, engine="fast", monitor=monitor, commission=1e-4, **BUSY),
    )
    gross = trades["size"] * 100 * (1 / trades["entry_fill"] - 1 / trades["exit_fill"])
    np.testing.assert_allclose(trades["pnl"] + trades["costs"], gross)
    np.testing.assert_allclose(result.equity, tape.values, rtol=1e-9)
    np.testing.assert_allclose(trades["unit"], linear.trades["unit"], rtol=0.02)


def test_a_multiplier_without_margin_gives_the_true_equity():
    cerebro = build(BARS)
    cerebro.broker.setcommission(mult=10)
    same_money(run(cerebro, **BUSY), ox.backtest(BARS, engine="fast", multiplier=10, **BUSY))


def test_a_percentage_that_misses_the_multiplier_is_pointed_out():
    cerebro = build(BARS)
    cerebro.broker.setcommission(0.001, mult=10)
    with pytest.warns(ox.OUExitsWarning, match="without the multiplier of 10"):
        result = run(cerebro, **BUSY)
    same_money(result, ox.backtest(BARS, engine="fast", multiplier=10, commission=1e-4, **BUSY))


def test_the_brokers_slippage_is_paid_on_closes_alone_and_a_cap_is_pointed_out():
    cerebro = build(BARS["close"])
    cerebro.broker.set_slippage_perc(0.003)
    trades = run(cerebro, **BUSY).trades
    slipped = trades["entry_fill"] / BARS["close"][trades["entry_time"]].to_numpy() - 1
    np.testing.assert_allclose(slipped, 0.003 * np.sign(trades["size"]))
    cerebro = build(BARS)
    cerebro.broker.set_slippage_perc(0.01)
    with pytest.warns(ox.OUExitsWarning, match="slip_out=True"):
        run(cerebro, rule="zscore", **BUSY)


def test_the_reports_checks_count_the_brokers_slippage_as_a_cost():
    cerebro = build(BARS)
    cerebro.broker.set_slippage_perc(5e-4, slip_out=True)
    settings = BUSY | {"rule": "fixed", "take": 20, "max_loss": 20, "horizon_bars": 5}
    checks = run(cerebro, **settings).to_dict(luck=0)["checks"]
    expected = ox.backtest(BARS, engine="fast", slippage=5e-4, **settings).to_dict(luck=0)["checks"]
    for name in ("paid_cost", "break_even_cost", "delayed_return"):
        assert checks[name] == pytest.approx(expected[name], rel=0.01)


def test_backtraders_own_trades_show_the_strategys_costs():
    result, tape = taped(build(BARS), slippage=2e-4, borrow=0.05, financing=0.03, **BUSY)
    assert tape.net == pytest.approx(result.trades["pnl"].sum())


@pytest.mark.parametrize("preload", [True, False])
def test_the_brokers_fee_goes_by_quoted_shares(preload):
    bars = BARS.assign(**{"adj close": BARS["close"] * np.where(np.arange(500) < 300, 0.25, 1.0)})
    bars.iloc[300:, :4] *= 0.25
    bars.iloc[300:, -1] *= 0.25
    cerebro = build(bars, preload=preload)
    cerebro.broker.setcommission(0.01, stocklike=True, commtype=bt.CommInfoBase.COMM_FIXED)
    result = run(cerebro, lot_size=1, **BUSY)
    same_money(result, ox.backtest(bars, engine="fast", fee=0.01, lot_size=1, **BUSY))
    first = result.trades.iloc[0]
    assert first["costs"] == pytest.approx(2 * 0.01 * abs(first["size"]) / 4)
