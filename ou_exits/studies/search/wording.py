"""A study's verdict, tables and notes, worded once for the terminal and the HTML page."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ou_exits.marketdata.notes import counted, show_time
from ou_exits.report.text.caveats import but, checks_section, opening
from ou_exits.report.text.formats import MISSING, number
from ou_exits.report.text.layout import Section, text_report
from ou_exits.stats.intervals import MIN_TRADES
from ou_exits.studies.search.outcome import EDGE_LEVEL
from ou_exits.studies.search.space import describe

Figures = dict[str, Any]  # the content of `StudyResult.to_dict`
_NOTES_SHOWN = 8


def title(figures: Figures) -> str:
    if book := figures["portfolio"]:
        among = f"spreads chosen among {counted(len(figures['data']['names']), 'instrument')}"
        spreads = counted(len(book["spreads"]), "spread") if book["spreads"] else among
        return f"Study of a portfolio of {spreads}"
    others = len(figures["markets"]) - 1
    more = f" and {counted(others, 'other market')}" if others else ""
    return f"Study of {figures['market']}{more}"


def subtitle(figures: Figures) -> str:
    data, plan, trials = figures["data"], figures["plan"], figures["trials"]
    walk = f"{counted(plan['folds'], 'fold')}, {'anchored' if plan['anchored'] else 'rolling'}"
    resumed = f"; {counted(trials['resumed'], 'trial')} from the store" * (trials["resumed"] > 0)
    fewer = f" (of {trials['asked']:,} asked for)" * (trials["asked"] > trials["settings"])
    return (
        f"{counted(trials['settings'], 'setting')}{fewer} on {counted(data['bars'], 'bar')}, "
        f"{_time(data['start'])} to {_time(data['end'])}; {walk}{resumed}"
    )


def verdict(figures: Figures) -> str:
    """One plain sentence on what the study shows."""
    out, markets = figures["out_of_sample"], len(figures["markets"])
    best = f"the best setting shows {number(figures['in_sample']['sharpe'])} in sample"
    if not figures["trials"]["distinct"]:
        return "No edge shown: no setting traded. A backtest of one of them says what blocked it."
    if out["trades"] < MIN_TRADES:
        return (
            f"No edge shown: the walk forward made {counted(out['trades'], 'trade')}, and it takes "
            f"at least {MIN_TRADES} to tell an edge from luck."
        )
    result = (
        f"the walk forward earned an annual Sharpe of {number(out['sharpe'])} on "
        f"{counted(out['trades'], 'trade')}"
    )
    if markets > 1:
        result = f"in {figures['market']}, the strongest of {markets:,} markets, {result}"
    caveats, pvalue = figures["caveats"], _p(out["pvalue"])
    if figures["edge"]:
        luck = f"which luck seldom matches ({pvalue})"
        return f"{opening('An edge', caveats)}: {result}, {luck}{but(caveats)}; {best}."
    luck = f", which luck could explain ({pvalue})" * (out["total_return"] > 0)
    return f"No edge shown: {result}{luck}{but(caveats)}; {best}."


def sections(figures: Figures) -> dict[str, Section]:
    """The sections that this study has something to say in, by name and in reading order."""
    makers = [_headline, _overfitting] if figures["trials"]["distinct"] else []
    makers += [_checks, _forecast] * bool(figures["out_of_sample"]["trades"])
    makers += [_folds] * bool(figures["trials"]["distinct"])
    makers += [_markets] * (len(figures["markets"]) > 1)
    makers += [_winner]
    makers += [_failures] * bool(figures["failures"])
    makers += [_data_notes] * bool(figures["data"]["notes"])
    return {maker.__name__.lstrip("_"): maker(figures) for maker in makers}


def summary(figures: Figures) -> str:
    """The report as plain text for a terminal."""
    parts = sections(figures).values()
    return text_report(title(figures), subtitle(figures), figures["verdict"], parts)


def first_notes(notes: Sequence[str]) -> list[str]:
    """The first few distinct notes, and where to find the rest."""
    notes = list(dict.fromkeys(notes))
    more = len(notes) - _NOTES_SHOWN
    return notes[:_NOTES_SHOWN] + [f"And {more:,} more, which the JSON lists."] * (more > 0)


def _time(stamp: str) -> str:
    return show_time(pd.Timestamp(stamp))


def _p(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.2g}"


def _interval(row: dict[str, Any]) -> str:
    return MISSING if row["low"] is None else f"{number(row['low'])} to {number(row['high'])}"


def _headline(figures: Figures) -> Section:
    out, best = figures["out_of_sample"], figures["in_sample"]
    rows = [
        ["out of sample, stitched", number(out["sharpe"]), _interval(out), f"{out['trades']:,}"],
        ["in-sample best", number(best["sharpe"]), "", f"{best['trades']:,}"],
    ]
    corrected = ", corrected for the number of markets" * (len(figures["markets"]) > 1)
    notes = [
        f"Out of sample: return {number(out['total_return'], '+,.2%')}, max drawdown "
        f"{number(out['max_drawdown'], '.2%')}, {_p(out['pvalue'])}{corrected}. An edge needs "
        f"p of {EDGE_LEVEL:g} or less.",
        f"The in-sample best ({describe(best['changes'])}) was picked with hindsight.",
    ]
    if out["trades"] and not out["costs"]:
        notes.append("No costs were charged. Set commission and slippage to what you would pay.")
    return Section("Result", rows, ("", "annual Sharpe", "95% interval", "trades"), notes=notes)


def _overfitting(figures: Figures) -> Section:
    rows = [
        ["deflated Sharpe ratio", number(figures["deflated_sharpe"]), "0.95 or more is good"],
        ["probability of overfitting", number(figures["pbo"]), "0.5 is a coin toss"],
    ]
    note = (
        f"With no edge, the best of {counted(figures['trials']['distinct'], 'distinct trial')} "
        f"would show about {number(figures['in_sample']['best_by_luck'])}; the deflated Sharpe "
        "ratio is the confidence that the in-sample best beats that. The probability of "
        "overfitting judges the choice and not the edge: it is high when all settings are alike."
    )
    return Section("Overfitting", rows, left=3, notes=[note])


def _checks(figures: Figures) -> Section:
    return checks_section(figures["checks"])


def _forecast(figures: Figures) -> Section:
    sources = ("model", "forecast", "realized")
    rows = [
        [name.replace("_", " "), *(number(row[source]) for source in sources), _interval(row)]
        for name, row in figures["sharpe"].items()
        if name != "paper"
    ]
    return Section("Forecast against realized, out of sample", rows, ("", *sources, "95% interval"))


def _changes(figures: Figures, row: dict[str, Any]) -> str:
    if row["setting"] is None:
        return f"none had {counted(figures['plan']['min_trades'], 'trade')}"
    return ", ".join(str(row[name]) for name in figures["searched"])


def _folds(figures: Figures) -> Section:
    rows = [
        [
            _time(fold["start"]),
            _changes(figures, fold),
            *(number(fold[name]) for name in ("in_sample", "forecast", "out_of_sample")),
            f"{fold['trades']:,}",
        ]
        for fold in figures["folds"]
        if fold["market"] == figures["market"]
    ]
    header = ("from", ", ".join(figures["searched"]), "in sample", "forecast", "realized", "trades")
    return Section("Folds", rows, header, left=2)


def _markets(figures: Figures) -> Section:
    rows = [
        [
            row["market"],
            _changes(figures, row),
            ("yes, but" if row["caveats"] else "yes") if row["edge"] else "no",
            number(row["pvalue"], ".3f"),
            *(number(row[name]) for name in ("in_sample", "out_of_sample")),
            f"{row['trades']:,}",
        ]
        for row in figures["markets"]
    ]
    header = ("", ", ".join(figures["searched"]), "edge", "p", "in sample", "realized", "trades")
    doubts = [
        f"{r['market']}: {r['caveats']}." for r in figures["markets"] if r["edge"] and r["caveats"]
    ]
    return Section("Markets and their winners", rows, header, left=2, notes=first_notes(doubts))


def _winner(figures: Figures) -> Section:
    winner, check = figures["winner"], figures["check"]
    why = "It is what the walk forward would trade next."
    if not winner["on_latest"]:
        why = "No setting traded enough in the latest periods, so this is the in-sample best."
    notes = [
        describe(winner["changes"]),
        why + " Nothing shows that it pays." * (not figures["edge"]),
    ]
    if check:
        outcome = "the same trades and equity" if check["agrees"] else "ANOTHER RESULT"
        notes.append(
            f"Backtrader gave {outcome}: {counted(check['trades'], 'trade')} on "
            f"{counted(check['bars'], 'bar')} to {_time(check['end'])}."
        )
    return Section("Winner", notes=notes)


def _failures(figures: Figures) -> Section:
    by_cause: dict[str, list[str]] = {}
    for each in figures["failures"]:
        market = each["market"] * (len(figures["markets"]) > 1 or not each["changes"])
        name = f"{market} {describe(each['changes'])}".strip()
        by_cause.setdefault(each["error"], []).append(name)
    notes = [
        f"{names[0]}{f' and {len(names) - 1:,} more' * (len(names) > 1)}: {cause}"
        for cause, names in by_cause.items()
    ]
    return Section("Failures", notes=first_notes(notes))


def _data_notes(figures: Figures) -> Section:
    return Section(
        "Data notes", notes=first_notes([n["message"] for n in figures["data"]["notes"]])
    )
