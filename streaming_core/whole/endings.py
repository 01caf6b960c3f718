"""Which changes of a whole series are returns to its earlier behaviour."""

from collections import defaultdict

import numpy as np

from streaming_core.arrays import F64
from streaming_core.results import Event, Side

BACK = 1 / 3  # a return leaves less than this share of the distance that it had to go
MOST_UNENDED = 8  # further up a staircase, the earlier behaviour is forgotten


def numbered(changes: list[Event]) -> list[Event]:
    """Give ids in order. A return ends one change and those since, and is major if any of them was."""
    unended: dict[str, list[Event]] = defaultdict(list)
    for number, change in enumerate(changes, 1):
        change.change = number
        if change.aspect == "spike":
            continue
        earlier = unended[change.aspect]
        del earlier[:-MOST_UNENDED]
        place = _ended(change, earlier)
        if place is None:
            earlier.append(change)
        else:
            change.ends = earlier[place].change
            change.severity = "major" if any(own.severity == "major" for own in earlier[place:]) else "minor"
            del earlier[place:]
    return changes


def _ended(change: Event, earlier: list[Event]) -> int | None:
    """The latest change to whose start this one returns, or an earlier one that it undoes as well."""
    left, now, ended = _measure(change, change.before), _measure(change, change.after), None
    for place, own in reversed(list(enumerate(earlier))):
        was, became = _measure(own, own.before), _measure(own, own.after)
        channel = np.argmax(np.abs(became - was))
        distance = abs(left - was)[channel]
        if ended is not None:
            distance = min(distance, abs(became - was)[channel])
        if own.direction != change.direction and abs(now - was)[channel] < BACK * distance:
            ended = place
    return ended


def _measure(change: Event, side: Side) -> F64:
    own = {"trend": side.slope, "spread": side.spread}.get(change.aspect)
    return np.atleast_1d(side.level if own is None else own)
