"""Do the heat-potential exits beat a z-score rule? On simulated worlds and the bundled series.

Give price files as arguments to see them in place of those; `a.csv+b.csv` is a pair. A mean over
files makes sense only if they share a bar size. There is no goal: the outcome is printed as it is.
"""

import math
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy import stats
from validate_forecast import COSTS, REAL_COSTS, WORLDS, heading, paths

import ou_exits as ox
from ou_exits.comparison.running import compare_market, run_rules
from ou_exits.comparison.text import BASELINE
from ou_exits.marketdata import Market, bars_per_year, load_market, sample_names
from ou_exits.report.text.formats import number
from ou_exits.settings import COMPARED
from ou_exits.stats.bootstrap import CONFIDENCE
from ou_exits.stats.ratios import annual_sharpe

OTHERS = [rule for rule in COMPARED if rule != BASELINE]
CHANGES = (
    {"horizon": 1.0},
    {"horizon": 4.0},
    {"max_loss": 0.75},
    {"max_loss": 3.0},
    {"entry": 0.5},
    {"max_pvalue": 1.0},
    {"window": 1000},
    {"min_forecast": 0.0},
)
CHANGED_WORLDS = ("OU, half-life 5", "OU, half-life 20", "wandering mean")

Sharpes = dict[str, np.ndarray]  # for each rule, one annual Sharpe a market
Case = tuple[list[Market], ox.Settings]


def sharpes(
    markets: list[Market], settings: ox.Settings, rules: Iterable[str] = COMPARED
) -> Sharpes:
    """A run without a trade counts as 0."""
    found: dict[str, list[float]] = {}
    for market in markets:
        a_year = bars_per_year(market.legs[0].index)
        for rule, run in run_rules(market, settings, rules).items():
            found.setdefault(rule, []).append(annual_sharpe(run.equity, a_year))
    return {rule: np.nan_to_num(values) for rule, values in found.items()}


def paired(differences: np.ndarray) -> str:
    """The mean with Student's interval, which takes the markets to be independent."""
    if len(differences) < 2:
        return number(differences.mean(), "+.2f")
    margin = stats.sem(differences) * stats.t.ppf(0.5 + CONFIDENCE / 2, len(differences) - 1)
    return f"{number(differences.mean(), '+.2f')} ± {margin:.2f}"


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def mean_table(title: str, cases: dict[str, Case]) -> None:
    heading(f"{title}: mean annual Sharpe (less {BASELINE}'s)", "", BASELINE, *OTHERS)
    for name, case in cases.items():
        found = sharpes(*case)
        cells = (
            f"{number(found[rule].mean())} ({paired(found[rule] - found[BASELINE])})"
            for rule in OTHERS
        )
        row(name, number(found[BASELINE].mean()), *cells)


def series_table(markets: dict[str, Market], settings: ox.Settings) -> None:
    columns = ("heat's trades", *COMPARED, f"heat less {BASELINE}")
    heading("Each series with costs: annual Sharpe", "", *columns)
    for name, market in markets.items():
        table = compare_market(market, settings).table
        heat = table.loc["heat"]
        margin = heat["high"] - heat["difference"]
        difference = number(heat["difference"], "+.2f")
        if not math.isnan(margin):
            difference += f" ± {margin:.2f}"
        row(name, f"{heat['trade_count']:,.0f}", *map(number, table["annual_sharpe"]), difference)


def changes_table(cases: dict[str, Case]) -> None:
    heading("One setting changed, with costs: change in heat's mean annual Sharpe", "", *cases)
    before = [sharpes(*case, ["heat"])["heat"] for case in cases.values()]
    row("defaults", *(number(values.mean()) for values in before))
    for change in CHANGES:
        after = (
            sharpes(markets, settings.replace(**change), ["heat"])["heat"]
            for markets, settings in cases.values()
        )
        label = ", ".join(f"`{name}={value:g}`" for name, value in change.items())
        row(label, *(paired(new - old) for new, old in zip(after, before, strict=True)))


def coverage_table(cases: dict[str, Case]) -> None:
    """The truth is the mean difference over the paths that have an interval."""
    columns = ("paths with an interval", "covered", "median half-width")
    heading(f"How often one path's interval for heat less {BASELINE} holds the truth", "", *columns)
    for name, (markets, settings) in cases.items():
        rows = [compare_market(m, settings, ["heat"]).table.loc["heat"] for m in markets]
        found = np.array([(r["difference"], r["high"]) for r in rows if not math.isnan(r["high"])])
        differences, margins = found[:, 0], found[:, 1] - found[:, 0]
        covered = np.mean(np.abs(differences - differences.mean()) <= margins)
        row(name, str(len(found)), f"{covered:.0%}", number(np.median(margins)))


def real_series(title: str, markets: dict[str, Market]) -> Case:
    every, costs = list(markets.values()), ox.Settings(**REAL_COSTS)
    cases = {
        "no costs": (every, ox.Settings()),
        "costs": (every, costs),
        "costs, gate off": (every, costs.replace(max_pvalue=1.0)),
    }
    mean_table(title, cases)
    series_table(markets, costs)
    return every, costs


def main(files: list[str]) -> None:
    if files:
        legs = [name.split("+") for name in files]
        own = {"+".join(Path(leg).name for leg in pair): load_market(*pair) for pair in legs}
        changes_table({"your files": real_series("Your files", own)})
        return
    worlds = {name: list(paths(**world)) for name, world in WORLDS.items()}
    with_costs = {name: (markets, ox.Settings(**COSTS)) for name, markets in worlds.items()}
    mean_table("No costs", {name: (markets, ox.Settings()) for name, markets in worlds.items()})
    mean_table("With costs", with_costs)
    true = ox.Settings(kappa=math.log(2) / 10, mean=100.0, sigma=1.0)
    entries = {
        f"`entry={x}`": (worlds["OU, half-life 10"], true.replace(entry=x)) for x in (1, 0.5)
    }
    mean_table("OU, half-life 10, true parameters, no costs", entries)
    samples = {name: load_market(ox.sample_bars(name)) for name in sample_names()}
    bundled = real_series("Bundled series", samples)
    changes_table({name: with_costs[name] for name in CHANGED_WORLDS} | {"bundled": bundled})
    coverage_table(with_costs)


if __name__ == "__main__":
    main(sys.argv[1:])
