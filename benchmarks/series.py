"""Seeded noise, the real series in ../shared/data, and how results on them are scored."""

import json
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import lfilter

from streaming_core import Detector, Event
from streaming_core.arrays import F64

DATA = Path(__file__).parents[2] / "shared" / "data"
TOLERANCE = 5  # rows

NOISES: dict[str, Callable[[np.random.Generator, int], F64]] = {
    "white": lambda rng, n: rng.normal(size=n),
    "AR(1) 0.8": lambda rng, n: lfilter([0.6], [1, -0.8], rng.normal(size=n + 100))[100:],
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "log-normal": lambda rng, n: rng.lognormal(size=n),
    "0.2% spikes of 30σ": lambda rng, n: rng.normal(size=n) + 30 * (rng.random(n) < 0.002),
    "round(0.3·z)": lambda rng, n: np.round(0.3 * rng.normal(size=n)),
}
MOST_DELAY = {0.5: 140, 1.0: 35, 2.0: 11, 5.0: 5}
STEP_AT = 1000

# From the Numenta Anomaly Benchmark: the rows of the steps (model-labelled), and the most alerts allowed.
CLOUDWATCH = {
    "rds_cpu_utilization_e47b3b": ([946, 2585, 3593], 6),
    "ec2_cpu_utilization_825cc2": ([1767, 1897], 8),
    "ec2_cpu_utilization_5f5533": ([2925], 4),
    "ec2_cpu_utilization_24ae8d": ([], 1),
    "ec2_network_in_257a54": ([], 6),
    "elb_request_count_8c0756": ([], 6),
    "ec2_cpu_utilization_77c1ca": ([], 10),
    "ec2_disk_write_bytes_1ef3de": ([], 6),
}
SEASONS = {"art_daily_small_noise": "1d", "art_daily_jumpsup": "1d", "nyc_taxi": "1w"}


def detected(values: Any, times: Any = None, **settings: Any) -> list[Event]:
    return [event for event in Detector(**settings).update(values, times) if event.type == "detected"]


def stepped(size: float, seed: int) -> F64:
    """White noise with one step, up for even seeds and down for odd ones."""
    values = np.random.default_rng([seed, int(10 * size)]).normal(size=2 * STEP_AT)
    values[STEP_AT:] += size * (-1) ** seed
    return values


def delay(alert_rows: Iterable[int]) -> float:
    return min((row - STEP_AT for row in alert_rows if row >= STEP_AT), default=np.inf)


def ramp(seed: int, slope: float = 0.01, start: int = 0) -> F64:
    return np.random.default_rng(seed).normal(size=10_000) + slope * np.maximum(np.arange(10_000) - start, 0)


def read_csv(name: str) -> tuple[F64, Any]:
    (path,) = DATA.glob(f"*/{name}.csv")
    rows = np.loadtxt(path, str, delimiter=",", skiprows=1)
    return rows[:, 1].astype(float), rows[:, 0].astype("datetime64[s]")


def found(steps: list[int], rows: list[int]) -> int:
    return sum(any(abs(row - step) <= TOLERANCE for row in rows) for step in steps)


def turing_scores(find: Callable[[F64], list[int]]) -> tuple[float, float]:
    """Mean cover and F1 on the one-channel Turing series, against that study's human annotators."""
    scores = []
    for name, annotators in json.loads((DATA / "turing/annotations.json").read_text()).items():
        channels = json.loads((DATA / f"turing/{name}.json").read_text())["series"]
        if len(channels) == 1:
            values, truths = np.array(channels[0]["raw"], float), list(annotators.values())
            guess = find(values)
            scores.append(
                (np.mean([_cover(truth, guess, len(values)) for truth in truths]), _f1(truths, guess))
            )
    cover, f1 = np.mean(scores, axis=0)
    return float(cover), float(f1)


def _cover(truth: list[int], guess: list[int], count: int) -> float:
    total = 0.0
    for start, end in pairwise([0, *truth, count]):
        overlaps = (
            (min(end, b) - max(start, a)) / (max(end, b) - min(start, a))
            for a, b in pairwise([0, *guess, count])
        )
        total += (end - start) * max(overlaps)
    return total / count


def _f1(truths: list[list[int]], guess: list[int]) -> float:
    def matches(truth: set[int]) -> int:
        unused = {0, *guess}
        for point in sorted(truth):
            near = [own for own in unused if abs(own - point) <= TOLERANCE]
            if near:
                unused.remove(min(near, key=lambda own: abs(own - point)))
        return len({0, *guess}) - len(unused)

    marked = [{0, *truth} for truth in truths]
    precision = matches(set().union(*marked)) / len({0, *guess})
    recall = float(np.mean([matches(truth) / len(truth) for truth in marked]))
    return 2 * precision * recall / (precision + recall)
