"""Incidents as `lastchange replay` makes them: what they catch, and which stream they name first."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from benchmarks.alerts import pages
from benchmarks.alerts.data import Series, load, thirds
from benchmarks.alerts.events import Finder
from benchmarks.alerts.faults import KINDS, Fault, fault
from benchmarks.report import table
from service.incidents.options import Grouping
from service.incidents.replay import named, replay
from streaming_core.arrays import F64

TARGETS = {"omi": "0.80 at 1.2", "machine": "0.55 at 2.2"}
NOTICE = 120  # seconds after a fault's start, within which a change of it must be told

Incident = dict[str, Any]


def replayed(find: Finder, series: Mapping[str, F64], times: F64) -> list[Incident]:
    events = (event for name, values in series.items() for event in named(find(values, times, {}), name, {}))
    return replay(events, times[-1], Grouping())


def server_score(server: Series, incidents: list[Incident]) -> tuple[pages.Score, list[bool]]:
    """An alert is a change joining an incident.

    The list says of each labelled incident that is caught whether the first to catch it is led by one of its
    metrics.
    """
    # A minor change that waited for company alerts only once its incident opens.
    alerts = sorted(
        (int(np.searchsorted(server.times, max(change["at_time"], one["at_time"]))), number)
        for number, one in enumerate(incidents)
        for change in one["changes"]
    )
    led_rightly = []
    for labelled in server.incidents:
        first = next((number for row, number in alerts if pages.catches(row, labelled)), None)
        if first is not None and labelled.metrics:
            led_rightly.append(incidents[first]["changes"][0]["stream"] in labelled.metrics)
    return pages.score(server, (row for row, _ in alerts)), led_rightly


def report_servers(find: Finder, set_aside: bool) -> None:
    rows = []
    for name, target in TARGETS.items():
        servers, results = load(name, set_aside), {}
        for server in servers:
            series = dict(zip(server.metrics, server.values.T, strict=True))
            results[server.name] = server_score(server, replayed(find, series, server.times))
        for third, members in thirds(servers).items():
            scores, led = zip(*(results[server.name] for server in members), strict=True)
            rows.append(
                [name, third, target, pages.pooled(scores), _share(one for own in led for one in own)]
            )
    title = "Incidents on servers: share caught, at false pages a day; and share led by a labelled metric"
    table(title, ["set", "series", "target", "caught", "led rightly (target 0.80)"], rows)


def culprit_rank(injected: Fault, incidents: Iterable[Incident]) -> float:
    """The faulty service's place among the services of the fault's largest incident, from 1."""

    def told(incident: Incident) -> int:
        return sum(0 <= change["at_time"] - injected.start <= NOTICE for change in incident["changes"])

    changes = max(filter(told, incidents), key=told, default={"changes": []})["changes"]
    services = list(dict.fromkeys(change["stream"].partition("_")[0] for change in changes))
    return services.index(injected.service) + 1 if injected.service in services else np.inf


def report_faults(find: Finder, seeds: range) -> None:
    ranks: dict[str, list[float]] = {kind: [] for kind in KINDS}
    for injected in map(fault, seeds):
        ranks[injected.kind].append(culprit_rank(injected, replayed(find, injected.series, injected.times)))
    ranks["all"] = [rank for own in ranks.values() for rank in own]
    rows = ([kind, *(_share(rank <= top for rank in own) for top in (1, 3))] for kind, own in ranks.items())
    title = "Made-up faults in a service graph, with five minutes of history: the faulty service's rank"
    table(title, ["fault", "first", "in the first three"], rows)


def _share(verdicts: Iterable[bool]) -> str:
    counted = list(verdicts)
    return f"{sum(counted) / max(len(counted), 1):.2f} of {len(counted)}"
