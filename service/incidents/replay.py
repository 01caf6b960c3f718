"""The incidents that the service would have made of some events, with the data's clock for its own."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from operator import itemgetter

from streaming_core.results import Event as EngineEvent

from .grouping import SETTLE_SECONDS, Event, Grouper
from .incident import SERVICE_FIELDS, Document, Incident
from .marks import Markers
from .options import Grouping

_at_time = itemgetter("at_time")


def named(
    events: Iterable[EngineEvent], stream: str, labels: Mapping[str, str], counter: bool = False
) -> Iterator[Event]:
    """A detector's events as a stream's."""
    return (asdict(event) | {"stream": stream, "labels": labels, "counter": counter} for event in events)


def replay(events: Iterable[Event], end: float, options: Grouping, timed: bool = True) -> list[Document]:
    """Oldest first, with all their changes. `end` is the time of the last point."""
    if not timed:  # the times only count points
        options = options.model_copy(update={"incident_window": 0.0, "normal_after": 0.0})
    grouper, past = Grouper(options), list[Incident]()

    def tick(now: float) -> None:
        past.extend(grouper.tick(now, dict.fromkeys(grouper.clocks(), now)))

    for now, together in itertools.groupby(sorted(events, key=_at_time), _at_time):
        tick(now)
        for event in together:
            grouper.take(event, now)
    tick(end + SETTLE_SECONDS)
    incidents = sorted([*past, *grouper.live.values()], key=lambda incident: incident.id)
    documents = (incident.document(Markers(), None, timed) for incident in incidents)
    return [{name: one[name] for name in one if name not in SERVICE_FIELDS} for one in documents]
