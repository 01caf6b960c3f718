"""Events, levels and times in plain words, for people."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPANS = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))
_USUAL = {
    "hourly": "the usual for this minute of the hour",
    "daily": "the usual for this hour",
    "weekdays": "the usual for this hour",
    "weekly": "the usual for this hour of the week",
    "period": "the usual for this point of its cycle",
}
_VERBS = {"level": ("fell", "rose"), "spike": ("plunged", "spiked")}
_NEXT_TO_NOTHING = 0.1  # a slope under this share of the other side's is called flat
_STUCK = 0.01  # and a spread under this share of the earlier one is called none

Level = float | Sequence[float]


def describe(event: Mapping[str, Any], dated: bool = True) -> str:
    """'rose from 16 to 28 (+75%) at 2014-04-22 11:27:00 UTC, 3× its usual swing; seen 15 minutes later'.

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
    change = f"{what(event, dated)} at {place}{_how_unusual(event)}"
    if kind != "detected":
        return change
    points = event["at_index"] - event["index"]
    seconds = event["at_time"] - event["time"]  # none where the points share one arrival time
    delay = span(seconds) if dated and seconds else counted(points, "point")
    return f"{change}; seen {delay} later"


def happening(event: Mapping[str, Any], dated: bool = True) -> str:
    """'fell 31% below the usual for this hour (690 against 1,000), 3× its usual swing'."""
    return what(event, dated) + _how_unusual(event)


def what(event: Mapping[str, Any], dated: bool = True) -> str:
    """What a change did, with no word on when or on how unusual that is."""
    before, after, aspect = event["before"], event["after"], event.get("aspect", "level")
    usual, is_back = _USUAL.get(event.get("cycle") or ""), event.get("ends") is not None
    if aspect == "trend" and None not in (before.get("slope"), after.get("slope")):
        words = _turn(before["slope"], after["slope"], *_pace(event, dated))
    elif aspect == "spread" and None not in (before.get("spread"), after.get("spread")):
        words = _unrest(before["spread"], after["spread"], after["level"])
    elif usual and is_back:
        return f"went back to {usual}"
    elif usual:
        words = _departure(before["level"], after["level"], usual, aspect)
    else:
        words = movement(before["level"], after["level"], aspect)
    return f"went back to normal: {words}" if is_back else words


def _how_unusual(event: Mapping[str, Any]) -> str:
    if event.get("ends") is not None:
        return ""
    rarity, minor = event.get("rarity"), " (minor)" if event.get("severity") == "minor" else ""
    if rarity is None:
        return minor and ", minor"
    if rarity < 1:
        return f", within its usual swing{minor}"
    return f", {_multiple(rarity)} its usual swing{minor}"


def _multiple(ratio: float) -> str:
    return "over 1,000×" if ratio > 1000 else f"{round(ratio, 1 if ratio < 10 else None):,g}×"


def movement(before: Level, after: Level, aspect: str = "level") -> str:
    old, new = levels([before, after])
    if isinstance(before, Sequence) or isinstance(after, Sequence):
        return f"went from {old} to {new}"
    if old == new:
        return f"changed around {new}"
    share = percentage(before, after)
    return f"{_verb(aspect, after > before)} from {old} to {new}{share and f' ({share})'}"


def _verb(aspect: str, is_up: bool) -> str:
    return _VERBS.get(aspect, _VERBS["level"])[is_up]


def _departure(expected: Level, seen: Level, usual: str, aspect: str) -> str:
    old, new = levels([expected, seen])
    if isinstance(expected, Sequence) or isinstance(seen, Sequence) or old == new:
        return f"left {usual} ({new} against {old})"
    share, side = percentage(expected, seen)[1:], "above" if seen > expected else "below"
    return f"{_verb(aspect, seen > expected)} {share and f'{share} '}{side} {usual} ({new} against {old})"


def _pace(event: Mapping[str, Any], dated: bool) -> tuple[float, str]:
    """A stretch of time that suits the spacing of the points, in which to give a slope."""
    points = event["at_index"] - event["index"]
    spacing = (event["at_time"] - event["time"]) / points if points else 1
    if not dated:
        return spacing or 1, "a point"
    return (60, "a minute") if spacing < 10 else (3600, "an hour") if spacing < 3600 else (86_400, "a day")


def _turn(before: Level, after: Level, stretch: float, per: str) -> str:
    if isinstance(before, Sequence) or isinstance(after, Sequence):
        old, new = (number([stretch * slope for slope in _channels(side)], 3) for side in (before, after))
        return f"changed its trend from {old} to {new} {per}"
    old, new = (f"{number(abs(slope) * stretch, 3)} {per}" for slope in (before, after))
    was, now = ("climbing" if slope > 0 else "falling" for slope in (before, after))
    if abs(before) < _NEXT_TO_NOTHING * abs(after):
        return f"started {now} by {new}"
    if abs(after) <= _NEXT_TO_NOTHING * abs(before):
        return f"levelled off after {was} by {old}"
    if was != now:
        return f"turned from {was} by {old} to {now} by {new}"
    return f"started {now} {'faster' if abs(after) > abs(before) else 'more slowly'} (from {old} to {new})"


def _channels(level: Level) -> Sequence[float]:
    return level if isinstance(level, Sequence) else [level]


def _unrest(before: Level, after: Level, level: Level) -> str:
    spreads = f"from ±{number(before, 3)} to ±{number(after, 3)}"
    if isinstance(before, Sequence) or isinstance(after, Sequence):
        return f"changed its spread {spreads}"
    if after <= _STUCK * before:
        return f"stopped varying and stuck at {number(level)}"
    return f"became {'noisier' if after > before else 'steadier'} ({spreads})"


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
