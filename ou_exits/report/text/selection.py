"""How a book chose its spreads, and why it stood aside when it did."""

from typing import Any

import numpy as np

from ou_exits.marketdata.notes import counted
from ou_exits.report.text.formats import number, time_text
from ou_exits.report.text.layout import Section

Figures = dict[str, Any]

REASONS = {
    "history": "there were too few past bars to form candidates and then score them",
    "evidence": "no kind of spread had reverted after the fill by more than chance",
    "costs": "spreads reverted, but too little to pay their costs",
}
_REMEDIES = {
    "history": "use more bars, or a lower reselect",
    "evidence": "more instruments or more bars may find some",
    "costs": "check the costs, or use longer bars",
}


def why_aside(selection: Figures) -> str:
    """Why no spread was ever chosen, by the furthest that any selection got; or nothing."""
    reviews = selection["reviews"]
    if any(review["chosen"] for review in reviews):
        return ""
    reason = next((r for r in reversed(REASONS) if selection["stood_aside"][r]), "history")
    words = REASONS[reason]
    if reason == "evidence":
        best = max(t or 0.0 for review in reviews for t in review["t"].values())
        words += f" (the best t statistic was {best:.1f}, and it takes {selection['least_t']:g})"
    return f"the book stood aside throughout, because {words}; {_REMEDIES[reason]}"


def selection_section(figures: Figures) -> Section:
    """What each kind of candidate showed and earned, and when the book stood aside."""
    selection = figures["selection"]
    reviews, every = selection["reviews"], counted(figures["settings"]["reselect"], "bar")
    notes = [f"{counted(len(reviews), 'selection')} from past bars only, one every {every}."]
    if trading := [review for review in reviews if review["chosen"]]:
        chosen, among = (np.mean([r[n] for r in trading]) for n in ("chosen", "candidates"))
        notes[0] += f" {len(trading):,} chose spreads: {chosen:,.0f} of {among:,.0f} on average."
    notes += [
        f"At {count:,} it stood aside, because {REASONS[reason]}."
        for reason, count in selection["stood_aside"].items()
        if count
    ]
    if trading and (reason := reviews[-1]["aside"]):
        since = time_text(reviews[reviews.index(trading[-1]) + 1]["time"])
        notes.append(f"It has stood aside since {since}, because {REASONS[reason]}.")
    if all(review["aside"] == "history" for review in reviews):
        return Section("How the book chose", notes=notes)
    notes.append(
        "Evidence is the t statistic of reversion after the fill, at the last selection. A kind "
        f"needs {selection['least_t']:g} to start trading. Trust is the share of its measured edge "
        "that the forecast counts on."
    )
    rows = []
    for kind in reviews[-1]["t"]:
        own = [row for row in figures["spreads"] if row["kind"] == kind]
        learnt = number(reviews[-1]["t"][kind], ".1f"), number(reviews[-1]["trust"][kind], ".0%")
        money = (number(sum(row[key] for row in own), "+,.0f") for key in ("pnl", "forecast_pnl"))
        rows.append([f"{kind}s", *learnt, f"{len(own):,}", *money])
    header = ("", "evidence", "trust", "spreads", "P&L", "forecast")
    return Section("How the book chose", rows, header, notes=notes)
