"""Warnings of a study that does less than was asked of it."""

import contextlib
import warnings
from typing import Any

from ou_exits.errors import OUExitsWarning, SettingsError
from ou_exits.settings import Settings
from ou_exits.settings.presets import unread
from ou_exits.studies.search.space import Space, describe
from ou_exits.studies.search.trials import Trials

_LOOKED_AT = 64  # settings, in deciding that none reads a name


def warn_of_waste(base: Settings, space: Space) -> None:
    """Of fewer settings than were asked for, and of names that no setting reads."""
    if len(space) < space.asked:
        _warn(
            f"{space.asked:,} settings were asked for, and {len(space):,} are run: the grid gives "
            "no more that differ."
        )
    reasons = []
    for number in {n * 7919 % len(space) for n in range(_LOOKED_AT)}:
        with contextlib.suppress(SettingsError):  # the trial will say
            settings = base.replace(**space.changes(number))
            reasons.append(unread(settings.to_dict(), [settings.rule]))
    for name, reason in reasons[0].items() if reasons else ():
        if all(name in each for each in reasons):
            if name in space.names:
                _warn(f"Searching {name} changes no trade: {reason}.")
            elif name in base.changed:
                _warn(f"{name}={getattr(base, name)!r} is ignored: {reason}.")


def report_failures(
    trials: Trials, errors: dict[tuple[int, int], str], skipped: dict[str, str]
) -> None:
    """Warn of failed trials and markets, or raise if there is nothing else."""
    total = len(trials.subjects) * len(trials.space)
    if errors:
        (_, setting), reason = next(iter(errors.items()))
        first = f"The first is {describe(trials.space.changes(setting))}: {reason}"
        if len(errors) == total:
            raise SettingsError(f"Every setting failed. {first}")
        _warn(f"{len(errors):,} of {total:,} trials failed, and the rest went on. {first}")
    if skipped:
        name, reason = next(iter(skipped.items()))
        _warn(
            f"{len(skipped):,} of the markets could not be studied. The first is {name}: {reason}"
        )


def warn_of_disagreement(check: dict[str, Any] | None) -> None:
    """Of a `cross_check` that failed."""
    if check and not check["agrees"]:
        _warn("Backtrader and the fast engine disagree on the winner. Do not rely on this study.")


def _warn(message: str) -> None:
    warnings.warn(message, OUExitsWarning, stacklevel=5)
