"""Storing decoded samples, with counters as rates.

Samples do not say their type, and Prometheus declares it up to a minute later. So a metric's name decides at
first, and Redis remembers the misnamed metrics: those whose declared type says otherwise.
"""

import logging
from collections.abc import Mapping
from functools import partial

import numpy as np

from service.commit.actions import Outcome
from service.commit.ingest import Ignored, Ingest, Source
from service.contract.labels import metric_of
from service.contract.problems import Problem
from service.contract.settings import DEFAULTS, StreamSettings
from service.detect.intake import Batch, Parcel, Sample
from service.store.integrations import MisnamedMetrics
from service.worker import metrics
from service.worker.throttle import Throttle
from streaming_core.points import gather

from .decoding import Decoded

logger = logging.getLogger("lastchange")

_COUNTER_SUFFIXES = ("_total", "_count", "_sum", "_bucket")
_BASES = {False: DEFAULTS, True: StreamSettings(counter=True)}
# A stream that began as the wrong type starts again unless it is longer than this: five minutes of scrapes
# at one a second. An older one has a history that someone may want.
_YOUNG_POINTS = 300
_WARNING_SECONDS = 60


class RemoteWriter:
    def __init__(self, ingest: Ingest, misnamed: MisnamedMetrics) -> None:
        self._ingest = ingest
        self._misnamed = misnamed
        self._warnings = Throttle(_WARNING_SECONDS)

    async def write(self, decoded: Decoded, heavy: bool) -> None:
        """Store what can be used and count the rest. A refusal would make Prometheus drop it all."""
        misnamed = await self._learn(decoded.is_counter)
        mistaken: set[str] = set()

        def base(name: str) -> StreamSettings:
            metric = metric_of(name)
            return _BASES[_sounds_like_counter(metric) != (metric in misnamed)]

        def checking(name: str, source: Source, settings: StreamSettings) -> Parcel:
            right = base(name)
            if settings.counter != right.counter:
                guessed = self._ingest.choose(name, _BASES[not right.counter])
                if settings == guessed != self._ingest.choose(name, right):
                    mistaken.add(name)
            return source if isinstance(source, Sample) else source(settings)

        sources = {name: _source(values) for name, values in decoded.series.items()}
        if misnamed:
            sources |= {n: partial(checking, n, s) for n, s in sources.items() if metric_of(n) in misnamed}
        write = partial(self._ingest.write_many, base=base, heavy=heavy, lenient=True)
        results = await write(sources)
        if young := [name for name in mistaken if _is_young(results[name])]:
            for name in young:
                await self._delete(name)
            results |= await write({name: sources[name] for name in young})
        self._count(decoded, results)

    async def _learn(self, declared: Mapping[str, bool]) -> set[str]:
        misnamed = await self._misnamed.all()
        for metric, is_counter in declared.items():
            if metric in misnamed or is_counter == _sounds_like_counter(metric):
                continue
            # OpenMetrics declares the counter x_total as x, and there may be a gauge x as well.
            if not (is_counter and await self._misnamed.has_streams(f"{metric}_total")):
                await self._misnamed.add(metric)
                misnamed.add(metric)
        return misnamed

    async def _delete(self, name: str) -> None:
        try:
            await self._ingest.delete(name)
        except Problem as problem:
            if problem.status != 404:  # or else another request was first
                raise

    def _count(self, decoded: Decoded, results: Mapping[str, Outcome | Problem]) -> None:
        skipped = decoded.skipped
        for name, result in results.items():
            if isinstance(result, Ignored):
                skipped["ignored"] += len(decoded.series[name])
            elif isinstance(result, Problem):
                skipped["refused"] += len(decoded.series[name])
                self._warn(f"samples of {name}: {result.detail}")
        if skipped["name"]:
            self._warn("series whose labels do not fit in a stream's name; drop some with labeldrop")
        for reason, count in (+skipped).items():
            metrics.skipped.labels(reason).inc(count)

    def _warn(self, what: str) -> None:
        if self._warnings.allows():
            logger.warning("remote write skipped %s", what)


def _sounds_like_counter(metric: str) -> bool:
    return metric.endswith(_COUNTER_SUFFIXES)


def _is_young(result: Outcome | Problem) -> bool:
    return isinstance(result, Outcome) and result.count - result.accepted <= _YOUNG_POINTS


def _source(values: dict[int, float]) -> Source:
    if len(values) > 1:
        return partial(_batch, values)
    [(moment, value)] = values.items()
    return Sample(value, moment / 1000)


def _batch(values: dict[int, float], settings: StreamSettings) -> Batch:
    column = None if settings.times_only else np.fromiter(values.values(), np.float64)
    return Batch(*gather(settings, column, np.fromiter(values, np.float64) / 1000))
