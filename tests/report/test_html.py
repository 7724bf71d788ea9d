"""The HTML report: what its charts hold, and that a browser draws them."""

import html
import json
import os
import re

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.report.html.page import Page
from ou_exits.report.html.timeline import thin
from tests.report.browser import CHROMIUM, visit
from tests.worlds import pair

MARKUP = '</script><img src=x onerror="console.log(1)"><b>{{7*7}}'
needs_browser = pytest.mark.skipif(
    CHROMIUM is None and not os.environ.get("CI"), reason="Chromium is not installed"
)


def charts(page):
    """Each chart's traces by name or type, under its heading."""
    found = re.findall(r'<h2>([^<]*)</h2>\s*<div class="chart".*\n<script[^>]*>(.*)</script>', page)
    return {
        heading: {trace.get("name", trace["type"]): trace for trace in json.loads(spec)["data"]}
        for heading, spec in found
    }


def values(trace):
    return np.array(trace["y"], dtype=float)


def drawn(page, tmp_path):
    """The page's own elements once Chromium has run it, and every chart drawn with no complaint."""
    (tmp_path / "report.html").write_text(page, encoding="utf-8")
    document, console = visit(tmp_path / "report.html", "--dump-dom")
    main = document[document.index("<main>") : document.index("</main>")]
    assert console == []  # a script error, or anything that the page tried to load, would be here
    assert '<body data-drawn="all">' in document
    plots = main.split('class="chart js-plotly-plot"')[1:]
    assert len(plots) == page.count('<div class="chart"') > 0
    assert all(re.search(r'class="(trace |contour)', plot) for plot in plots)
    return main


@pytest.fixture(scope="module")
def page(result):
    return result.to_html(luck=19)


@pytest.fixture(scope="module")
def hostile():
    a, b = pair(1500, seed=1)
    a.attrs = b.attrs = {}
    a.iloc[700] = np.nan  # for a data note with the name in it
    return ox.backtest(a.rename(MARKUP), b.rename("B & <i>"), engine="fast")


@pytest.fixture(scope="module")
def million():
    bars = ox.simulate(1_000_000, half_life=20, freq="min").tz_localize("UTC")
    bars.iloc[123_457, :4] = 130.0
    result = ox.backtest(bars, engine="fast", risk=0.001)
    return bars, result, result.to_html()


def test_the_verdict_comes_first_and_the_provenance_last(result, page):
    figures = result.to_dict(luck=19)
    text = html.unescape(page[page.index("<main>") : page.index("</main>")])
    assert text.index(figures["verdict"]) < text.index("<h2>")
    ending = text[text.index("Settings and data") :]
    for words in ("except commission = 0.0005.", ox.__version__, figures["data"]["fingerprint"]):
        assert words in ending
    listed = text[text.index("Trades, latest first") : text.index("Settings and data")]
    assert listed.count("<tr>") == len(result.trades) + 1


def test_the_price_chart_holds_the_prices_the_fit_and_the_trades(bars, result, page):
    traces, trades = charts(page)["Price and trades"], result.trades
    np.testing.assert_allclose(values(traces["price"]), bars.close)
    assert list(pd.to_datetime(traces["price"]["x"], unit="ms")) == list(bars.index)
    fit = ox.calibrate(bars.close)
    np.testing.assert_allclose(values(traces["estimated mean"]), fit["mean"])
    stops = values(traces["stop level"])[::3]
    np.testing.assert_allclose(stops[: len(trades)], trades.stop_price)
    takes = trades.exit_price[trades.exit_reason == "take"]
    np.testing.assert_allclose(values(traces["take"]), takes)
    gate = charts(page)["Half-life and gate"]
    np.testing.assert_allclose(values(gate["half-life"]), fit.half_life)
    np.testing.assert_allclose(values(gate["unit-root p-value"]), fit.pvalue)


def test_the_band_is_the_sum_of_the_trades_forecasts(result, page):
    traces, trades = charts(page)["Equity against the forecast"], result.trades
    mean = 100_000 + (trades.forecast_mean * trades.unit).sum()
    sd = np.linalg.norm(trades.forecast_sd * trades.unit)
    assert traces["forecast"]["y"][-1] == pytest.approx(mean)
    assert traces["forecast's 95% band"]["y"][-1] == pytest.approx(mean + 1.959964 * sd)
    np.testing.assert_allclose(values(traces["equity"]), result.equity)


def test_the_marked_rule_is_the_best_that_the_surface_allows(page):
    traces = charts(page)["Sharpe over stop and take"]
    surface, (name,) = traces["contour"], [name for name in traces if name.startswith("chosen")]
    allowed = np.array(surface["z"], dtype=float)[:, np.array(surface["x"]) >= -1.5]
    assert traces[name]["x"] == [-1.5]
    assert float(name.split()[-1]) >= allowed.max() - 0.015  # the table's tolerance, and rounding


