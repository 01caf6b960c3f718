"""From `false_alarm_every` to a penalty."""

from math import lgamma, log, log10

import numpy as np

from streaming_core.calibration import PENALTIES
from streaming_core.settings import Settings

USUAL_FALSE_ALARM_EVERY = 300_000


def penalty_for(settings: Settings, model: str, channels: int) -> float:
    """A fitness of the user's own is taken to be a log-likelihood with one parameter, like `gaussian`."""
    if settings.penalty is not None:
        return settings.penalty
    table = PENALTIES.get(model, PENALTIES["gaussian"])
    decades = log10(settings.false_alarm_every or USUAL_FALSE_ALARM_EVERY) - 2  # the table starts at 100
    beyond = max(decades - (len(table) - 1), 0.0) * (table[-1] - table[-2])
    penalty = float(np.interp(decades, range(len(table)), table)) + beyond
    # A real metric's channels often move as one, and then each counts the same evidence again.
    return penalty * channels if model == "auto" else _for_channels(penalty, channels)


def _for_channels(penalty: float, channels: int) -> float:
    """The gain of a chance split is χ²/2 with a degree for each channel: keep its density at the penalty."""
    if channels == 1:
        return penalty
    shape, penalty = channels / 2, max(penalty, 1.0)
    rarity, raised = penalty - 0.5 * log(penalty) + lgamma(0.5), penalty + channels
    for _ in range(30):
        raised = rarity + shape * log(raised) - lgamma(shape)
    return raised
