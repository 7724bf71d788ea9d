"""How many bars pass before a setting can trade."""

from collections.abc import Sequence

from ou_exits.estimators.registry import new_estimator
from ou_exits.instruments import Spread
from ou_exits.selection.selector import LEAST_BARS
from ou_exits.settings import Settings


def warm_up_bars(settings: Settings, spreads: Sequence[Spread]) -> int:
    """Those of the first belief. A known process counts as estimated, so that the two compare."""
    if not spreads:  # one selection forms candidates, and the next learns from them
        return (-(-LEAST_BARS // settings.reselect) + 1) * settings.reselect
    if settings.known_process:
        settings = settings.replace(kappa=None, mean=None, sigma=None)
    shapes = {(len(each.legs), each.weights is None): each.weights for each in spreads}
    return 1 + max(
        new_estimator(settings, legs, weights, forecast=False).warm_up
        for (legs, _), weights in shapes.items()
    )
