"""CloudWatch metrics and seasonal series from the Numenta Anomaly Benchmark."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.alerts.data import Series, load
from benchmarks.alerts.events import Finder, alerts, major_alerts
from benchmarks.alerts.trials import listed, mark
from benchmarks.report import table

WITHIN = 5  # rows
# The rows of the steps (model-labelled), and the most major alerts allowed.
CLOUDWATCH = {
    "rds_cpu_utilization_e47b3b": ([946, 2585, 3593], 6),
    "ec2_cpu_utilization_825cc2": ([1767, 1897], 8),
    "ec2_cpu_utilization_5f5533": ([2925], 4),
    "ec2_cpu_utilization_24ae8d": ([], 1),
    "ec2_network_in_257a54": ([], 6),
    "elb_request_count_8c0756": ([], 6),
    "ec2_cpu_utilization_77c1ca": ([], 10),
    "ec2_disk_write_bytes_1ef3de": ([], 6),
}
JUMP = [("up", 2988), ("down", 3096)]
TAXI_MOST = 25
# Thanksgiving, Christmas and a snowstorm, each from its eve: the first day, and the day after the last.
TAXI_DAYS = [("2014-11-26", "2014-11-29"), ("2014-12-24", "2014-12-27"), ("2015-01-26", "2015-01-28")]


def cloudwatch_result(find: Finder, series: Series) -> tuple[str, bool]:
    """The steps found and the major alerts, and whether both are as they should be."""
    steps, most = CLOUDWATCH[series.name]
    events = find(series.values, series.times, {})
    rows = [event.index for event in events if event.type in ("detected", "moved")]
    found = sum(any(abs(row - step) <= WITHIN for row in rows) for step in steps)
    majors = major_alerts(events)
    return f"{found}; {len(majors)}", found == len(steps) and len(majors) <= most


def seasonal_result(find: Finder, series: Series, is_told: bool) -> tuple[str, bool]:
    """What was raised and whether that is right, when the season is told or is left to be found."""
    is_taxi = series.name == "nyc_taxi"
    events = find(series.values, series.times, {"season": "1w" if is_taxi else "1d"} if is_told else {})
    if is_taxi:
        times = np.array([series.times[event.at_index] for event in major_alerts(events)])
        spans = np.array(TAXI_DAYS, "datetime64[s]").astype(float)
        found = sum(((start <= times) & (times < end)).any() for start, end in spans)
        return f"{len(times)} major, {found} of 3 days", len(times) <= TAXI_MOST and found == len(spans)
    learning = 0 if is_told else 3 * 288  # three days
    raised = [event for event in alerts(events) if event.at_index >= learning]
    wanted = JUMP if series.name == "art_daily_jumpsup" else []
    has_all = all(
        any(e.direction == way and abs(e.index - row) <= WITHIN for e in raised) for way, row in wanted
    )
    return listed(raised), has_all and all(
        wanted and JUMP[0][1] - WITHIN <= e.index <= JUMP[1][1] + 24 for e in raised
    )


def _name(series: Series) -> str:
    return series.name + " (set aside)" * series.is_set_aside


def report_cloudwatch(finders: dict[str, Finder], set_aside: bool) -> None:
    def rows() -> Iterator[list[Any]]:
        for series in load("cloudwatch", set_aside):
            steps, most = CLOUDWATCH[series.name]
            own, *others = (cloudwatch_result(find, series) for find in finders.values())
            yield [_name(series), f"{len(steps)}; {most}", mark(*own), *(text for text, _ in others)]

    table("CloudWatch: steps found, and major alerts", ["series", "target", *finders], rows())


def report_seasonal(find: Finder, set_aside: bool) -> None:
    rows = (
        [_name(series), *(mark(*seasonal_result(find, series, is_told)) for is_told in (True, False))]
        for series in load("seasonal", set_aside)
    )
    table("Seasonal series", ["series", "with `season`", "without"], rows)
