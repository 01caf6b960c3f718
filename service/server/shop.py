"""A made-up shop: daily traffic, and now and then a deploy that exhausts its database's connections."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from streaming_core.arrays import F64

_DAY = 86_400
_FIRST_DEPLOY = 10  # seconds after the start
_ROLLBACK_AFTER = 240
_DEPLOY_EVERY = 900
_FIRST_VERSION = 41
_PODS = {"checkout": 12, "search": 4, "web": 4}


class Gauge(NamedTuple):
    name: str
    usual: Callable[[F64], F64]  # of the time
    noise: float  # as a share of the usual level
    harm: float = 1.0  # what a bad deploy multiplies it by,
    lag: float = 0.0  # so many seconds later

    def values(self, times: F64, start: float, chance: np.random.Generator) -> F64:
        since = times - self.lag - start - _FIRST_DEPLOY
        is_harmed = (since >= 0) & (since % _DEPLOY_EVERY < _ROLLBACK_AFTER)
        factors = np.where(is_harmed, self.harm, 1.0) + chance.normal(0, self.noise, len(times))
        return np.round(self.usual(times) * factors, 2)


def _steady(level: float) -> Callable[[F64], F64]:
    return lambda times: np.full(len(times), float(level))


def _daily(mean: float) -> Callable[[F64], F64]:
    """A hump at midday and one in the evening, UTC, over a quiet night."""

    def traffic(times: F64) -> F64:
        angle = 2 * np.pi * (times % _DAY) / _DAY
        return mean * (1 - 0.5 * np.cos(angle - 0.9) - 0.2 * np.cos(2 * angle - 1.6))

    return traffic


def _latencies() -> Iterator[Gauge]:
    for service, pods in _PODS.items():
        for pod in range(1, pods + 1):
            name = f'demo.latency_ms{{pod="{service}-{pod}", service="{service}"}}'
            harm = 2.6 if service == "checkout" else 1.0
            yield Gauge(name, _steady(110 + 3 * pod), 0.06, harm, lag=12 + pod % 3)


GAUGES = (
    Gauge('demo.db_connections{service="checkout"}', _steady(22), 0.04, harm=4.4, lag=5),
    Gauge('demo.error_percent{service="checkout"}', _steady(0.4), 0.1, harm=4.0, lag=15),
    Gauge('demo.orders_per_minute{service="checkout"}', _daily(240), 0.02, harm=0.6, lag=18),
    Gauge('demo.requests_per_second{service="search"}', _daily(310), 0.03),
    Gauge('demo.requests_per_second{service="web"}', _daily(900), 0.03),
    Gauge('demo.cache_hit_percent{service="search"}', _steady(91), 0.01),
    *_latencies(),
)


def deploys(start: float, after: float, until: float) -> Iterator[tuple[float, str]]:
    """The times and texts of the deploys and rollbacks that fall in a stretch of time."""
    first = start + _FIRST_DEPLOY
    for turn in range(
        max(int((after - first) // _DEPLOY_EVERY), 0), int((until - first) // _DEPLOY_EVERY) + 1
    ):
        time, version = first + turn * _DEPLOY_EVERY, _FIRST_VERSION + turn
        steps = (time, f"deploy {version}"), (time + _ROLLBACK_AFTER, f"rollback of {version}")
        yield from (step for step in steps if after < step[0] <= until)
