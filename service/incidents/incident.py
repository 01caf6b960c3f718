"""One incident: which changes it takes, when it is over, and how it is shown."""

import math
import statistics
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from service.wording.incidents import summary

from .change import Change, Status
from .marks import Markers
from .options import Grouping
from .ranking import ranked

Document = dict[str, Any]

LISTED_CHANGES = 20
MOST_CHANGES = 50_000

_LONGEST_SPAN = 5  # windows; trouble that begins later than this is news again
_SHARED = 0.9
_MARKER_SECONDS = 1800.0  # a rollout takes a while to reach enough machines to show
# Times of the server's clock, and what only the service can know.
_OWN_FIELDS = ("opened_at", "updated_at", "acknowledged_at", "resolved_at", "revision", "muted")


class Incident:
    def __init__(self, id: int, group: dict[str, str], at_time: float, now: float, options: Grouping) -> None:
        self.id = id
        self.group = group
        self.at_time = at_time
        self.changes: dict[str, Change] = {}
        self.opened_at = self.updated_at = now  # `updated_at` is when a change last joined or ended
        self.acknowledged_at: float | None = None
        self.resolved_at: float | None = None
        self.is_normal = False  # it has stood for so long that it counts as the new normal
        self.revision = 0
        self.muted = False
        self.unsaved: set[str] = set()  # keys of changes
        self._options = options
        self._counts = Counter[tuple[bool, Status]]()  # by whether they are major
        self._spacing = 0.0
        self._first, self._last = math.inf, -math.inf  # the times of the changes that set its span
        self._told = at_time  # the newest of their `at_time`
        self._end = -math.inf

    @classmethod
    def restored(cls, document: Document, changes: Collection[Change], options: Grouping) -> "Incident":
        incident = cls(document["id"], document["group"], document["at_time"], 0.0, options)
        for change in sorted(changes, key=lambda change: change.at_time):
            incident.put(change, 0.0)
        for name in _OWN_FIELDS:
            setattr(incident, name, document[name])
        incident.is_normal = document["resolution"] == "normal"
        incident.unsaved.clear()
        return incident

    @property
    def window(self) -> float:
        return self._options.window(self._spacing)

    @property
    def is_over(self) -> bool:
        """Whether no change stands, of the major ones if it has any."""
        return not self._counts[self._has_major, "standing"]

    @property
    def _has_major(self) -> bool:
        return any(count for (is_major, _), count in self._counts.items() if is_major)

    def distance(self, change: Change) -> float | None:
        """How far a change lies from this incident's span; None if it belongs to another happening."""
        # The finer spacing decides, or one daily figure would gather all the trouble of its week.
        spacing = min(self._spacing or change.spacing, change.spacing or self._spacing)
        window, gap = self._options.window(spacing), max(self._first - change.time, change.time - self._last)
        if (
            gap > max(window, change.spacing)
            or max(self._last, change.time) - min(self._first, change.time) > _LONGEST_SPAN * self.window
            or change.at_time > self._told + self._options.patience(spacing)
            or (not change.is_major and change.at_time > self._told + window)
            or (self.is_over and change.time > self._end + spacing)
            or len(self.changes) >= MOST_CHANGES
        ):
            return None
        return max(gap, 0.0)

    def put(self, change: Change, now: float) -> None:
        """Add a change, or replace it with a later state of itself."""
        known = self.changes.get(change.key)
        if known:
            self._counts[known.is_major, known.status] -= 1
            told = {name: known.fields[name] for name in ("at_index", "at_time")}
            change = Change(change.fields | told) if change.at_time != known.at_time else change
        # Only major changes and those that opened it widen the span, so noise cannot keep it open.
        if change.is_major or change.at_time <= self.at_time:
            self._first, self._last = min(self._first, change.time), max(self._last, change.time)
            self._told = max(self._told, change.at_time)
            if not known:
                self._spacing = min(self._spacing or change.spacing, change.spacing or self._spacing)
        if not known or known.status != change.status:
            self.updated_at = now
        if change.fields["ended_time"] is not None:
            self._end = max(self._end, change.fields["ended_time"])
        self.changes[change.key] = change
        self._counts[change.is_major, change.status] += 1
        self.unsaved.add(change.key)

    def age(self, now: float, newest: Mapping[str, float]) -> float:
        """Of its newest change: by the data's clock, or by ours if that is more, as when points stop."""
        stream = next(iter(self.changes.values())).stream
        return max(now - self.updated_at, newest.get(stream, -math.inf) - self._told)

    def is_old(self, age: float) -> bool:
        return age >= self._options.patience(self._spacing)

    def end_spikes(self) -> None:
        """No event ends a spike: it was over almost as soon as it came."""
        for change in list(self.changes.values()):
            if change.status == "standing" and change.fields["aspect"] == "spike":
                self.put(change.ended(change.at_time), self.updated_at)

    def document(self, markers: Markers, most: int | None = LISTED_CHANGES, dated: bool = True) -> Document:
        changes = ranked(self.changes.values())
        counted = [change for change in changes if change.status != "retracted"] or changes
        labels = {change.stream: change.labels for change in counted}
        pairs = Counter(pair for own in labels.values() for pair in own.items())
        shared = {pair: count for pair, count in sorted(pairs.items()) if count >= _SHARED * len(labels)}
        times = [change.time for change in counted]
        # Up to the middle change, since a stray one may have come before the deploy that caused the rest.
        start, end = min(times) - max(_MARKER_SECONDS, self.window), statistics.median(times) + self._spacing
        document = {
            "id": self.id,
            "state": self._state(),
            "time": min(times),
            "at_time": self.at_time,
            "streams": len(labels),
            "labels": dict(shared.keys()),
            "group": self.group,
            "markers": markers.between(start, end, labels),
            **self._outcome(),
            **{name: getattr(self, name) for name in _OWN_FIELDS},
            "change_count": len(changes),
            "changes": [change.fields for change in changes[:most]],
        }
        unanimous = all(count == len(labels) for count in shared.values())
        return document | {"summary": summary(document, unanimous, dated)}

    def _state(self) -> str:
        if self.resolved_at is not None:
            return "resolved"
        return "open" if self.acknowledged_at is None else "acknowledged"

    def _outcome(self) -> Document:
        if self.resolved_at is None:
            return {"resolution": None, "end_time": None}
        if not self.is_over:
            return {"resolution": "normal", "end_time": self._told + self._options.patience(self._spacing)}
        resolution = "ended" if self._counts[self._has_major, "ended"] else "retracted"
        return {"resolution": resolution, "end_time": self._end}
