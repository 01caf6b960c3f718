"""Which changes of a whole series are returns to its earlier behaviour."""

from collections import defaultdict

import numpy as np

from streaming_core.arrays import F64
from streaming_core.results import Event, Side

BACK = 1 / 3  # a return leaves less than this share of the change that it ends
MOST_UNENDED = 8  # further up a staircase, the earlier behaviour is forgotten


def numbered(changes: list[Event]) -> list[Event]:
    """Give ids in order. A return ends the earliest change that it undoes, and takes its severity."""
    unended: dict[str, list[Event]] = defaultdict(list)
    for number, change in enumerate(changes, 1):
        change.change = number
        if change.aspect == "spike":
            continue
        earlier = unended[change.aspect]
        del earlier[:-MOST_UNENDED]
        place = next((place for place, own in enumerate(earlier) if _undoes(change, own)), None)
        if place is None:
            earlier.append(change)
        else:
            change.ends, change.severity = earlier[place].change, earlier[place].severity
            del earlier[place:]
    return changes


def _undoes(change: Event, earlier: Event) -> bool:
    if change.direction == earlier.direction:
        return False
    was, became = _measure(earlier, earlier.before), _measure(earlier, earlier.after)
    left, now = _measure(change, change.before), _measure(change, change.after)
    channel = np.argmax(np.abs(became - was))
    return bool(abs(now - was)[channel] < BACK * min(abs(became - was)[channel], abs(now - left)[channel]))


def _measure(change: Event, side: Side) -> F64:
    own = {"trend": side.slope, "spread": side.spread}.get(change.aspect)
    return np.atleast_1d(side.level if own is None else own)
