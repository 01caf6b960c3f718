"""One incident: which changes it takes, when it is over, and how it is shown."""

import math
import statistics
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from service.wording.incidents import summary

from .change import Change, Status
from .marks import Markers
from .options import Grouping
from .ranking import ranked, weight

Document = dict[str, Any]

LISTED_CHANGES = 20
MOST_CHANGES = 50_000

_LONGEST_SPAN = 5  # windows; trouble that begins later than this is news again
# After its first window, so does a change that outweighs all before it by this much.
_GRAVER, _MILD = 2.0, 3.0
_FADING = 0.25  # what is left of an earlier weight after each window
_SHARED = 0.9
_MARKER_SECONDS = 1800.0  # a rollout takes a while to reach enough machines to show
# Times of the server's clock, and what only the service can know.
SERVICE_FIELDS = ("opened_at", "updated_at", "acknowledged_at", "resolved_at", "revision", "muted")


@dataclass(slots=True)
class Span:
    """Where an incident lies, by the data's clock. Only major changes and those that opened it widen it."""

    clock: str  # the stream whose points tell its age
    spacing: float  # the finest; 0 if unknown
    first: float
    last: float
    told: float  # the newest `at_time`
    end: float  # of the change that ended last
    gravest: float = 0.0  # the greatest weight of a lasting change, of late
    gravest_time: float = 0.0
    is_old: bool = False  # so that what still stands is the new normal

    @classmethod
    def of(cls, change: Change) -> "Span":
        return cls(change.stream, change.spacing, change.time, change.time, change.at_time, change.time)

    def finest(self, change: Change) -> float:
        return min(self.spacing or change.spacing, change.spacing or self.spacing)

    def gravest_at(self, time: float, window: float) -> float:
        """It fades, or one early freak would let the incident swallow all that comes after."""
        return float(self.gravest * _FADING ** (max(time - self.gravest_time, 0) / (window or 1)))

    def widen(self, change: Change, window: float) -> None:
        self.first, self.last = min(self.first, change.time), max(self.last, change.time)
        self.spacing, self.told = self.finest(change), max(self.told, change.at_time)
        if change.lasts and (own := weight(change)) >= self.gravest_at(change.time, window):
            self.gravest, self.gravest_time = own, change.time


class Incident:
    def __init__(
        self, id: int, group: dict[str, str], at_time: float, now: float, options: Grouping, span: Span
    ) -> None:
        self.id = id
        self.group = group
        self.at_time = at_time
        self.span = span
        self.changes: dict[str, Change] = {}
        self.opened_at = self.updated_at = now  # `updated_at` is when a change last joined or ended
        self.acknowledged_at: float | None = None
        self.resolved_at: float | None = None
        self.revision = 0
        self.muted = False
        self.unsaved: set[str] = set()  # keys of changes
        self._options = options
        self._counts = Counter[tuple[bool, Status]]()  # by whether they are major

    @classmethod
    def restored(
        cls, document: Document, span: Span, changes: Collection[Change], options: Grouping
    ) -> "Incident":
        incident = cls(document["id"], document["group"], document["at_time"], 0.0, options, span)
        incident.changes = {change.key: change for change in changes}
        incident._counts.update((change.is_major, change.status) for change in changes)
        for name in SERVICE_FIELDS:
            setattr(incident, name, document[name])
        return incident

    @property
    def window(self) -> float:
        return self._options.window(self.span.spacing)

    @property
    def patience(self) -> float:
        return self._options.patience(self.span.spacing)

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
        span, spacing = self.span, self.span.finest(change)
        window, patience = self._options.window(spacing), self._options.patience(spacing)
        gap = max(span.first - change.time, change.time - span.last, 0.0)
        length = max(span.last, change.time) - min(span.first, change.time)
        is_near = gap <= max(window, change.spacing) and length <= _LONGEST_SPAN * self.window
        is_timely = change.at_time <= span.told + (patience if change.is_major else window)
        is_after_the_end = self.is_over and change.time > span.end + spacing
        is_news = is_after_the_end or (change.time > span.first + window and self._is_graver(change))
        return gap if is_near and is_timely and not is_news and len(self.changes) < MOST_CHANGES else None

    def _is_graver(self, change: Change) -> bool:
        gravest = max(self.span.gravest_at(change.time, self.window), _MILD)
        return change.is_major and change.lasts and weight(change) > _GRAVER * gravest

    def put(self, change: Change, now: float) -> None:
        """Add a change, or replace it with a later state of itself."""
        known = self.changes.get(change.key)
        if known:
            self._counts[known.is_major, known.status] -= 1
        if change.is_major or change.at_time <= self.at_time:
            self.span.widen(change, self.window)
        if not known or known.status != change.status:
            self.updated_at = now
        if change.fields["ended_time"] is not None:
            self.span.end = max(self.span.end, change.fields["ended_time"])
        self.changes[change.key] = change
        self._counts[change.is_major, change.status] += 1
        self.unsaved.add(change.key)

    def age(self, now: float, newest: Mapping[str, float]) -> float:
        """Of its newest change: by the data's clock, or by ours if that is more, as when points stop."""
        return max(now - self.updated_at, newest.get(self.span.clock, -math.inf) - self.span.told)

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
        end = statistics.median(times) + self.span.spacing
        start = min(times) - max(_MARKER_SECONDS, self.window)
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
            **{name: getattr(self, name) for name in SERVICE_FIELDS},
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
            return {"resolution": "normal", "end_time": self.span.told + self.patience}
        resolution = "ended" if self._counts[self._has_major, "ended"] else "retracted"
        return {"resolution": resolution, "end_time": self.span.end}
