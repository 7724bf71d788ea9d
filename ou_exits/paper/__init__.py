"""Paper trading: one spread or a portfolio on bars as they arrive, with a simulated broker."""

from ou_exits.paper.journal.database import JournalError
from ou_exits.paper.portfolio import paper_portfolio
from ou_exits.paper.runner import paper_trade
from ou_exits.paper.snapshot import Fill, Position, Snapshot
from ou_exits.paper.sources.base import Outage, Source
from ou_exits.paper.sources.exchange import Exchange
from ou_exits.paper.sources.following import FollowedFile
from ou_exits.paper.sources.universe import followed_universe
from ou_exits.paper.status import paper_status

__all__ = [
    "Exchange",
    "Fill",
    "FollowedFile",
    "JournalError",
    "Outage",
    "Position",
    "Snapshot",
    "Source",
    "followed_universe",
    "paper_portfolio",
    "paper_status",
    "paper_trade",
]
