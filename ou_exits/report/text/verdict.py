"""The report's conclusions in words: why there was no trade, and the one-sentence verdict."""

from typing import Any

from ou_exits.estimators.base import FLAT
from ou_exits.marketdata.notes import counted
from ou_exits.report.figures.luck import LEVEL
from ou_exits.report.figures.pooling import SOURCES
from ou_exits.report.text.caveats import but, change_words, opening
from ou_exits.report.text.formats import number
from ou_exits.report.text.selection import why_aside
from ou_exits.trading.records import BLOCKS, GATE

Figures = dict[str, Any]  # the content of `Result.to_dict`

_LONGER = "try another window, or a pair"
# For each of `trading.records.BLOCKS`: what was the matter, and what may help.
BLOCK_WORDS = {
    "warm_up": (
        "the window of {window:,} bars was not yet full",
        "use more bars or a lower window",
    ),
    "skipped": (
        "the session was shut, or a leg did not trade",
        "check session and its zone",
    ),
    "flat": ("the price did not move in the window", "check the data"),
    "trending": ("the window was trending", _LONGER),
    "explosive": ("the window was moving away from its mean", _LONGER),
    "negative_autocorrelation": ("the price reverted within a bar", "use shorter bars"),
    "gate": (
        "the gate was shut, with a unit-root p-value above {max_pvalue:g}",
        "raise max_pvalue only if you have other grounds to expect reversion",
    ),
    "entry": ("|theta| was below the entry level of {entry:g} or the rule's own", "lower entry"),
    "side": ("the signal was not on the {sides} side", "allow both sides"),
    "barred": ("entries were barred, as near a session's end or in a warm-up", "check session"),
    "after_stop": ("the side was shut after a stop", "wait for the price to come back"),
    "cost": ("the expected move did not pay the costs", "check the costs, or raise entry"),
    "solver": ("the solver refused the plan", "bring horizon and max_loss nearer the defaults"),
    "filter": ("the strategy's own filter said no", "check the subclass"),
    "forecast": ("the forecast was below min_forecast", "lower min_forecast"),
    "size": ("the size came to nothing", "raise cash, risk or max_exposure, or lower lot_size"),
    "refused": (
        "the broker refused the order",
        "raise cash, or lower max_exposure or your sizer's size",
    ),
    "ruin": ("trading had halted at ruin", "lower risk"),
    "room": ("the limits on exposure or volume left no room", "raise max_exposure or the others"),
}
_ELSEWHERE = "try a pair, a portfolio or other bars"
_BANK_WORDS = {
    "warm_up": ("the estimator had seen too few bars", "use more bars"),
    "flat": ("the price had not moved", "check the data"),
}
_ANNUAL_WORDS = {  # this objective sets its own entry level
    "entry": ("the expected reversion was too small for an entry", _ELSEWHERE),
    "cost": ("the expected reversion did not pay the costs", f"check them, or {_ELSEWHERE}"),
}

_CAUSES = {
    "bars": "seeing prices only at bars",
    "delay": "the delay of fills",
    "costs": "costs",
    "estimation": "estimation error",
    "rest": "chance or what the forecast missed",
}


def block_words(block: str, settings: dict[str, Any]) -> str:
    """What it means that `block` stopped an entry."""
    return _words(block, settings)[0].format(**settings)


def _words(block: str, settings: dict[str, Any]) -> tuple[str, str]:
    words = dict(BLOCK_WORDS)
    if settings["estimator"] == "bank":
        words |= _BANK_WORDS
    if (settings["rule"], settings["objective"]) == ("heat", "annual") and not settings["entry"]:
        words |= _ANNUAL_WORDS
    return words[block]


def costs_in_fills(figures: Figures) -> bool:
    """Whether nothing was charged in cash, but a user's own broker slipped the fill prices."""
    slips = figures["settings"]["slippage"] or figures["settings"]["bid_ask"]
    return bool(slips and not figures["performance"]["costs"])


def is_holding(figures: Figures) -> bool:
    """Whether any position is open at the last bar."""
    return bool(figures["open_position"] or figures.get("open_positions"))


def edge(figures: Figures) -> str:
    """The verdict in a word: "shown", "qualified", "untested" or "none"."""
    pvalue = _tested_pvalue(figures)
    if figures["too_few_trades"] or figures["performance"]["total_return"] <= 0:
        return "none"
    if pvalue is None:
        return "untested"
    if pvalue > LEVEL:
        return "none"
    return "qualified" if figures["caveats"] else "shown"


