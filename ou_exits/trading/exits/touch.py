"""The exit test, for closes, resting orders and the forecast's paths alike."""

from typing import Any

from ou_exits._compiled.decorators import kernel
from ou_exits.trading.records import NO_EXIT, STOP, TAKE


@kernel
def touched(worst: Any, best: Any, stop: Any, take: Any) -> int:
    """STOP, TAKE or NO_EXIT, for prices signed so that higher is better. The stop wins a tie."""
    return STOP if worst <= stop else TAKE if best >= take else NO_EXIT
