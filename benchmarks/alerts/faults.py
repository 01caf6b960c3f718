"""A fault in one service of a call graph, five minutes after its metrics began.

Its effects reach the callers within seconds, which is less than scrapes and rate windows blur the times.
"""

from typing import NamedTuple

import numpy as np

from benchmarks.alerts.shapes import MONDAY, ar1
from streaming_core.arrays import F64

HISTORY = AFTERMATH = 300  # seconds
KINDS = ("cpu", "memory", "delay", "loss")


class Fault(NamedTuple):
    kind: str
    service: str
    start: float
    times: F64
    series: dict[str, F64]  # by SERVICE_METRIC


def fault(seed: int) -> Fault:
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    count, seconds = int(rng.integers(8, 16)), np.arange(HISTORY + AFTERMATH)
    # Service 0 is the front end. `calls[a, b]` is how often a request to a calls b.
    calls = np.zeros((count, count))
    for callee in range(1, count):
        calls[rng.integers(0, callee, rng.integers(1, 3)), callee] = rng.uniform(0.2, 1.5)
    culprit = int(rng.integers(1, count))
    reach = np.linalg.inv(np.eye(count) - calls)  # directly or not

    def wander(size: float, memory: float) -> F64:
        return size * ar1(rng, len(seconds), memory)

    def onset(lag: float, ramp: float = 1) -> F64:
        return np.clip((seconds - HISTORY - lag + 1) / ramp, 0, 1)

    own_latency = np.exp(rng.uniform(np.log(0.002), np.log(0.05), count))
    delay = own_latency[culprit] * rng.uniform(1, 8) if kind in ("cpu", "memory") else rng.uniform(0.05, 0.5)
    load, slowdown = 1 + wander(0.05, 0.97), rng.uniform(0, 0.3) * (kind in ("delay", "loss"))
    spacing, window = int(rng.choice([1, 1, 5])), int(rng.choice([1, 10, 30]))
    series = {}
    for service in range(count):
        is_culprit, share = service == culprit, reach[service, culprit]
        felt = onset(0 if is_culprit else rng.uniform(0, 4))
        requests = rng.poisson(40 * reach[0, service] * load * (1 - slowdown * onset(rng.uniform(2, 10))))
        latency = (reach[service] @ own_latency) * np.exp(wander(rng.uniform(0.03, 0.2), 0.8))
        latency += share * delay * felt * np.exp(wander(0.15, 0.5))
        cpu = rng.uniform(2, 20) * (0.3 + requests / requests[:HISTORY].mean()) * np.exp(wander(0.05, 0.9))
        cpu += is_culprit * {"cpu": rng.uniform(40, 90), "memory": rng.uniform(0, 30)}.get(kind, 0) * felt
        pages = np.cumsum(rng.normal(size=len(seconds)) * (rng.random(len(seconds)) < 0.02))
        memory = rng.uniform(20, 200) * (1 + 0.003 * pages)
        memory += is_culprit * (kind == "memory") * rng.uniform(50, 400) * onset(0, rng.uniform(1, 40))
        failing = 0.0005 + (kind == "loss") * min(share, 1) * rng.uniform(0.05, 0.2) * felt
        metrics = {
            "requests": requests,
            "errors": rng.binomial(requests, failing),
            "latency": latency,
            "tail-latency": latency * (2 + rng.pareto(3, len(seconds))),
            "cpu": cpu,
            "memory": memory,
        }
        scraped = np.maximum(seconds[::spacing] - rng.integers(0, 6), 0)
        for metric, values in metrics.items():
            if metric != "memory":  # the rest are rates over a window
                values = (
                    np.convolve(np.pad(values, (window - 1, 0), "reflect"), np.ones(window), "valid") / window
                )
            series[f"s{service}_{metric}"] = values[scraped]
    return Fault(kind, f"s{culprit}", MONDAY + HISTORY, MONDAY + seconds[::spacing].astype(float), series)
