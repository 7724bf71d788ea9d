"""Random backtests. trades.csv.gz and equity.csv.gz record them, so never change the draws."""

import numpy as np

import ou_exits as ox
from tests.worlds import pair, with_gaps

RULES = ("heat", "zscore", "fixed", "bertram", "perpetual")


def random_case(seed):
    """Legs and settings, with gaps, missing bars, costs, sessions and prices of either sign."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    freq = pick("B", "15min")
    settings = {
        "window": pick(40, 100, 150),
        "entry": pick(0.5, 1.0),
        "max_pvalue": pick(0.05, 0.5),
        "rule": pick("heat", *RULES),
        "horizon": pick(0.5, 2.0, 5.0),
        "horizon_bars": pick(None, None, 1, 12),
        "max_loss": pick(0.5, 1.5, 4.0),
        "min_forecast": pick(None, None, 0.1),
        "risk": pick(0.01, 0.2),
        "max_exposure": pick(0.95, 30),
        "ruin": pick(0, 0.8),
        "lot_size": pick(0, 0.1, 1),
        "multiplier": pick(1, 10),
        "commission": pick(0, 1e-4),
        "slippage": pick(0, 1e-4),
        "fee": pick(0, 0.02),
        "bid_ask": pick(0, 0.05),
        "financing": pick(0, 0.03),
        "borrow": pick(0, 0.05),
        "log_prices": pick(False, False, True),
    }
    if freq != "B":
        settings |= {
            "session": pick(None, "02:00-22:00", "18:00-17:00"),
            "flat_by_close": pick(True, False),
        }
    if pick(1, 2) == 1:
        legs = [with_gaps(ox.simulate(900, half_life=4, seed=seed, freq=freq, ohlc=True), seed)]
        settings |= {"monitor": pick("close", "intrabar"), "tick_size": pick(0, 0.25)}
        legs = [(legs[0] * 4).round() / 4] if settings["tick_size"] else legs
    else:
        legs = list(pair(900, seed, half_life=3, freq=freq))
        settings |= {"hedge": pick("rolling", 1.5), "multiplier": pick(1, (10, 5))}
    if not settings["log_prices"]:
        shift = pick(0, round(legs[0].to_numpy().flat[0]))
        legs = [leg - shift for leg in legs]
    return [leg[rng.random(len(leg)) > 0.03] for leg in legs], ox.Settings(**settings)
