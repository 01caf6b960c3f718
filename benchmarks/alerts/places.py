"""Change points against those that people marked: round-trip traces, and the Turing series."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from benchmarks.alerts.data import Series, load, thirds
from benchmarks.alerts.events import Finder, WholeFinder, standing
from benchmarks.report import table

LATENCY_ROWS, TURING_ROWS = 2, 5  # how far a change may lie from its label
Places = dict[str, list[int]]  # by the name of the series


def matches(labels: set[int], found: set[int], within: int) -> int:
    """Each label takes the nearest change that is still unused."""
    unused = set(found)
    for label in sorted(labels):
        near = unused.intersection(range(label - within, label + within + 1))
        if near:
            unused.remove(min(near, key=lambda row: (abs(row - label), row)))
    return len(found) - len(unused)


def latency_f1(traces: list[Series], found: Places) -> float:
    """Pooled over the traces."""
    pairs = [(set(trace.labellings[0]), set(found[trace.name])) for trace in traces]
    matched = sum(matches(labels, own, LATENCY_ROWS) for labels, own in pairs)
    return 2 * matched / sum(len(labels) + len(own) for labels, own in pairs)


def cover(series: Series, found: list[int]) -> float:
    """Each marked block's best overlap with a found one, weighted by length; the mean over annotators."""
    count, total = len(series.values), 0.0
    for labels in series.labellings:
        for start, end in pairwise([0, *labels, count]):
            blocks = pairwise([0, *found, count])
            total += (end - start) * max(
                (min(end, b) - max(start, a)) / (max(end, b) - min(start, a)) for a, b in blocks
            )
    return total / count / len(series.labellings)


def turing_f1(series: Series, found: list[int]) -> float:
    marked, own = [{0, *labels} for labels in series.labellings], {0, *found}
    precision = matches(set().union(*marked), own, TURING_ROWS) / len(own)
    recall = float(np.mean([matches(labels, own, TURING_ROWS) / len(labels) for labels in marked]))
    return 2 * precision * recall / (precision + recall)


def turing_scores(series: list[Series], found: Places) -> tuple[float, float]:
    """Mean cover and F1 over the series of one channel."""
    single = [own for own in series if own.values.ndim == 1]
    scores = [(cover(own, found[own.name]), turing_f1(own, found[own.name])) for own in single]
    return tuple(np.mean(scores, axis=0).tolist())


def live_places(find: Finder, series: list[Series]) -> Places:
    return {
        own.name: sorted({event.index for event in standing(find(own.values, own.times, {}))})
        for own in series
    }


def whole_places(find: WholeFinder, series: list[Series]) -> Places:
    return {own.name: find(own.values, own.times, {}).change_points for own in series}


def report_latency(
    title: str, places: Callable[..., Places], finders: dict[str, Any], set_aside: bool
) -> None:
    traces = load("latency", set_aside)
    found = [places(find, traces) for find in finders.values()]
    rows = (
        [third, 0.65, *(f"{latency_f1(own, of):.3f}" for of in found)]
        for third, own in thirds(traces).items()
    )
    table(f"F1 on round-trip traces, {title}", ["series", "target", *finders], rows)


def report_turing(find: WholeFinder, set_aside: bool) -> None:
    series = load("turing", set_aside)
    found = whole_places(find, series)

    def rows() -> Iterator[list[Any]]:
        yield ["target", 0.72, 0.78]
        for third, members in thirds(series).items():
            yield [third, *(f"{score:.3f}" for score in turing_scores(members, found))]

    table("Turing series, whole", ["series", "cover", "F1"], rows())
