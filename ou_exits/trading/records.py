"""The records that the decision reads and writes."""

from ou_exits._compiled.records import layout
from ou_exits.calibration.estimate import STATUSES

# `time` is in seconds since 1970 UTC and `clock` the same on the session's wall clock. `open` and
# `close` hold both legs (one instrument is repeated). The rest is filled in by `mark_session`,
# except that a caller may set `barred` (no entry) and `must_exit` (an exit reason) beforehand.
BAR = layout(
    "time clock high low",
    "session bars_left barred must_exit",
    open=("f8", 2),
    close=("f8", 2),
)
UNLIMITED = 2**62  # `bars_left` when nothing closes the position

SIGNAL = layout("theta pvalue", "status")  # the fields of a FIT that can rule out an entry

EXIT_REASONS = ("", "take", "stop", "horizon", "session", "ruin", "unwind", "boundary", "manual")
NO_EXIT, TAKE, STOP, HORIZON, SESSION, RUIN, UNWIND, BOUNDARY, MANUAL = range(len(EXIT_REASONS))

# Why a bar without a position gave no entry: the first condition that failed, in this order.
# The list starts with the calibrator's statuses, so that a status is its own block.
BLOCKS = (
    *STATUSES,
    *("gate", "entry", "side", "barred", "after_stop", "cost"),
    *("solver", "filter", "forecast", "size", "refused", "ruin"),
)
(GATE, ENTRY, SIDE, BARRED, AFTER_STOP, COST, SOLVER, FILTER, FORECAST, SIZE, REFUSED, RUINED) = (
    range(len(STATUSES), len(BLOCKS))
)
CLEAR = 0

FLAT, ENTERING, HOLDING, LEAVING = range(4)

# `bar` counts the bars decided so far. `shut_side` may not be entered until bar `shut_until` has
# come and theta has been back under the entry level.
STATE = layout(
    "first_time ruin_level",
    "bar phase halted shut_side shut_until",
    blocked=("i8", len(BLOCKS)),
)

# What the model and the forecast each say of a trade. `mean` and `sd` are of the net scaled P&L,
# `rate_*` of that per unit of scaled time, and `duration` is in scaled time.
OUTLOOK = ("mean", "sd", "rate_mean", "rate_sd", "duration", "p_take", "p_stop")

TRADE = layout(
    # The fit at the signal; `scale` is one scaled unit in spread units.
    "theta kappa mean sigma pvalue hedge scale"
    # The plan, in scaled units. `cost` is `fill_cost` plus some bars of `carry`.
    " stop take horizon cost fill_cost carry"
    # The world that the forecast believes in, and the outcome there: see track_record.py.
    " pull target shock delay simulated_mean simulated_sd"
    # Prices: one instrument's own, or a pair's spread at the frozen hedge.
    " entry_price exit_price stop_price take_price"
    # Money: equity at the signal, the worth of one scaled unit, P&L before costs, and costs.
    " equity unit gross costs "
    + " ".join(f"{source}_{name}" for source in ("model", "forecast") for name in OUTLOOK),
    "side signal_bar entry_bar exit_bar horizon_bars session reason",
    size=("f8", 2),
    entry_fill=("f8", 2),
    exit_fill=("f8", 2),
)
