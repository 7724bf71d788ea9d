"""A comparison in words and tables, the same for the terminal and the HTML page."""

from ou_exits.marketdata.notes import counted, listed
from ou_exits.report.text.caveats import CHECKS_TITLE, DATA_FAULTS, basis_points, but
from ou_exits.report.text.formats import MISSING, number, time_text
from ou_exits.report.text.layout import Section
from ou_exits.report.text.sections import notes_section, title
from ou_exits.report.text.verdict import Figures
from ou_exits.stats.intervals import MIN_TRADES

BASELINE = "zscore"
_TRADING = {
    "trade_count": ("trades", ",.0f"),
    "win_rate": ("won", ".0%"),
    "bars_held": ("bars held", ",.1f"),
    "time_in_market": ("in market", ".1%"),
    "per_trade_sharpe": ("per-trade Sharpe", ".2f"),
    "costs": ("costs", ",.0f"),
}


def headings(figures: Figures) -> tuple[str, str]:
    """What was traded, and on which bars."""
    data = figures["data"]
    start, end = (time_text(data[name]) for name in ("start", "end"))
    return f"Exit rules on {title(figures)}", f"{counted(data['bars'], 'bar')}, {start} to {end}"


def verdict(rules: dict[str, Figures]) -> str:
    """First the leading question, heat against zscore; then any other rule that stands apart."""
    if not any(row["trade_count"] for row in rules.values()):
        return "No rule closed a trade. A backtest with the same settings says what blocked them."
    others = {name: row for name, row in rules.items() if name != BASELINE}
    lead = _lead(rules)
    comparison = _against_baseline(lead, others.pop(lead), rules[BASELINE])
    sentences = [f"{comparison}{but(caveats(rules))}."]
    apart = [f"{name} did {side}" for name, row in others.items() if (side := _side(row))]
    if apart:
        sentences.append(
            f"Against {BASELINE}, {listed(apart)}, though among {len(others) + 1} "
            "comparisons one may stand out by chance."
        )
    elif any(row["low"] is not None for row in others.values()):
        sentences.append(f"No other rule differs clearly from {BASELINE}.")
    if all(row["total_return"] <= 0 for row in rules.values()):
        sentences.append("No rule made money.")
    return " ".join(sentences)


def _lead(rules: dict[str, Figures]) -> str:
    return "heat" if "heat" in rules else next(name for name in rules if name != BASELINE)


def caveats(rules: dict[str, Figures]) -> dict[str, str]:
    """What may explain the profit of a rule that did better or earned most, or any rule's."""
    found = {
        kind: clause
        for row in rules.values()
        for kind, clause in row["caveats"].items()
        if kind in DATA_FAULTS
    }
    best = max(rules, key=lambda name: rules[name]["total_return"])
    for name in (*(name for name, row in rules.items() if _side(row) == "better"), best):
        for kind, clause in rules[name]["caveats"].items():
            named = clause.replace("the profit", f"the {name} rule's profit")
            found.setdefault(kind, named.replace(" it ", f" the {name} rule "))
    return found


def _side(row: Figures) -> str:
    """Better or worse, where the interval leaves out zero."""
    if row["low"] is None:
        return ""
    return "better" if row["low"] > 0 else "worse" if row["high"] < 0 else ""


def _against_baseline(name: str, row: Figures, baseline: Figures) -> str:
    trades = f"{counted(row['trade_count'], 'trade')} against {baseline['trade_count']:,}"
    if min(row["trade_count"], baseline["trade_count"]) < MIN_TRADES:
        return (
            f"Too few trades to tell {name} from {BASELINE}: {trades}, and it takes at least "
            f"{MIN_TRADES} each"
        )
    sharpes = (
        f"annual Sharpe {number(row['annual_sharpe'])} against {number(baseline['annual_sharpe'])}"
    )
    if row["low"] is None:
        return f"The {name} and {BASELINE} rules differ on too few bars to judge: {sharpes}"
    opening = f"No clear difference between the {name} and {BASELINE} rules"
    if side := _side(row):
        opening = f"The {name} rule did {side} than the {BASELINE} rule"
    return (
        f"{opening}: {sharpes}, a difference of {number(row['difference'], '+.2f')} "
        f"(95% interval {_interval(row)})"
    )


def _interval(row: Figures) -> str:
    if row["low"] is None:
        return MISSING
    return f"{number(row['low'], '+.2f')} to {number(row['high'], '+.2f')}"


def sections(figures: Figures) -> list[Section]:
    """The Sharpe ratios, how each rule traded, and any notes on the data."""
    rules = figures["rules"]
    sharpes = [
        [
            name,
            number(row["annual_sharpe"]),
            *(
                ("", "")
                if name == BASELINE
                else (number(row["difference"], "+.2f"), _interval(row))
            ),
            number(row["total_return"], "+,.1%"),
            number(row["max_drawdown"], ".1%"),
        ]
        for name, row in rules.items()
    ]
    header = ("", "annual Sharpe", f"less {BASELINE}", "95% interval", "return", "max drawdown")
    own = "; adaptive has its own estimator and entry" * ("adaptive" in rules)
    method = (
        f"The rules share the calibration, entry conditions, sizing and costs{own}. Intervals "
        f"come from a paired block bootstrap and need {MIN_TRADES} trades of each rule. A year is "
        f"{figures['data']['bars_per_year']:,.0f} bars."
    )
    trading = [
        [name, *(number(row[key], spec) for key, (_, spec) in _TRADING.items())]
        for name, row in rules.items()
    ]
    free = all(row["trade_count"] and not row["costs"] for row in rules.values())
    cautions = ["No costs were charged, which favours rules that trade more."] * free
    cautions += [f"{name} halted at ruin." for name, row in rules.items() if row["halted"]]
    labels = ("", *(label for label, _ in _TRADING.values()))
    parts = [
        Section("What each rule earned", sharpes, header, notes=[method]),
        Section("How each rule traded", trading, labels, notes=cautions),
        _checks(rules),
    ]
    return parts + [notes_section(figures)] * bool(figures["data"]["notes"])


def _checks(rules: dict[str, Figures]) -> Section:
    rows = [
        [
            name,
            *(number(row[key], "+,.1%") for key in ("total_return", "delayed_return")),
            basis_points(row["break_even_cost"] if (row["break_even_cost"] or 0) > 0 else None),
        ]
        for name, row in rules.items()
    ]
    header = ("", "return", "one more bar of delay", "break-even cost a side")
    return Section(CHECKS_TITLE, rows, header)
