"""Labelled incidents that major alerts catch, and the false pages that they cost."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from benchmarks.alerts.data import Incident, Series, load, thirds
from benchmarks.alerts.events import Finder, major_alerts
from benchmarks.alerts.shapes import DAY
from benchmarks.report import table

EARLY, LATE = 1, 10  # rows around an incident in which an alert still catches it
QUIET_AFTER_A_PAGE = 1800  # seconds
TARGETS = {"omi": "beat the band", "machine": "beat the band", "services": "0.68 at 0.15"}


class Score(NamedTuple):
    caught: int
    incidents: int
    false_pages: int
    days: float

    def __str__(self) -> str:
        return f"{self.caught / self.incidents:.2f} at {self.false_pages / self.days:.2f}"


def catches(row: int, incident: Incident) -> bool:
    return incident.start - EARLY <= row < incident.end + LATE


def score(series: Series, alert_rows: Iterable[int]) -> Score:
    """For the rows at which alerts were raised, on any of the series' metrics."""
    rows = sorted({row for row in alert_rows if row >= series.scored_from})
    caught = sum(any(catches(row, incident) for row in rows) for incident in series.incidents)
    pages, quiet_until = 0, -np.inf
    for row in rows:
        if series.times[row] >= quiet_until and not any(catches(row, own) for own in series.incidents):
            pages, quiet_until = pages + 1, series.times[row] + QUIET_AFTER_A_PAGE
    return Score(
        caught, len(series.incidents), pages, (series.times[-1] - series.times[series.scored_from]) / DAY
    )


def pooled(scores: Iterable[Score]) -> Score:
    return Score(*map(sum, zip(*scores, strict=True)))


def major_rows(find: Finder, series: Series) -> list[int]:
    columns = series.values.T if series.metrics else [series.values]
    return [event.at_index for values in columns for event in major_alerts(find(values, series.times, {}))]


def report(name: str, finders: dict[str, Finder], set_aside: bool) -> None:
    series = load(name, set_aside)
    scores = [{own.name: score(own, major_rows(find, own)) for own in series} for find in finders.values()]
    rows = (
        [third, TARGETS[name], *(pooled(of[own.name] for own in members) for of in scores)]
        for third, members in thirds(series).items()
    )
    title = f"{name}: share of incidents caught by major alerts, at false pages a day"
    table(title, ["series", "target", *finders], rows)
