"""Which changes are still in force at the end of a series."""

from collections.abc import Iterable, Sequence

import numpy as np

from streaming_core.arrays import F64
from streaming_core.results import Event

_UNDONE = 0.1  # of a step, the share that may remain once it counts as taken back


def surviving(events: Iterable[Event]) -> list[Event]:
    """The newest word on each change that was not retracted, in order of place."""
    newest = {event.change: event for event in events}
    return sorted((event for event in newest.values() if event.type != "retracted"), key=lambda e: e.index)


def is_alarming(change: Event) -> bool:
    return change.severity == "major" and change.ends is None


def standing(changes: Sequence[Event], min_change: float | str | None = None) -> list[Event]:
    """The major changes that nothing later took back. A spike is over by its nature."""
    over: set[int] = set()
    places = {change.change: place for place, change in enumerate(changes)}
    for place, back in enumerate(changes):
        if back.ends is not None:  # it ends those in between as well: up, up and back
            between = changes[places.get(back.ends, place) : place]
            over |= {back.ends, *(change.change for change in between if change.aspect == back.aspect)}
    steps = [change for change in changes if change.aspect == "level"]
    for place, change in enumerate(steps):
        if is_alarming(change) and change.change not in over:
            over |= _undoing(steps[place:])
    lasting = [change for change in changes if change.aspect != "spike" and change.change not in over]
    return [change for change in lasting if is_alarming(change) and _reaches(change, min_change)]


def _undoing(steps: Sequence[Event]) -> set[int]:
    """The ids of the steps that are over if later ones take the first back, which `ends` may not say:
    a return can come in parts, or overshoot."""
    first = _step(steps[0])
    remaining, against = first, set[int]()
    for later in steps[1:] if first @ first else ():
        remaining = remaining + _step(later)
        share = remaining @ first / (first @ first)
        if _step(later) @ first < 0:
            against.add(later.change)
        if share <= _UNDONE:
            return {steps[0].change} | (against if share >= -_UNDONE else against - {later.change})
    return set()


def _step(change: Event) -> F64:
    return np.atleast_1d(np.subtract(change.after.level, change.before.level))


def _reaches(change: Event, min_change: float | str | None) -> bool:
    if min_change is None or change.aspect != "level":
        return True
    before = np.abs(change.before.level)
    least = float(min_change[:-1]) / 100 * before if isinstance(min_change, str) else min_change
    return bool((np.abs(_step(change)) >= least).any())
