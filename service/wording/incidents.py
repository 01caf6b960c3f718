"""Incidents in plain words, for people."""

from collections.abc import Mapping
from typing import Any

from .changes import counted, happening, moment, span

_LABELS_NAMED = 3
_LEADERS = 5
_ENDINGS = {
    "ended": "back to normal",
    "retracted": "a false alarm: the changes did not last",
    "normal": "not back to what it was, but now taken as the new normal",
}


def summary(incident: Mapping[str, Any], unanimous: bool, dated: bool = True) -> str:
    """'200 streams changed at 02:22 UTC, all service=checkout, 40 seconds after deploy 41; …'."""
    lead, time = incident["changes"][0], incident["time"]
    place = f"at {moment(time)} UTC" if dated else f"at point {time:.0f}"
    cause = change_in_words(lead, dated)
    marker = [_after(incident["markers"][0], incident)] if incident["markers"] else []
    if incident["streams"] == 1:
        return ", ".join([cause, place, *marker])
    labels = [f"{name}={value}" for name, value in incident["labels"].items()][:_LABELS_NAMED]
    shared = [f"{'all' if unanimous else 'nearly all'} {' '.join(labels)}"] if labels else []
    opening = f"{counted(incident['streams'], 'stream')} changed {place}"
    return f"{', '.join([opening, *shared, *marker])}; likeliest cause: {cause}"


def change_in_words(change: Mapping[str, Any], dated: bool = True) -> str:
    rate = " (per second)" if change["counter"] else ""  # which its name would hide
    return f"{change['stream']}{rate} {happening(change, dated)}"


def leaders(incident: Mapping[str, Any]) -> list[str]:
    """A line for each leading change, and one that counts the rest."""
    changes = [change for change in incident["changes"][:_LEADERS] if change["status"] != "retracted"]
    lines = [f"{change_in_words(change)}, at {moment(change['time'])} UTC" for change in changes]
    rest = incident["streams"] - len({change["stream"] for change in changes})
    return lines + [f"and {counted(rest, 'more stream')}"] * (rest > 0 and bool(lines))


def ending(incident: Mapping[str, Any], dated: bool = True) -> str:
    """'back to normal after 12 minutes'."""
    words, length = _ENDINGS[incident["resolution"]], max(incident["end_time"] - incident["time"], 0)
    if incident["resolution"] != "ended" or not length:
        return words
    return f"{words} after {span(length) if dated else counted(round(length), 'point')}"


def _after(marker: Mapping[str, Any], incident: Mapping[str, Any]) -> str:
    times = incident["time"], incident["changes"][0]["time"]
    delay = next((time - marker["time"] for time in times if time - marker["time"] >= 1), None)
    return f"{span(delay)} after {marker['text']}" if delay else f"around {marker['text']}"
