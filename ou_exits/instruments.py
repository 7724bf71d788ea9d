"""What is traded: instruments with their terms, and spreads of them."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

from ou_exits.errors import SettingsError, suggest
from ou_exits.settings import Settings
from ou_exits.settings.kinds import PerLeg, Switch, checked


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """The terms of one tradable thing. A term that is left out is the setting of that name.

    Parameters
    ----------
    multiplier : float
        Money per unit of price, per contract.
    lot_size : float
        Trade multiples of this many contracts or quoted shares; 0 allows any size.
    tick_size : float
        Round stop and take prices to this, where the instrument is traded alone.
    commission, slippage : float
        Fractions of the traded value, per side: 0.001 is 0.1%.
    fee : float
        Money per contract or quoted share, per side.
    min_commission : float
        The least that one order pays in commission and fee together, in money.
    bid_ask : float
        The bid-ask spread in quoted price units. Each fill pays half.
    financing, borrow : float
        Yearly rates on the entry value of a net long and a net short. Financing below 0 is
        received.
    shortable : bool
        False skips every trade that would be short this instrument.

    Examples
    --------
    >>> crude = Instrument(multiplier=1000, lot_size=1, fee=2.0)
    """

    multiplier: float | None = None
    lot_size: float | None = None
    tick_size: float | None = None
    commission: float | None = None
    slippage: float | None = None
    fee: float | None = None
    min_commission: float | None = None
    bid_ask: float | None = None
    financing: float | None = None
    borrow: float | None = None
    shortable: bool = True

    def __new__(cls, *_: object, **terms: object) -> "Instrument":
        for name in terms.keys() - cls.__dataclass_fields__.keys():
            known = suggest(name, cls.__dataclass_fields__)
            raise SettingsError(f"An instrument has no term {name!r}. {known}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        object.__setattr__(self, "shortable", checked("'shortable'", Switch(), self.shortable))
        for name in TERMS:
            if (value := getattr(self, name)) is not None:
                kind = Settings.__dataclass_fields__[name].metadata["kind"]
                one = kind.each if isinstance(kind, PerLeg) else kind
                object.__setattr__(self, name, checked(f"The term {name!r}", one, value))


TERMS = tuple(field.name for field in dataclasses.fields(Instrument) if field.name != "shortable")
ORDER_COSTS = ("commission", "slippage", "fee", "min_commission", "bid_ask")


class Spread(NamedTuple):
    """Instruments and weights. One instrument is `(1,)`, and a pair `(1, -hedge)`."""

    name: str
    legs: tuple[int, ...]  # positions among the market's instruments
    weights: tuple[float, ...] | None  # on the legs' prices, the first being 1; None to estimate
    contracts: tuple[float, ...] | None = None  # where the weights were given in contracts
