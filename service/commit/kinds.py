"""Which series are counters, where their sender does not say.

Samples of remote write carry no type, and Prometheus declares it up to a minute later, if at all. So a
metric's name decides at first. Its declared type overrules that, as do values that no counter has.
"""

import math
import time
from collections.abc import Mapping

import numpy as np

from service.contract.labels import metric_of
from service.contract.settings import DEFAULTS, StreamSettings
from service.detect.frame import Frame, Kind
from service.store.metric_types import COUNTER, GAUGE, MISNAMED, MetricTypes
from streaming_core.arrays import F64

from .ingest import Found

_COUNTER_SUFFIXES = ("_total", "_count", "_sum", "_bucket")
_BASES = {False: DEFAULTS, True: StreamSettings(counter=True)}
_REFRESH_SECONDS = 5

# After a restart a counter has had at most a scrape to count up.
# So a fall to more than this many of its usual increases is no restart.
_RESTART_INCREASES = 3
# A `_count` that has no `_sum` is no histogram's. If it begins with this many equal values, it is a level.
_STILL_VALUES = 10


class Kinds:
    def __init__(self, stored: MetricTypes) -> None:
        self._stored = stored
        self._declared: dict[str, bool] = {}  # whether each metric is a counter
        self._read_at = -math.inf

    async def learn(self, is_counter: Mapping[str, bool]) -> None:
        """Take note of declared types."""
        if not is_counter:
            return
        await self._refresh()
        news = {}
        for metric, counter in is_counter.items():
            known = self._declared.get(metric)
            if counter and not _sounds_like_counter(metric):
                # OpenMetrics declares the counter x_total as x, and there may be a gauge x as well.
                if known is None and not await self._stored.has_streams(f"{metric}_total"):
                    news[metric] = True
            elif known != counter and (known is not None or not counter or metric.endswith("_count")):
                news[metric] = counter
        await self._stored.put({metric: COUNTER if counter else GAUGE for metric, counter in news.items()})
        self._declared |= news

    async def review(self, frame: Frame, found: Found) -> dict[int, bool]:
        """Whether each series of unknown kind that has no stream yet is a counter, by its place."""
        if not frame.kinds or all(found):
            return {}
        await self._refresh()
        new = [
            place for place, stream in enumerate(found) if not stream and frame.kinds[place] is Kind.UNKNOWN
        ]
        return {place: await self._guess(frame, place, frame.series(place).values[:, 0]) for place in new}

    def settings_for(self, frame: Frame, guesses: Mapping[int, bool], place: int) -> StreamSettings:
        kind = frame.kinds[place] if frame.kinds else Kind.GAUGE
        if kind is Kind.UNKNOWN:
            return _BASES[guesses.get(place, self._said_to_count(metric_of(frame.names[place])))]
        return _BASES[kind is Kind.COUNTER]

    def _said_to_count(self, metric: str) -> bool:
        return self._declared.get(metric, _sounds_like_counter(metric))

    async def _guess(self, frame: Frame, place: int, values: F64) -> bool:
        metric = metric_of(name := frame.names[place])
        if not self._said_to_count(metric):
            return False
        if len(values) > 1 and _wavers(values, 2 if _sounds_like_counter(metric) else 1):
            return False
        still = len(values) >= _STILL_VALUES and not np.ptp(values[:_STILL_VALUES])
        if still and metric.endswith("_count") and metric not in self._declared:
            total = f"{metric.removesuffix('_count')}_sum"
            return total + name.removeprefix(metric) in frame.names or await self._stored.has_streams(total)
        return True

    async def _refresh(self) -> None:
        stored = (await self._stored.all()).items()
        self._declared = {
            metric: not _sounds_like_counter(metric) if kind == MISNAMED else kind == COUNTER
            for metric, kind in stored
        }
        self._read_at = time.monotonic()


def _sounds_like_counter(metric: str) -> bool:
    return metric.endswith(_COUNTER_SUFFIXES)


def _wavers(values: F64, least: int) -> bool:
    """Whether it has fallen `least` times as no restart would, or falls too often for restarts."""
    steps = np.diff(values)
    landings, rises = values[1:][steps < 0], steps[steps > 0]
    unexplained = landings > _RESTART_INCREASES * (np.median(rises) if len(rises) else 0)
    return bool(unexplained.sum() >= least or len(landings) >= max(len(steps) / 5, 5))