def test_a_pairs_trades_lie_on_the_spread_at_their_own_hedge(hostile):
    traces = charts(hostile.to_html(luck=0))["Spread and trades"]
    line = traces["at the trade's hedge"]
    held = pd.Series(values(line), line["x"]).dropna()
    exits, trades = traces["horizon or other"], hostile.trades.query("exit_reason == 'horizon'")
    assert len(trades) > 5
    np.testing.assert_allclose(values(exits), trades.exit_price - trades["mean"], atol=1e-6)
    np.testing.assert_allclose(values(exits), held[exits["x"]], atol=1e-6)
    assert abs(np.nanmean(values(traces["spread"]))) < 1


def test_thinning_keeps_the_extremes_and_the_bars_asked_for():
    series = np.random.default_rng(0).standard_normal(1003)
    series[200:300] = np.nan
    line = thin(series, 50, first_bar=7, whole=range(500, 520))
    groups = pd.Series(series).dropna().groupby(lambda bar: bar // 50)
    assert {*(groups.idxmin() + 7), *(groups.idxmax() + 7), *range(500, 520)} <= set(line.bars)
    np.testing.assert_array_equal(line.values, series[line.bars - 7])
    assert np.isnan(line.values).any()
    assert len(line.bars) <= 2 * 21 + 2 + 20


def test_a_million_bars_stay_small_and_lose_no_spike(million):
    bars, result, page = million
    found = charts(page)
    assert len(page.encode()) < 8e6
    assert max(len(trace["x"]) for chart in found.values() for trace in chart.values()) < 15_000
    assert max(found["Price and trades"]["price"]["y"]) == 130.0
    assert f"The latest 1,000 of {len(result.trades):,} trades" in page
    near = found["The latest trades, bar by bar"]
    times = pd.to_datetime(near["price"]["x"], unit="ms", utc=True)
    np.testing.assert_allclose(values(near["price"]), bars.close[times[0] : times[-1]])
    assert near["estimated mean"]["x"] == near["price"]["x"]
    assert result.trades.exit_time.iloc[-1] in times


def test_text_stays_text_in_every_block():
    page = Page(MARKUP, MARKUP)
    for add in (page.verdict, page.heading, page.paragraph):
        add(MARKUP)
    page.tiles({MARKUP: MARKUP})
    page.table([[MARKUP]], [MARKUP])
    page.chart({"data": [{"type": "bar", "name": MARKUP}]})
    text = page.html().split("</main>")[0]
    assert "<img" not in text
    assert text.count("</script>") == 1
    assert html.unescape(text).count(MARKUP) == 10
    (trace,) = json.loads(re.search(r'"application/json">(.*)</script>', text)[1])["data"]
    assert trace["name"] == html.escape(MARKUP, quote=False)  # plotly reads markup in names


def test_a_pairs_page_has_its_legs_prices_and_sizes():
    a, b = pair(800, seed=1)
    result = ox.backtest(a.rename("A"), b.rename("B"), engine="fast")
    page = result.to_html(luck=0)
    traces, trades = charts(page)["The legs&#39; prices and sizes"], result.trades
    np.testing.assert_allclose(values(traces["B"]), b)
    line = traces["units of B"]
    units = pd.Series(values(line), pd.to_datetime(line["x"], unit="ms"))
    np.testing.assert_allclose(units[trades.entry_time], trades.size_b)
    assert (units[trades.exit_time] == 0).all()
    assert "<th>B size</th><th>B in</th><th>B out</th>" in page


def test_a_notebook_gets_a_small_picture_and_no_script(million, hostile):
    cell = million[1]._repr_html_()
    assert len(cell.encode()) < 100_000
    assert cell.count("<polyline") == 3
    assert len(million[1].plot().to_json()) < 300_000
    assert not re.search("<script|<img", hostile._repr_html_())


def test_the_plot_holds_the_equity_and_a_benchmark(bars):
    result = ox.backtest(bars[:900], engine="fast")
    traces = {trace.name: trace for trace in result.plot(bars.close.rename("index")).data}
    np.testing.assert_allclose(traces["equity"].y, result.equity)
    np.testing.assert_allclose(traces["index"].y, 1e5 * bars.close[:900] / bars.close.iloc[0])
    assert len({traces[name].yaxis for name in ("equity", "drawdown", "price")}) == 3


@needs_browser
def test_chromium_draws_a_pair_and_shows_names_as_text(hostile, tmp_path):
    main = drawn(hostile.to_html(luck=19), tmp_path)
    assert html.unescape(re.search("<h1>(.*)</h1>", main)[1]) == f"{MARKUP} against B & <i>"
    assert html.unescape(main).count(MARKUP) > 1
    assert "<img" not in main


@needs_browser
def test_chromium_draws_a_million_bars(million, tmp_path):
    assert drawn(million[2], tmp_path).count("<path") < 3000