def _tested_pvalue(figures: Figures) -> float | None:
    """None too where the run beat every path, but they were too few for that to mean anything."""
    pvalue, paths = figures["luck"]["pvalue"], figures["luck"]["paths"]
    return None if pvalue is None or LEVEL < pvalue == 1 / (paths + 1) else pvalue


def verdict(figures: Figures) -> str:
    """One plain sentence on what the run shows, with whatever else may explain a profit."""
    account, per_trade = figures["performance"], figures["sharpe"]["per_trade"]
    if not account["trade_count"]:
        return _without_trades(figures)
    outcome = f"{counted(account['trade_count'], 'trade')} {change_words(account['total_return'])}"
    outcome += " before costs" * (not account["costs"] and not costs_in_fills(figures))
    outcome += " and halted at ruin" * account["halted"]
    judgement, evidence = _judgement(figures)
    doubts = but(figures["caveats"])
    if evidence and edge(figures) == "none" and not figures["too_few_trades"]:  # no contrast
        doubts = doubts.replace(", but ", ", and ", 1)
    sentence = f"{judgement}: {outcome}{evidence}{doubts}"
    if "book" in figures:
        realized, forecast = (number(figures["book"][name]) for name in ("sharpe", "forecast"))
        return (
            f"{sentence}; from the first trade on, the annual Sharpe was {realized} against a "
            f"forecast of {forecast}."
        )
    if None in (per_trade[source] for source in SOURCES):
        return f"{sentence}."
    model, forecast, realized = (number(per_trade[source]) for source in SOURCES)
    return (
        f"{sentence}; the per-trade Sharpe was {realized} against a forecast of {forecast} and "
        f"the model's {model}{_main_cause(figures)}."
    )


def _judgement(figures: Figures) -> tuple[str, str]:
    """The opening words, and the evidence for them. Luck is named only where it was tested."""
    pvalue, low = _tested_pvalue(figures), figures["sharpe"]["annual"]["low"]
    if figures["performance"]["total_return"] <= 0:
        judgement, evidence = "No edge shown", ""
    elif pvalue is not None and pvalue <= LEVEL:
        judgement = opening("More than luck", figures["caveats"])
        evidence = f", which luck seldom does (p = {pvalue:.2g})"
    elif pvalue is not None:
        judgement, evidence = "No edge shown", f", which luck could explain (p = {pvalue:.2g})"
    elif low is not None and low > 0:
        judgement = opening("Signs of an edge", figures["caveats"])
        evidence = ", with the annual Sharpe's interval above zero"
    else:
        judgement, evidence = "Edge not tested", ""
    return "Too few trades to judge" if figures["too_few_trades"] else judgement, evidence


def _main_cause(figures: Figures) -> str:
    """The step that did most to open the gap, unless the model lies within the interval."""
    per_trade = figures["sharpe"]["per_trade"]
    steps = {name: step["change"] for name, step in figures["bridge"].items()}
    if None in (*steps.values(), per_trade["low"]):
        return ""
    if per_trade["low"] <= per_trade["model"] <= per_trade["high"]:
        return ", a gap within sampling error"
    steps["costs"] += steps["before_costs"]  # only what the model had not allowed for
    direction = per_trade["realized"] - per_trade["model"]
    cause = max(_CAUSES, key=lambda name: steps[name] * direction)
    return f", a gap due most of all to {_CAUSES[cause]}"


def _without_trades(figures: Figures) -> str:
    """Name the last condition that any bar got as far as: relaxing earlier ones would not help."""
    if is_holding(figures):
        return "Too few trades to judge: the first position is still open."
    if figures.get("selection") and (why := why_aside(figures["selection"])):
        return f"No trades: {why}."
    blocked = {block: bars for block, bars in figures["blocked"].items() if bars}
    if not blocked or (
        "refused" not in blocked and sum(blocked.values()) < figures["data"]["bars"]
    ):
        return "No trades: the first signal came on the last bar, too late to be filled."
    block = max(blocked, key=lambda name: (_stage(name), blocked[name]))
    which = counted(blocked[block], "bar") + " that came nearest to an entry" * (len(blocked) > 1)
    remedy = _words(block, figures["settings"])[1]
    return f"No trades: on the {which}, {block_words(block, figures['settings'])}; {remedy}."


def _stage(block: str) -> int:
    """How near to an entry a bar came. Full windows with no estimate are all equally far."""
    stage = BLOCKS.index(block)
    return FLAT if FLAT <= stage < GATE else stage
