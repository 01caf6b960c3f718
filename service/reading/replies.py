"""What monitoring systems answer: JSON that holds several series, each with its own times."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .contents import Columns, Contents, NamedSeries, series_name
from .errors import NoRows, ReadError, TooLarge, show
from .numbers import read_numbers
from .options import ALL_ROWS, Limits, Options
from .series import Series
from .table import Table
from .times import read_times

Entry = tuple[str, dict[str, str], list[Any], list[Any]]  # a series' name, labels, times and values


def _prometheus(document: dict[str, Any]) -> Iterator[Entry]:
    for result in document["data"]["result"]:
        labels = {key: str(text) for key, text in result.get("metric", {}).items()}
        name = series_name(labels.pop("__name__", ""), labels)
        pairs = result.get("values", [])
        yield name, labels, [time for time, _ in pairs], [value for _, value in pairs]


def _cloudwatch(document: dict[str, Any]) -> Iterator[Entry]:
    """`aws cloudwatch get-metric-data`, which lists a series again for each page that it fetched."""
    merged: dict[tuple[str, str], tuple[list[Any], list[Any]]] = {}
    for result in document["MetricDataResults"]:
        times, values = merged.setdefault((str(result.get("Label", "")), str(result.get("Id", ""))), ([], []))
        times += result["Timestamps"]
        values += result["Values"]
    distinct = len({label for label, _ in merged}) == len(merged)
    for (label, query), columns in merged.items():
        labels = {"id": query} if query else {}
        yield label if label and distinct else series_name(label, labels), labels, *columns


def _is_prometheus(document: dict[str, Any]) -> bool:
    return isinstance(data := document.get("data"), dict) and data.get("resultType") == "matrix"


# Who answers so, how to recognise it, its series, and what it calls their times and values.
_REPLIES: list[tuple[str, Callable[[Any], bool], Callable[[Any], Iterator[Entry]], list[str]]] = [
    ("Prometheus", _is_prometheus, _prometheus, ["time", "value"]),
    ("CloudWatch", lambda document: "MetricDataResults" in document, _cloudwatch, ["Timestamps", "Values"]),
]


def read_reply(document: Any, options: Options, limits: Limits) -> Contents | None:
    """None if the document is no such reply."""
    for source, recognises, entries_of, names in _REPLIES:
        if isinstance(document, dict) and recognises(document):
            try:
                entries = [entry for entry in entries_of(document) if _is_wanted(entry, options)]
            except (AttributeError, KeyError, TypeError, ValueError):
                raise ReadError(
                    "body", f"this looks like a reply of {source}, but is not laid out as one"
                ) from None
            if not entries:
                raise NoRows(
                    "body", f"this reply of {source} holds no series{' like that' * bool(options.where)}"
                )
            if len(entries) > (limits.max_series or len(entries)):
                raise TooLarge("body", f"more than {limits.max_series:,} series; send them in parts")
            if limits.max_points is not None and sum(len(entry[2]) for entry in entries) > limits.max_points:
                raise TooLarge("body", f"more than {limits.max_points:,} points; send them in parts")
            return Contents([_series(entry, names, options) for entry in entries])
    return None


def _is_wanted(entry: Entry, options: Options) -> bool:
    name, labels, *_ = entry
    known = {"__name__": name.partition("{")[0], "Label": name, **labels}
    conditions = (condition.partition("=") for condition in options.where if condition != ALL_ROWS)
    return all(known.get(key) == text for key, _, text in conditions)


def _series(entry: Entry, names: list[str], options: Options) -> NamedSeries:
    name, labels, times, values = entry
    if len(times) != len(values):
        raise ReadError("body", f"{show(name)} has {len(times):,} times for {len(values):,} values")
    table = Table(names, len(times), lambda index, count: (times, values)[index][:count])
    series = Series(np.empty(0))
    if times:
        try:
            numbers = read_numbers(table.column(1), "point", finite=False)
            # An infinity is what a ratio or a quantile gives when there was nothing to measure.
            series = Series(
                np.where(np.isinf(numbers), np.nan, numbers), read_times(table.column(0), options, None)
            )
        except ReadError as error:
            error.field = f"{error.field} of {show(name)}"
            raise
    return NamedSeries(name, series, labels, Columns(names[:1], names[1:], series=list(labels)))
