"""What is scored, and the ways of reading its events."""

from collections.abc import Callable
from typing import Any

from streaming_core import Detector, Partition, partition
from streaming_core.arrays import F64

Finder = Callable[[F64, F64 | None, dict[str, Any]], list[Any]]
WholeFinder = Callable[[F64, F64 | None, dict[str, Any]], Partition]


def live(values: F64, times: F64 | None, settings: dict[str, Any]) -> list[Any]:
    return Detector(**settings).update(values, times)


def whole(values: F64, times: F64 | None, settings: dict[str, Any]) -> Partition:
    return partition(values, times, **settings)


def alerts(events: list[Any]) -> list[Any]:
    """Every change as it was first told, minor ones and recoveries too."""
    return [event for event in events if event.type == "detected"]


def major_alerts(events: list[Any]) -> list[Any]:
    """Each change's first `detected` or `moved` that is major and ends no other change."""
    first: dict[int, Any] = {}
    for event in events:
        if event.type in ("detected", "moved") and event.severity == "major" and event.ends is None:
            first.setdefault(event.change, event)
    return list(first.values())


def standing(events: list[Any]) -> list[Any]:
    """The last word on each change that was not retracted, spikes aside."""
    last = {event.change: event for event in events}
    return [event for event in last.values() if event.type != "retracted" and event.aspect != "spike"]
