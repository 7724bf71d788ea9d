"""The defaults that depend on other settings, and the settings that a choice leaves unread."""

from collections.abc import Iterable, Mapping
from typing import Any

PRESETS = {
    "classic": {"estimator": "window", "objective": "paper"},
    "adaptive": {"estimator": "bank", "objective": "annual"},
}

# The annual objective chooses its own entry and take, so these are only limits on it.
_ANNUAL = {"entry": 0.0, "horizon": 10.0, "max_loss": 3.0}

# Of a book that chooses its own spreads. The limits suit an ordinary margin account.
CHOOSING: dict[str, Any] = {
    "preset": "adaptive",
    "log_prices": True,
    "max_loss": 4.0,
    "risk": 0.02,
    "max_exposure": 2.0,
    "max_net_exposure": 0.5,
    "max_participation": 0.01,
    "target_volatility": 0.1,
}

_READ_BY = {
    "take": {"fixed"},
    "discount": {"perpetual"},
    "objective": {"heat"},
    "horizon": {"heat", "fixed"},
}


def supplied(given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that follow from the `given` settings, in place of the fields' own."""
    parts = PRESETS[given.get("preset", "classic")]
    annual = given.get("objective", parts["objective"]) == "annual"
    return parts | _ANNUAL if annual and given.get("rule", "heat") == "heat" else dict(parts)


def unread(values: Mapping[str, Any], rules: Iterable[str]) -> dict[str, str]:
    """The settings that none of `rules` reads, or the estimator does not, each with the reason."""
    reasons = {
        name: f"only rule={' or '.join(map(repr, sorted(readers)))} reads it"
        for name, readers in _READ_BY.items()
        if readers.isdisjoint(rules)
    }
    if values["kappa"] is not None:
        reasons |= dict.fromkeys(("estimator", "max_pvalue"), "kappa, mean and sigma are given")
    elif values["estimator"] == "bank":
        reasons |= dict.fromkeys(("window", "max_pvalue"), "only estimator='window' reads it")
    return reasons
