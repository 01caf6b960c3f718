"""What was found in each series, and in which order a person should read them."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.contract.settings import StreamSettings
from service.reading import Contents, NamedSeries
from streaming_core.arrays import F64
from streaming_core.errors import InputError
from streaming_core.points import Points
from streaming_core.results import Event

from .standing import is_alarming, surviving

_YEAR_1973 = 1e8  # smaller times are positions or seconds from some start, not dates
_NOTHING: dict[str, Any] = {"change_points": [], "blocks": [], "fitness": 0.0, "missing": 0, "cycle": None}


@dataclass(slots=True)
class Finding:
    source: NamedSeries
    count: int = 0  # of its usable points
    cells: Points = field(default_factory=lambda: Points(np.empty((0, 1))))  # those points, or their rates
    rows: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))  # each cell's, in `source`
    result: dict[str, Any] = field(default_factory=_NOTHING.copy)
    changes: list[Event] = field(default_factory=list)
    expected: F64 | None = None
    error: InputError | None = None  # why the model refused it

    @property
    def dated(self) -> bool:
        times = self.source.series.times
        return times is not None and bool(
            len(times) and (times.dtype.kind == "M" or times.min() > _YEAR_1973)
        )

    def labels_at(self, index: int) -> dict[str, str]:
        """What the file says of a point's row, such as its commit."""
        return self.source.labels_at(self.rows[index]) if 0 <= index < len(self.rows) else {}

    def document(self, with_points: bool = False) -> dict[str, Any]:
        source = self.source
        document = {**self.result, "changes": [self._placed(change) for change in self.changes]}
        document |= {"name": source.name, "labels": source.labels, "unit": source.unit}
        if "events" in document:  # as the service would send them
            document["events"] = [asdict(event) | {"labels": source.labels} for event in document["events"]]
        if self.error:
            document["error"] = str(self.error)
        if with_points:
            values, times = self.cells.values, self.cells.times
            document["values"] = np.ascontiguousarray(values[:, 0] if values.shape[1] == 1 else values)
            document["times"] = None if times is None else np.ascontiguousarray(times)
            document["expected"] = None if self.expected is None else np.ascontiguousarray(self.expected)
            rows = self.rows.tolist()
            document["row_labels"] = {
                name: [cells[row] for row in rows] for name, cells in source.row_labels.items()
            }
            document["dated"] = self.dated
        return document

    def _placed(self, change: Event) -> dict[str, Any]:
        ends = change.index_range or [change.index] * 2
        return asdict(change) | {
            "row": self.labels_at(change.index),
            "row_range": list(map(self.labels_at, ends)),
        }


def survey(
    contents: Contents, settings: StreamSettings, *, live: bool = False, max_work: float | None = None
) -> list[Finding]:
    """The most severe first. Among several series, one that the model refuses gets an `error`."""
    findings, total = [], sum(len(one.series) for one in contents.series)
    for one in contents.series:
        share = max_work and max_work * (1 + len(one.series)) / (1 + total)
        try:
            findings.append(examine(one, settings, live=live, max_work=share))
        except InputError as error:
            if len(contents.series) == 1:
                raise
            findings.append(Finding(one, error=error))
    return _by_severity(findings)


def examine(
    one: NamedSeries, settings: StreamSettings, *, live: bool = False, max_work: float | None = None
) -> Finding:
    """`live` takes the points in turn, as a new stream would."""
    from service.detect.counter import as_rates
    from service.detect.live import live as replay
    from streaming_core.series import partition_points

    points, missing = one.series.points(settings)
    found = Finding(one, len(points), points, one.rows())
    if settings.counter:
        found.cells = as_rates(settings, points)
        times, kept = points.times, found.cells.times
        found.rows = found.rows[1:] if times is None or kept is None else found.rows[times.searchsorted(kept)]
    if live:
        played = replay(settings, points)
        found.result = {
            "change_points": played.change_points,
            "blocks": played.blocks,
            "events": played.events,
        }
        found.result |= {"exact": played.exact, "missing": missing}
        found.changes = surviving(played.events)
        found.expected = None if np.isnan(played.expected).all() else played.expected
    else:
        whole = partition_points(settings, found.cells, max_work)
        found.result = {
            "change_points": whole.change_points,
            "blocks": whole.blocks,
            "fitness": whole.fitness,
        }
        found.result |= {"missing": missing, "cycle": whole.cycle}
        found.changes, found.expected = whole.changes, whole.expected
    return found


def most_severe_first(changes: Sequence[Event]) -> list[Event]:
    # Rarity is the better measure, but a change early in a series has none to compare.
    by_rarity = all(change.rarity is not None for change in changes if is_alarming(change))

    def severity(change: Event) -> tuple[bool, bool, float]:
        size = (change.rarity or 0.0) if by_rarity and is_alarming(change) else _in_sigmas(change)
        return is_alarming(change), change.aspect != "spike", size

    return sorted(changes, key=severity, reverse=True)


def _in_sigmas(change: Event) -> float:
    """The step, in units of the noise, that would give this evidence between blocks of these lengths."""
    lengths = (max(side.cells, 1) for side in (change.before, change.after))
    return math.sqrt(2 * max(change.evidence, 0) * sum(1 / length for length in lengths))


def _by_severity(findings: list[Finding]) -> list[Finding]:
    ranked = most_severe_first([change for found in findings for change in found.changes])
    ranks = {id(change): rank for rank, change in enumerate(ranked)}
    return sorted(findings, key=lambda found: min((ranks[id(c)] for c in found.changes), default=len(ranks)))
