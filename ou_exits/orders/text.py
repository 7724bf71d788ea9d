"""An order sheet as plain text."""

from itertools import groupby

from ou_exits.marketdata.notes import counted, listed, show_time
from ou_exits.orders import wording
from ou_exits.orders.close import Figures
from ou_exits.orders.wording import price_text, size_text
from ou_exits.report.text.formats import number, text_table
from ou_exits.report.text.layout import Section, text_report

_IN_SENTENCES = 4  # spreads; more go into a table
_NEAREST = 10
_NONE = "No close within reach would trigger an entry on the next bar."


def sheet_text(figures: Figures) -> str:
    """The orders first, then the positions and the triggers."""
    settings, orders = figures["settings"], figures["orders"]
    title = f"Orders for the open after {show_time(figures['time'])}"
    subtitle = f"{settings['preset']} preset; sizes are for {figures['equity']:,.0f} of equity"
    count = f"{counted(len(orders), 'order')}." if orders else "No orders."
    sections = [_orders(orders)] if orders else []
    sections += _positions(figures["positions"])
    if len(figures["positions"]) > _IN_SENTENCES:
        held = [[name, size_text(size)] for name, size in figures["holdings"].items()]
        sections.append(Section("Holdings from that open", held))
    sections += _triggers(figures)
    if figures["notes"]:
        sections.append(Section("Notes", notes=figures["notes"]))
    return text_report(title, subtitle, " ".join([count, *figures["warnings"]]), sections)


def _orders(orders: list[Figures]) -> Section:
    header = ["instrument", "side", "quantity", "price, about", "then held"]
    rows = [
        [
            *(order["instrument"], order["side"], size_text(order["quantity"])),
            *(price_text(order["price"]), size_text(order["target"])),
        ]
        for order in orders
    ]
    lines = text_table(rows, header, left=2).splitlines()
    reasons = ["why", *(order["reason"] for order in orders)]
    return Section("Market orders", list(zip(lines, reasons, strict=True)), left=2)


def _positions(positions: list[Figures]) -> list[Section]:
    if len(positions) <= _IN_SENTENCES:
        return [
            Section(f"{each['spread']}: {each['side']}", notes=wording.position_sentences(each))
            for each in positions
        ]
    staying = [each for each in positions if each["status"] != "closing"]
    if not staying:
        return []
    header = ["spread", "side", "at risk", "price", "stop", "take", "last day"]
    rows = [
        [
            _short(each["spread"], [leg["instrument"] for leg in each["legs"]]),
            "new " * (each["status"] == "new") + each["side"],
            number(each["at_risk"], ",.0f"),
            *map(price_text, (each["legs"][0]["price"], each["stop_price"], each["take_price"])),
            wording.last_day_text(each),
        ]
        for each in staying
    ]
    one = staying[0]
    resting = [kind for kind in ("stop", "take") if one[f"{kind}_rests"]]
    judged = [kind for kind in ("stop", "take") if kind not in resting]
    notes = [
        f"At risk is the loss from the last close to the stop, with costs: "
        f"{sum(each['at_risk'] for each in staying):,.0f} in all. A gap past a stop loses more.",
        "Prices are the first leg's, while the others stay at their last closes. A new position's "
        "levels move with its fill."
        + f" Orders for the {listed(resting)} rest in the market."
        * bool(resting)
        + f" Each close is judged against the {listed(judged)}, and a position leaves at the "
        "next open." * bool(judged) + " The take is set anew at each close." * one["take_moves"],
    ]
    return [Section(f"{counted(len(staying), 'position')} from that open", rows, header, 2, notes)]


def _short(name: str, legs: list[str]) -> str:
    return name if len(name) <= 18 or len(legs) < 3 else f"{legs[0]}/{legs[1]}/+{len(legs) - 2}"


def _triggers(figures: Figures) -> list[Section]:
    triggers, flat = figures["triggers"], figures["flat"]
    if len(flat) <= _IN_SENTENCES:
        ordered = sorted(triggers, key=lambda each: (each["spread"], each["side"]))
        own = {name: list(some) for name, some in groupby(ordered, lambda each: each["spread"])}
        return [
            Section(f"{name}: flat", notes=[_flat(own.get(name), reason)])
            for name, reason in flat.items()
        ]
    rows = [
        [
            _short(each["spread"], [each["instrument"], *each["others"]]),
            each["side"],
            f"{each['instrument']} closes at or {each['when']}",
            *map(price_text, (each["price"], each["last_price"])),
        ]
        for each in triggers[:_NEAREST]
    ]
    note = (
        f"The {len(rows)} nearest entries, with the other legs where they are, and if the limits "
        "leave room."
    )
    header = ["spread", "goes", "if", "price", "now"] if rows else []
    return [Section(f"{len(flat):,} spreads are flat", rows, header, 3, [note if rows else _NONE])]


def _flat(triggers: list[Figures] | None, reason: str | None) -> str:
    opening = wording.trigger_sentence(triggers) if triggers else _NONE
    return opening + f" On the last bar {reason}." * bool(reason)
