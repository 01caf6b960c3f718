"""Events, levels and times in plain words, for people."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPANS = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))

Level = float | Sequence[float]


def describe(event: Mapping[str, Any], dated: bool = True) -> str:
    """'rose from 16.8 to 28 (+67%) at 2014-04-22 11:27:00 UTC; seen 15 minutes later'.

    Times that are not `dated` are mere positions, and points are counted instead.
    """
    kind = event["type"]
    if kind == "silent":
        return f"no point since {moment(event['time'])} UTC"
    if kind == "resumed":
        return f"points came again after {span(event['at_time'] - event['time'])}"
    place = f"{moment(event['time'])} UTC" if dated else f"point {event['index']}"
    if kind == "retracted":
        return f"the change at {place} did not last"
    change = f"{movement(event['before']['level'], event['after']['level'])} at {place}"
    if kind != "detected":
        return change
    points = event["at_index"] - event["index"]
    seconds = event["at_time"] - event["time"]  # none where the points share one arrival time
    delay = span(seconds) if dated and seconds else counted(points, "point")
    return f"{change}; seen {delay} later"


def movement(before: Level, after: Level) -> str:
    old, new = levels([before, after])
    if isinstance(before, Sequence) or isinstance(after, Sequence):
        return f"went from {old} to {new}"
    if old == new:
        return f"changed around {new}"
    share = percentage(before, after)
    return f"{'rose' if after > before else 'fell'} from {old} to {new}{share and f' ({share})'}"


def percentage(before: float, after: float) -> str:
    """Empty where a share of the old level means nothing."""
    share = (after - before) / before if before > 0 and after >= 0 else math.inf
    if not 0.0005 <= abs(share) < 100:
        return ""
    return f"{share:+.1%}" if abs(share) < 0.1 else f"{share:+,.0%}"


def levels(given: Sequence[Level]) -> list[str]:
    """With four digits, or as many more as it takes to show their spread."""
    scalars = [level for level in given if not isinstance(level, Sequence)]
    digits = 4
    if scalars and 0 < (spread := max(scalars) - min(scalars)) < math.inf:
        digits = min(15, max(4, 2 + math.ceil(math.log10(max(map(abs, scalars)) / spread))))
    return [number(level, digits) for level in given]


def number(level: Level, digits: int = 4) -> str:
    if isinstance(level, Sequence):
        return f"({', '.join(number(channel, digits) for channel in level)})"
    return f"{level:,.0f}" if 10 ** (digits - 1) <= abs(level) < 1e15 else f"{level:,.{digits}g}"


def moment(seconds: float) -> str:
    """A Unix time as a date and time in UTC."""
    try:
        return (_EPOCH + timedelta(seconds=seconds)).isoformat(" ", "seconds").removesuffix("+00:00")
    except (OverflowError, ValueError):
        return f"{seconds:g}"


def span(seconds: float) -> str:
    for unit, length in _SPANS:
        if seconds >= 2 * length:
            return counted(round(seconds / length), unit)
    return "1 second" if f"{seconds:.2g}" == "1" else f"{seconds:.2g} seconds"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
