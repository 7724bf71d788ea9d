"""What follows the trials: their assessment, and the check of the winner in Backtrader."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ou_exits.studies.parallel.processes import can_fork, run_with_helpers
from ou_exits.studies.search.cross_check import cross_check
from ou_exits.studies.search.options import SearchOptions
from ou_exits.studies.search.outcome import Outcome, assess
from ou_exits.studies.search.trials import Trials
from ou_exits.studies.search.walk_forward import winners

_BARS_WORTH_FORKING = 5_000  # a shorter check is done about as soon as a helper has started


class _Conclusion(NamedTuple):
    trials: Trials
    sums: np.ndarray
    options: SearchOptions

    def outcome(self) -> Outcome:
        outcome = assess(*self)
        self.trials.forget()
        return outcome

    def check(self, market: int = 0) -> dict[str, Any] | None:
        if not self.options.check_bars:
            return None
        subject = self.trials.subjects[market]
        settings = self.trials.settings(
            winners(self.sums[market], subject.edges, self.options).chosen
        )
        return cross_check(subject, settings, self.options.check_bars)

    def run(self, part: str) -> tuple[str, Any]:
        return part, getattr(self, part)()


def conclude(
    trials: Trials, sums: np.ndarray, options: SearchOptions, workers: int | None
) -> tuple[Outcome, dict[str, Any] | None]:
    """The outcome, and the check of the leading market. With one market, both run at once."""
    work, done = _Conclusion(trials, sums, options), {}
    checked_bars = min(options.check_bars, trials.subjects[0].edges[-1])
    if len(trials.subjects) == 1 and checked_bars >= _BARS_WORTH_FORKING and can_fork():
        done = dict(run_with_helpers(work, deque(["outcome", "check"]), workers))
    outcome = done.get("outcome") or work.outcome()
    return outcome, done.get("check") or work.check(outcome.lead)
