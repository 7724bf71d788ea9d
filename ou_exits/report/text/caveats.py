"""What may explain a profit, in the words that every kind of verdict uses."""

from collections.abc import Mapping
from typing import Any

from ou_exits.marketdata.notes import listed
from ou_exits.report.text.formats import MISSING, number
from ou_exits.report.text.layout import Section

Caveats = Mapping[str, str]  # a clause for each kind

CHECKS_TITLE = "Could you have had it?"
IN_DOUBT = "Edge in doubt"
IMPRECISE = "the annual Sharpe's 95% interval includes zero"
# By the kind of a data note.
_FAULTS = {
    "bounce": "bid-ask bounce",
    "stale": "stale prices",
    "rolls": "recurring jumps (futures rolls or dividends)",
    "unadjusted": "missing dividends",
    "split": "an unadjusted split",
    "spikes": "bad ticks",
    "bar_change": "a change of bar size",
}
_EXPLAINS = " may explain the profit"
DATA_FAULTS = {kind: words + _EXPLAINS for kind, words in _FAULTS.items()}


def change_words(change: float) -> str:
    """Such as "made 2.6%" or "lost 0.012%"."""
    size = format(abs(change), ",.1%" if abs(change) >= 0.001 else ".3%")
    return f"{'made' if change >= 0 else 'lost'} {size}"


def basis_points(fraction: float | None) -> str:
    """A cost per side, to about two digits."""
    if fraction is None:
        return MISSING
    points = 1e4 * fraction
    text = number(points, ",.0f" if abs(points) >= 10 else ".2g")
    return f"{text} basis point{'s' * (text != '1')}"


def delay_clause(kept: float) -> str:
    """For a profit of which the share `kept` survives one more bar of delay."""
    return f"one more bar of delay leaves {f'{kept:.0%}' if kept > 0 else 'none'} of the profit"


def cost_clause(break_even: float) -> str:
    """For a profit that paid no costs."""
    return f"no costs were stated ({basis_points(break_even)} a side would take the profit)"


def swap_clause(change: float, pvalue: float | None = None) -> str:
    """For a pair whose other order ends differently."""
    luck = "" if pvalue is None else f" (p = {pvalue:.2g})"
    return f"with the legs swapped it {change_words(change)}{luck}"


def opening(claim: str, caveats: Caveats) -> str:
    """The first words of a verdict that would otherwise open with `claim`."""
    if not caveats:
        return claim
    return f"{claim}, if trading were free" if set(caveats) == {"no_costs"} else IN_DOUBT


def but(caveats: Caveats) -> str:
    """The caveats as the end of a sentence, or nothing."""
    faults = [_FAULTS[kind] for kind in caveats if kind in _FAULTS]
    clauses = [listed(faults) + _EXPLAINS] if faults else []
    clauses += [clause for kind, clause in caveats.items() if kind not in DATA_FAULTS]
    return f", but {listed(clauses)}" if clauses else ""


def checks_section(checks: Mapping[str, Any]) -> Section:
    """The table of `self_checks`, given in the types of JSON."""
    kept, break_even = checks["kept_after_delay"], checks["break_even_cost"]
    share = "" if kept is None else f" ({max(kept, 0.0):,.0%} of the profit)"
    limit = f"{basis_points(break_even)} a side"
    rows = [
        ["return, one more bar of delay", number(checks["delayed_return"], "+,.2%") + share],
        ["break-even cost", limit if (break_even or 0) > 0 else "none: it lost before costs"],
        ["cost paid", f"{basis_points(checks['paid_cost'])} a side"],
    ]
    if checks.get("swapped_return") is not None:
        rows.append(["return, legs swapped", number(checks["swapped_return"], "+,.2%")])
    return Section(CHECKS_TITLE, rows, left=2)
