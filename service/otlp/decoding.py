"""From a request's data points to series. The means of cumulative histograms are left for `means.py`."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceRequest
from opentelemetry.proto.metrics.v1 import metrics_pb2

from service.contract import limits
from service.contract.labels import Labels
from service.detect.frame import END, Kind, Series
from service.reading import TooLarge
from service.store.totals import Totals

from .naming import Resource, labels_from

_NANOSECONDS = 10**9


@dataclass(slots=True)
class Samples:
    kind: Kind
    labels: Labels
    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    totals: list[Totals] = field(default_factory=list)  # that are still to become means


@dataclass(slots=True)
class Export:
    streams: dict[str, Samples] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    points: int = 0

    def series(self) -> Iterator[Series]:
        return (
            Series(name, one.times, one.values, one.kind, one.labels) for name, one in self.streams.items()
        )


def decode(request: ExportMetricsServiceRequest) -> Export:
    export = Export()
    for of_resource in request.resource_metrics:
        resource = Resource(of_resource.resource.attributes)
        for of_scope in of_resource.scope_metrics:
            for metric in of_scope.metrics:
                _add_metric(export, resource, metric)
    return export


def _add_metric(export: Export, resource: Resource, metric: metrics_pb2.Metric) -> None:
    if (shape := metric.WhichOneof("data")) is None:
        return
    data = getattr(metric, shape)
    export.points += len(data.data_points)
    if export.points > limits.POINTS_A_REQUEST:
        raise TooLarge("body", f"more than {limits.POINTS_A_REQUEST:,} points; send smaller batches")
    if shape == "summary":
        export.skipped["summary"] += len(data.data_points)
        return
    if not 0 < len(metric_name := metric.name) <= limits.NAME_LENGTH:
        export.skipped["name"] += len(data.data_points)
        return
    delta = shape != "gauge" and data.aggregation_temporality == metrics_pb2.AGGREGATION_TEMPORALITY_DELTA
    for point in data.data_points:
        if not point.time_unix_nano:
            export.skipped["missing"] += 1
            continue
        own, time = labels_from(point.attributes), point.time_unix_nano / _NANOSECONDS
        ended = point.flags & metrics_pb2.DATA_POINT_FLAGS_NO_RECORDED_VALUE_MASK
        for suffix, kind, reading in _readings(shape, data, point, delta, ended):
            if (name := resource.name(metric_name + suffix, own)) is None:
                export.skipped["name"] += 1
                continue
            if (samples := export.streams.get(name)) is None:
                samples = export.streams[name] = Samples(kind, resource.labels(own))
            if isinstance(reading, Totals):
                samples.totals.append(reading)
            else:
                samples.times.append(time)
                samples.values.append(END if ended else reading)
        if len(export.streams) > limits.STREAMS_A_REQUEST:
            raise TooLarge("body", f"more than {limits.STREAMS_A_REQUEST:,} streams; send smaller batches")


def _readings(
    shape: str, data: Any, point: Any, delta: bool, ended: bool
) -> Iterator[tuple[str, Kind, float | Totals]]:
    """What a point gives: the end of a stream's name, that stream's kind, and a value."""
    if shape in ("gauge", "sum"):
        value = getattr(point, given) if (given := point.WhichOneof("value")) else math.nan
        is_total = shape == "sum" and data.is_monotonic and not delta
        yield "", Kind.COUNTER if is_total else Kind.GAUGE, _per_second(value, point) if delta else value
        return
    if delta:
        yield ".rate", Kind.GAUGE, _per_second(point.count, point)
    else:
        yield ".rate", Kind.COUNTER, point.count
    if ended:
        yield ".mean", Kind.GAUGE, END
    elif point.HasField("sum") and not delta:
        yield (
            ".mean",
            Kind.GAUGE,
            Totals(point.time_unix_nano, point.start_time_unix_nano, point.count, point.sum),
        )
    elif point.HasField("sum") and point.count:
        yield ".mean", Kind.GAUGE, point.sum / point.count


def _per_second(delta: float, point: Any) -> float:
    """A sender that gives no start times has its deltas watched as they are."""
    if not point.start_time_unix_nano:
        return delta
    seconds: float = (point.time_unix_nano - point.start_time_unix_nano) / _NANOSECONDS
    return delta / seconds if seconds > 0 else math.nan
