"""The real, labelled series in ../shared/data, which is read in place.

A third of each set is set aside. No rule is tuned on it, so it shows how the rules carry over.
"""

import csv
import gzip
import json
import os
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.alerts.shapes import MONDAY
from streaming_core.arrays import F64

DATA = Path(os.environ.get("LASTCHANGE_DATA") or Path(__file__).parents[3] / "shared" / "data")
LOST_PACKET = 1000.0  # ms, for a round trip that never ended


@dataclass
class Incident:
    start: int
    end: int
    metrics: list[str] = field(default_factory=list)


@dataclass
class Series:
    """One file. A server's values have a column for each of its `metrics`."""

    name: str
    is_set_aside: bool
    values: F64
    times: F64 | None
    incidents: list[Incident] = field(default_factory=list)
    labellings: list[list[int]] = field(default_factory=list)  # change points, by each who labelled them
    metrics: list[str] = field(default_factory=list)
    scored_from: int = 0


def load(name: str, set_aside: bool = False) -> list[Series]:
    """One of `SETS`, without its set-aside third unless that is asked for."""
    pattern, read = SETS[name]
    paths = sorted(path for path in DATA.glob(pattern) if path.stem != "annotations")
    return [read(path, place % 3 == 2) for place, path in enumerate(paths) if set_aside or place % 3 != 2]


def thirds(series: list[Series]) -> dict[str, list[Series]]:
    """The groups that are reported apart."""
    aside = [own for own in series if own.is_set_aside]
    tuned = {"tuned on": [own for own in series if not own.is_set_aside]}
    return tuned | ({"set aside": aside, "all": series} if aside else {})


def _name(path: Path) -> str:
    return path.name.partition(".")[0]


def _rows(path: Path, delimiter: str = ",") -> list[list[str]]:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return list(csv.reader(file, delimiter=delimiter))[1:]


def _seconds(dates: list[str]) -> F64:
    return np.array([date.removesuffix("Z") for date in dates], "datetime64[s]").astype(float)


@cache
def _server(path: Path, is_set_aside: bool) -> Series:
    with gzip.open(path, "rt") as file:
        metrics, table = file.readline().strip().split(",")[1:], np.loadtxt(file, delimiter=",")
    labels = [row for row in _rows(path.with_name("incidents.csv")) if row[0] == _name(path)]
    incidents = [Incident(int(start), int(end), names.split()) for _, _, start, end, names in labels]
    values, times = np.asfortranarray(table[:, 1:]), table[:, 0].copy()
    return Series(_name(path), is_set_aside, values, times, incidents, [], metrics, int(labels[0][1]))


@cache
def _service(path: Path, is_set_aside: bool) -> Series:
    dates, values, labels = zip(
        *sorted((row for row in _rows(path) if row[1]), key=lambda row: row[0]), strict=True
    )
    edges = np.flatnonzero(np.diff(np.array(labels, float), prepend=0, append=0)).reshape(-1, 2)
    incidents = [Incident(start, end) for start, end in edges.tolist()]
    return Series(_name(path), is_set_aside, np.array(values, float), _seconds(list(dates)), incidents)


@cache
def _latency(path: Path, is_set_aside: bool) -> Series:
    trips, is_change = np.array([row[1:3] for row in _rows(path, ";")], float).T
    values, times = np.where(trips > 0, trips, LOST_PACKET), MONDAY + 240.0 * np.arange(len(trips))
    return Series(_name(path), is_set_aside, values, times, labellings=[np.flatnonzero(is_change).tolist()])


@cache
def _numenta(path: Path, is_set_aside: bool) -> Series:
    dates, values = zip(*_rows(path), strict=True)
    return Series(_name(path), is_set_aside, np.array(values, float), _seconds(list(dates)))


@cache
def _turing(path: Path, is_set_aside: bool) -> Series:
    channels = np.array([own["raw"] for own in json.loads(path.read_text())["series"]], float)
    annotators = json.loads(path.with_name("annotations.json").read_text())[path.stem]
    return Series(path.stem, is_set_aside, channels.T.squeeze(), None, labellings=list(annotators.values()))


SETS = {
    "omi": ("servers/omi-*", _server),
    "machine": ("servers/machine-*", _server),
    "services": ("services/*.csv.gz", _service),
    "latency": ("latency/*.csv.gz", _latency),
    "cloudwatch": ("cloudwatch/*.csv", _numenta),
    "seasonal": ("seasonal/*.csv", _numenta),
    "turing": ("turing/*.json", _turing),
}
