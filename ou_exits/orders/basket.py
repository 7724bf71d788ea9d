"""Orders as a basket file for Interactive Brokers' BasketTrader.

The layout is that of "Manually Create a Basket File" and "Basket Fields" in the Trader
Workstation guide: a header row of field names, and values with no commas or padding.
"""

import re
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path

from ou_exits._io.files import PathLike
from ou_exits.errors import DataError, OUExitsWarning
from ou_exits.marketdata.notes import listed
from ou_exits.marketdata.parsing.columns.vocabulary import fold
from ou_exits.marketdata.parsing.files.lists import read_list
from ou_exits.marketdata.reading import matches
from ou_exits.orders.close import Figures
from ou_exits.orders.wording import size_text

Contracts = Mapping[str, Mapping[str, str]]  # an instrument's fields, by its name in the prices

_DEFAULTS = {
    "SecType": "STK",
    "Exchange": "SMART",
    "Currency": "USD",
    "TimeInForce": "DAY",
    "OrderType": "MKT",
}
_KNOWN = {fold(field): field for field in ("Symbol", *_DEFAULTS)}
_PLAIN = re.compile(r"(\w[\w ./&:-]*)?")
_FORM = (
    "--contracts takes a CSV file with a column instrument and BasketTrader's own, such as "
    "instrument,Symbol,SecType,Exchange,LastTradingDayOrContractMonth and CL,CL,FUT,NYMEX,202703."
)


def read_contracts(path: PathLike) -> Contracts:
    """The broker's fields for each instrument. Without a column `instrument`, Symbol names it."""
    heading, *rows = read_list(path)[0].values() or [[]]
    fields = [_KNOWN.get(fold(cell), cell) for cell in heading]
    key = next((field for field in fields if fold(field) == "instrument"), "Symbol")
    if key not in fields or {"action", "quantity"} & set(map(fold, fields)):
        raise DataError(f"{Path(path).name} does not list contracts. {_FORM}")
    tables = [{x: cell for x, cell in zip(fields, row, strict=False) if x and cell} for row in rows]
    return {table.pop(key): table for table in tables if key in table}


def basket_text(orders: list[Figures], contracts: Contracts, futures: Collection[str]) -> str:
    """Market orders for the day. `futures` are the instruments that cannot be taken for stocks."""
    rows, assumed = [], []
    for order in orders:
        name = order["instrument"]
        own = next((contracts[found] for found in matches(contracts, name)), {})
        if name in futures and "SecType" not in own:
            raise DataError(
                f"{name} has a multiplier, and a basket would order the stock of that name. {_FORM}"
            )
        assumed += [] if own else [name]
        action, quantity = order["side"].upper(), size_text(order["quantity"]).replace(",", "")
        rows.append({"Action": action, "Quantity": quantity, "Symbol": name, **_DEFAULTS, **own})
    fields = ["Action", "Quantity", "Symbol", *_DEFAULTS]
    fields += dict.fromkeys(field for row in rows for field in row if field not in fields)
    lines = [fields, *([row.get(field, "") for field in fields] for row in rows)]
    for cell in (cell for line in lines for cell in line if not _PLAIN.fullmatch(cell)):
        raise DataError(f"{cell!r} cannot stand in a basket file. {_FORM}")
    if assumed:
        warnings.warn(
            f"The basket takes {listed(assumed, 4)} for US stocks. --contracts names others.",
            OUExitsWarning,
            stacklevel=2,
        )
    return "".join(",".join(line) + "\r\n" for line in lines)
