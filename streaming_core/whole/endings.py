"""Which changes of a whole series are returns to its earlier behaviour."""

from collections import defaultdict
from itertools import zip_longest

import numpy as np

from streaming_core.arrays import F64
from streaming_core.results import Event, Side

BACK = 1 / 3  # a return leaves less than this share of the distance that it had to go
MOST_UNENDED = 8  # further up a staircase, the earlier behaviour is forgotten


def numbered(changes: list[Event]) -> list[Event]:
    """Give ids in order. A return ends one change and those since, and is major if any of them was."""
    unended: dict[str, list[Event]] = defaultdict(list)
    for number, (change, following) in enumerate(zip_longest(changes, changes[1:]), 1):
        change.change = number
        if change.aspect == "spike" or change.ends is not None:
            continue
        tail = [following] if following and _settles(change, following) else []
        earlier = unended[change.aspect]
        del earlier[:-MOST_UNENDED]
        place = _ended(change, (tail or [change])[0].after, earlier)
        if place is None:
            earlier.append(change)
        else:
            was_major = any(own.severity == "major" for own in earlier[place:])
            for own in change, *tail:
                own.ends, own.severity = earlier[place].change, "major" if was_major else "minor"
            del earlier[place:]
    return changes


def _settles(step: Event, following: Event) -> bool:
    """Whether a step is followed by a short slope that levels off, as a recovery often is."""
    levels_off = following.aspect == "trend" and not np.any(following.after.slope or 0)
    return step.aspect == "level" and levels_off and step.after.cells < step.before.cells


def _ended(change: Event, reached: Side, earlier: list[Event]) -> int | None:
    """The latest change to whose start this one returns, or an earlier one that it undoes as well."""
    left, now, ended = _measure(change, change.before), _measure(change, reached), None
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
