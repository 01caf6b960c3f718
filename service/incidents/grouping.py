"""From events to incidents. Free of I/O and of clocks: the caller gives the time.

Which changes belong together depends on the data's times alone. `now` only decides when an end is announced.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from .change import Change, key_of
from .incident import Incident, Span
from .marks import Mutes
from .minors import Group, Minors, is_unusual
from .options import Grouping

Event = Mapping[str, Any]

MOST_LIVE = 1000  # incidents
MOST_LIVE_CHANGES = 100_000

_MOST_STEPS = 100  # between a change and its return, that are looked up
SETTLE_SECONDS = 2.0  # an end waits for siblings that are still on their way
_LINGER_SECONDS = 600.0  # and a sender that catches up one stream at a time still finds the incident


class Grouper:
    def __init__(self, options: Grouping, last_id: int = 0) -> None:
        self.live: dict[int, Incident] = {}  # those that may still change, oldest first
        self.minors = Minors()
        self.mutes = Mutes()
        self._options = options
        self._last_id = last_id
        self._homes: dict[str, Incident] = {}  # by the key of a change
        self._returns: dict[str, set[str]] = {}  # the key of each return, and of the changes that it ended
        self._groups: dict[Group, list[Incident]] = {}

    def restore(self, incidents: Iterable[Incident], minors: Mapping[str, Change | None]) -> None:
        for incident in incidents:
            self._admit(incident)
            for key, change in incident.changes.items():
                self._homes[key] = incident
                if change.fields["ended_by"] is not None:
                    self._returns.setdefault(key_of(change.stream, change.fields["ended_by"]), set()).add(key)
        for key, minor in sorted(minors.items(), key=lambda pair: pair[1].at_time if pair[1] else 0):
            if minor:
                self.minors.add(self._group_of(minor.labels), minor)
            else:
                self.minors.add_key(key)
        self.minors.unsaved.clear()

    def take(self, event: Event, now: float) -> None:
        """One event, which was made at `now`. Each stream's must come in order."""
        if event["change"] is None or event.get("backfill"):
            return
        key, kind = key_of(event["stream"], event["change"]), event["type"]
        if kind == "detected":  # a stream that is created again reuses ids
            self._homes.pop(key, None)
            self._returns.pop(key, None)
        if kind == "retracted":
            self._retract(key, event, now)
        elif event.get("ends") is not None:
            if kind != "final":
                self._end(key, event, now)
        elif home := self._homes.get(key):
            home.put(home.changes[key].moved(event), now)
            if home.changes[key].is_major:
                self.minors.discard(key)
        elif kind == "final":
            if not self.minors.get(key):  # it cannot grow, and only an unusual one can find company
                self.minors.discard(key)
        elif kind == "detected" or key in self.minors:  # else it is history, or was told long ago
            self._place(Change(event), now)

    def tick(self, now: float, newest: Mapping[str, float]) -> list[Incident]:
        """Resolve what is over, and open again what is not. Returns the incidents that have left `live`.

        `newest` has the times of the newest points, for those of `clocks` that are known.
        """
        retired = []
        for incident in list(self.live.values()):
            age = incident.age(now, newest)
            if age >= incident.window and incident.resolved_at is None:
                incident.end_spikes()
            crowded = len(self.live) > MOST_LIVE or len(self._homes) > MOST_LIVE_CHANGES
            incident.span.is_old |= crowded or age >= incident.patience
            quiet = now - incident.updated_at
            if not (incident.span.is_old or incident.is_over):
                incident.resolved_at = None
            elif incident.resolved_at is None and (crowded or quiet >= SETTLE_SECONDS):
                incident.resolved_at = now
            if crowded or (incident.span.is_old and quiet >= _LINGER_SECONDS):
                retired.append(self._retire(incident))
        return retired

    def clocks(self) -> set[str]:
        """The streams whose points tell how old the live incidents are."""
        return {incident.span.clock for incident in self.live.values()}

    def _place(self, change: Change, now: float) -> None:
        self.minors.discard(change.key)
        if self.mutes.cover(change.stream, change.time, now):
            return
        group = self._group_of(change.labels)
        if not change.is_major:
            self.minors.add(group, change)
            if not is_unusual(change):
                return
        if home := self._nearest(group, change):
            self._join(home, change, now)
        elif change.is_major:
            self._open(group, [change], change.at_time, now)
        elif burst := self.minors.burst(group, change, self._homes):
            self._open(group, burst, max(minor.at_time for minor in burst), now)

    def _nearest(self, group: Group, change: Change) -> Incident | None:
        """Of two as near, the newer."""
        distances = ((incident.distance(change), -incident.id) for incident in self._groups.get(group, ()))
        nearest = min(((distance, id) for distance, id in distances if distance is not None), default=None)
        return nearest and self.live[-nearest[1]]

    def _open(self, group: Group, changes: list[Change], at_time: float, now: float) -> None:
        self._last_id += 1
        labels = {name: value for name, value in zip(self._options.group_by, group, strict=True) if value}
        incident = Incident(self._last_id, labels, at_time, now, self._options, Span.of(changes[0]))
        self._admit(incident)
        for change in changes:
            self._join(incident, change, now)
        time = changes[0].time
        for minor in self.minors.between(group, time - incident.window, time + incident.window):
            if minor.key not in self._homes and incident.distance(minor) is not None:
                self._join(incident, minor, now)

    def _join(self, incident: Incident, change: Change, now: float) -> None:
        incident.put(change, now)
        self._homes[change.key] = incident

    def _end(self, key: str, event: Event, now: float) -> None:
        """A return ends the change that it names, and the steps since. It is no trouble itself."""
        self.minors.discard(key)
        first = max(event["ends"], event["change"] - _MOST_STEPS)
        for change in {event["ends"], *range(first, event["change"] + 1)}:
            over = key_of(event["stream"], change)
            if (home := self._homes.get(over)) and _is_ended(home.changes[over], event):
                home.put(home.changes[over].ended(event["time"], event["change"]), now)
                self._returns.setdefault(key, set()).add(over)
            elif not home and (minor := self.minors.get(over)) and _is_ended(minor, event):
                self.minors.add(self._group_of(minor.labels), minor.ended(event["time"]))

    def _retract(self, key: str, event: Event, now: float) -> None:
        self.minors.discard(key)
        for ended in self._returns.pop(key, ()):
            if (home := self._homes.get(ended)) and home.changes[ended].status == "ended":
                home.put(home.changes[ended].standing(), now)
        if home := self._homes.get(key):
            home.put(home.changes[key].retracted(event["at_time"]), now)

    def _admit(self, incident: Incident) -> None:
        self.live[incident.id] = incident
        self._groups.setdefault(self._group_of(incident.group), []).append(incident)

    def _retire(self, incident: Incident) -> Incident:
        del self.live[incident.id]
        group = self._group_of(incident.group)
        self._groups[group].remove(incident)
        if not self._groups[group]:
            del self._groups[group]
        for key, change in incident.changes.items():
            if self._homes.get(key) is incident:
                del self._homes[key]
            if change.fields["ended_by"] is not None:
                back = key_of(change.stream, change.fields["ended_by"])
                self._returns.get(back, set()).discard(key)
                if not self._returns.get(back):
                    self._returns.pop(back, None)
        return incident

    def _group_of(self, labels: Mapping[str, str]) -> Group:
        return tuple(labels.get(name, "") for name in self._options.group_by)


def _is_ended(change: Change, by: Event) -> bool:
    is_named = change.fields["change"] == by["ends"]
    return change.status == "standing" and (is_named or change.fields["aspect"] == by.get("aspect", "level"))
