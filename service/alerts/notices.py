"""When a receiver hears of an incident: after a wait for siblings, seldom as it grows, and at its end."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Phase = Literal["opened", "updated", "resolved", "repeated"]

_LONGEST_WAIT = 3  # times the receiver's `wait`, while siblings keep coming
_GROWTH = 2  # an update needs this many times the streams that were last told of
_UPDATE_SECONDS = 300.0
_REVIEW_SECONDS = 30.0  # a mute may have run out, or Alertmanager have restarted


@dataclass(slots=True)
class Account:
    """What one receiver has been told of one incident."""

    id: str  # of the message that began the account
    due: float = 0.0  # of the next review
    waiting_since: float | None = None
    streams_seen: int = 0
    streams_told: int = 0
    first_told: float = 0.0
    last_told: float = 0.0
    notices: int = 0
    labels: dict[str, str] = field(default_factory=dict)  # as first told
    is_closed: bool = False

    def hear(self, incident: Mapping[str, Any], now: float, wait: float) -> None:
        """Bring the next review forward for a message about the incident."""
        if self.is_closed and incident["state"] != "resolved":  # it has opened again
            self.is_closed, self.streams_seen, self.streams_told = False, 0, 0
        if self.streams_told:
            self.due = now if incident["state"] == "resolved" else min(self.due, now + wait)
        elif incident["streams"] > self.streams_seen:
            self.waiting_since = self.waiting_since or now
            self.due = min(now + wait, self.waiting_since + _LONGEST_WAIT * wait)
        else:
            self.due = min(self.due, now + wait)
        self.streams_seen = max(self.streams_seen, incident["streams"])

    def review(self, incident: Mapping[str, Any], streams: int, now: float) -> Phase | None:
        """The notice that is due. `streams` counts those that the receiver takes and no one has muted."""
        self.due, self.waiting_since = now + _REVIEW_SECONDS, None
        state = incident["state"]
        if self.is_closed:
            return "repeated" if state == "resolved" else None
        if state == "resolved":
            self.is_closed = True
            # One that was over within the wait is still told, unless it was a false alarm.
            is_news = streams and incident["resolution"] != "retracted"
            return "resolved" if self.streams_told or is_news else None
        if not self.streams_told:
            return "opened" if streams and state == "open" else None
        has_grown = streams >= _GROWTH * self.streams_told and now >= self.last_told + _UPDATE_SECONDS
        return "updated" if has_grown and state == "open" else "repeated"

    def record(self, phase: Phase, incident: Mapping[str, Any], streams: int, now: float) -> None:
        """A notice is about to be sent."""
        if not self.notices:
            self.first_told, self.labels = now, incident["group"] | incident["labels"]
        if phase != "repeated":
            self.notices += 1
            self.last_told = now
        if phase in ("opened", "updated"):
            self.streams_told = streams
