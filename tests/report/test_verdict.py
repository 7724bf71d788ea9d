import copy

import pytest

import ou_exits as ox
from ou_exits.report.text.verdict import BLOCK_WORDS, block_words, edge, verdict
from ou_exits.trading.records import BLOCKS
from tests.worlds import KNOWN, script


@pytest.fixture
def figures(result):
    return copy.deepcopy(result.to_dict(luck=0))


@pytest.mark.parametrize(
    ("change", "pvalue", "low", "too_few", "caveat", "opening", "word"),
    [
        (0.2, 0.05, 0.1, False, None, "More than luck", "shown"),
        (0.2, 0.05, 0.1, False, "no_costs", "More than luck, if trading were free", "qualified"),
        (0.2, 0.05, 0.1, False, "delay", "Edge in doubt", "qualified"),
        (0.2, 0.06, 0.1, False, "delay", "No edge shown", "none"),
        (0.2, None, 0.1, False, None, "Signs of an edge", "untested"),
        (0.2, None, 0.1, False, "delay", "Edge in doubt", "untested"),
        (0.2, None, -0.1, False, None, "Edge not tested", "untested"),
        (-0.2, 0.01, 0.1, False, None, "No edge shown", "none"),
        (0.2, 0.01, None, True, None, "Too few trades to judge", "none"),
    ],
)
def test_the_verdict_claims_no_more_than_the_evidence(
    figures, change, pvalue, low, too_few, caveat, opening, word
):
    figures["performance"]["total_return"], figures["too_few_trades"] = change, too_few
    figures["luck"]["pvalue"], figures["sharpe"]["annual"]["low"] = pvalue, low
    figures["caveats"] = {caveat: "a clause"} if caveat else {}
    sentence = verdict(figures)
    assert sentence.startswith(f"{opening}: ")
    assert edge(figures) == word
    assert f"{'made' if change > 0 else 'lost'} 20.0%" in sentence
    assert (f"{'and' if word == 'none' else 'but'} a clause" in sentence) == bool(caveat)
    assert pvalue or "luck" not in sentence
    assert sentence.endswith(".")
    assert ". " not in sentence


def test_beating_too_few_paths_says_nothing_of_luck(result):
    assert "luck" not in result.to_dict(luck=9)["verdict"]
    assert result.to_dict(luck=19)["verdict"].startswith("More than luck: ")


def test_the_verdict_says_when_nothing_was_paid_and_keeps_a_small_return_visible(figures):
    assert "before costs" not in verdict(figures)
    figures["performance"] |= {"costs": 0.0, "total_return": -0.00012}
    assert "lost 0.012% before costs" in verdict(figures)


def test_a_gap_inside_the_interval_is_blamed_on_nothing(figures):
    figures["sharpe"]["per_trade"] |= {"low": -9.0, "high": 9.0}
    assert verdict(figures).endswith("a gap within sampling error.")


def test_ruin_is_in_the_verdict():
    bars = script(98.5, 98.5, 90.0, 90.0, 90.0)
    result = ox.backtest(bars, engine="fast", risk=0.1, max_exposure=10, ruin=0.9, **KNOWN)
    assert "halted at ruin" in result.to_dict(luck=0)["verdict"]


def test_every_block_has_words():
    assert tuple(BLOCK_WORDS) == BLOCKS[1:]
    assert all("{" not in block_words(block, ox.Settings().to_dict()) for block in BLOCK_WORDS)


@pytest.mark.parametrize(
    ("settings", "block", "words"),
    [
        ({"window": 5000}, "warm_up", "window of 5,000 bars"),
        ({"max_pvalue": 1e-30}, "gate", "p-value above 1e-30"),
        ({"entry": 9.0}, "entry", "entry level of 9"),
        ({"commission": 0.2}, "cost", "did not pay the costs"),
        ({"min_forecast": 9.0}, "forecast", "min_forecast"),
        ({"lot_size": 1e9}, "size", "lot_size"),
    ],
)
def test_with_no_trades_the_report_names_the_condition(bars, settings, block, words):
    result = ox.backtest(bars, engine="fast", **settings)
    figures = result.to_dict()
    assert figures["verdict"].startswith("No trades: ")
    assert words in figures["verdict"]
    assert figures["blocked"][block] > 0
    assert sum(figures["blocked"].values()) == len(bars)
    assert "What blocked an entry" in result.summary()
    assert result.sharpe.isna().all(axis=None)


def test_flat_prices_are_named(bars):
    assert "did not move" in ox.backtest(bars * 0 + 5, engine="fast").to_dict()["verdict"]


def test_a_signal_on_the_last_bar_is_named():
    assert "on the last bar" in ox.backtest(script(98.5), engine="fast", **KNOWN).summary()


@pytest.mark.parametrize(
    ("length", "commission", "words"), [(5, 0.0, "too few bars"), (1500, 0.2, "did not pay")]
)
def test_the_adaptive_preset_is_not_told_to_change_what_it_lacks(bars, length, commission, words):
    result = ox.backtest(bars[:length], engine="fast", preset="adaptive", commission=commission)
    sentence = result.to_dict()["verdict"]
    assert words in sentence
    assert "window" not in sentence
    assert "entry" not in sentence.split(";")[1]


def test_the_adaptive_presets_model_bridge_and_page(bars):
    result = ox.backtest(bars, engine="fast", preset="adaptive", commission=0.0005)
    assert result.sharpe.notna().all(axis=None)
    assert result.bridge.change.sum() == pytest.approx(result.sharpe.realized["per_trade"])
    assert result.to_dict(luck=19)["edge"] == "shown"
    page = result.to_html(luck=0)
    assert "probability of reverting" in page
    assert "Annual Sharpe over entry and take" in page
    assert "gate open" not in page
