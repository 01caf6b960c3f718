"""Prometheus metrics. Workers keep them in files of one folder, so any worker reports them all."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest, multiprocess
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

points = Counter("lastchange_points_total", "Points accepted.")
skipped = Counter("lastchange_points_skipped_total", "Points skipped, by reason.", ["reason"])
events = Counter("lastchange_events_total", "Events committed, by type.", ["type"])
commits = Counter("lastchange_commits_total", "Commits to Redis. Requests that wait share one.")
conflicts = Counter("lastchange_conflicts_total", "Writes redone because another process wrote first.")
corrupt = Counter("lastchange_corrupt_loads_total", "Attempts to load a stream whose state is corrupt.")
requests = Counter("lastchange_requests_total", "Requests to /v1, by status.", ["status"])
latency = Histogram(
    "lastchange_request_seconds",
    "Time to the start of the reply for requests to /v1, by method.",
    ["method"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10),
)
subscribers = Gauge("lastchange_subscribers", "Open websocket and SSE feeds.", multiprocess_mode="livesum")
slow_subscribers = Counter("lastchange_slow_subscribers_total", "Subscribers closed for not reading.")
deliveries = Counter("lastchange_deliveries_total", "Attempts to send an alert.", ["receiver", "result"])
delivery_gaps = Counter(
    "lastchange_delivery_gaps_total", "Times that events left the log unsent.", ["receiver"]
)
polls = Counter("lastchange_query_polls_total", "Attempts to read a query's next steps.", ["query", "result"])
failing_queries = Gauge(
    "lastchange_query_failing",
    "1 while a query that is polled here fails.",
    ["query"],
    multiprocess_mode="livesum",
)
incidents = Counter("lastchange_incidents_total", "Incidents opened.")
incident_gaps = Counter("lastchange_incident_gaps_total", "Times that events left the log ungrouped.")

missing, late, duplicate = (skipped.labels(reason) for reason in ("missing", "late", "duplicate"))

# These are of the whole store, so every replica reports the same.
_CENSUS = {
    "streams": "Streams in the store.",
    "max_streams": "The most streams that this replica lets there be.",
    "streams_dropping": "Streams that have dropped points in the last 15 minutes.",
}


@dataclass(eq=False)
class _Fixed(Collector):
    gauge: GaugeMetricFamily

    def collect(self) -> list[GaugeMetricFamily]:
        return [self.gauge]


def run_folder() -> Path:
    """The temporary folder that the workers of one server share."""
    return Path(os.environ["PROMETHEUS_MULTIPROC_DIR"])


def exposition(census: Mapping[str, int]) -> bytes:
    """`census` has those of `_CENSUS` that are known just now."""
    # A worker that was killed could not take its subscribers off the gauge.
    for file in run_folder().glob("gauge_livesum_*.db"):
        try:
            os.kill(int(file.stem.rpartition("_")[2]), 0)
        except ProcessLookupError:
            file.unlink(missing_ok=True)
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    for name, number in census.items():
        registry.register(_Fixed(GaugeMetricFamily(f"lastchange_{name}", _CENSUS[name], number)))
    return generate_latest(registry)
