"""Measure the penalty for each rate of false alerts, and write `streaming_core/calibration.py`.

    python -m benchmarks.calibrate [MODEL ...]

Each model gets seeded noise with no change in it, at rising penalties, until false alerts are too
rare to count within its budget of points. The table interpolates between those runs.
"""

import sys
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from streaming_core import Detector, calibration

Noise = Callable[[np.random.Generator, int], dict[str, Any]]
ENOUGH_ALERTS = 200
FEWEST_ALERTS = 15
STREAM = 100_000


def normal(rng: np.random.Generator, n: int) -> dict[str, Any]:
    return {"values": rng.normal(size=n)}


def poisson(rng: np.random.Generator, n: int) -> dict[str, Any]:
    return {"values": rng.poisson(10, n)}


def arrivals(rng: np.random.Generator, n: int) -> dict[str, Any]:
    return {"times": np.cumsum(rng.exponential(size=n))}


def coin(rng: np.random.Generator, n: int) -> dict[str, Any]:
    return {"values": rng.random(n) < 0.2}


# The models that prune poorly get shorter streams, and fewer points in all.
NULLS: dict[str, tuple[Noise, int, int]] = {
    "auto": (normal, STREAM, 30_000_000),
    "gaussian": (normal, STREAM, 30_000_000),
    "counts": (poisson, STREAM, 30_000_000),
    "events": (arrivals, STREAM, 30_000_000),
    "binary": (coin, STREAM, 30_000_000),
    "meanvar": (normal, 2_000, 600_000),
    "linear": (normal, 2_000, 600_000),
    "exponential": (arrivals, 500, 150_000),
    "gaussian_marginal": (normal, 500, 150_000),
    "counts_marginal": (poisson, 500, 150_000),
}


def false_alerts(
    model: str, budget: int, seed: int, enough: int = ENOUGH_ALERTS, **settings: Any
) -> tuple[int, int]:
    """The `detected` events in noise, and the points that it took."""
    noise, stream, _ = NULLS[model]
    rng, alerts, points = np.random.default_rng(seed), 0, 0
    while alerts < enough and points < budget:
        events = Detector(model, **settings).update(**noise(rng, stream))
        alerts, points = alerts + sum(event.type == "detected" for event in events), points + stream
    return alerts, points


def penalties(model: str) -> tuple[float, ...]:
    """For one false alert in 100, 1,000, ... points, as far as the runs reach and one decade on."""
    tried, decades = [], []
    for penalty in count(0.0, 1.5):
        alerts, points = false_alerts(model, NULLS[model][2], seed=len(tried), penalty=penalty)
        if alerts < FEWEST_ALERTS:
            break
        tried.append(penalty)
        decades.append(float(np.log10(points / alerts)))
    slope, intercept = np.polyfit(decades[-4:], tried[-4:], 1)
    wanted = np.arange(2, int(decades[-1]) + 2)
    inside = np.interp(wanted, np.maximum.accumulate(decades), tried)
    return tuple(np.where(wanted > decades[-1], slope * wanted + intercept, inside).round(2).tolist())


def main() -> None:
    lines = [
        '"""The penalties for one false alert in 100, 1,000, 10,000 ... points of noise.',
        "",
        "Written by `python -m benchmarks.calibrate`.",
        '"""',
        "",
        "PENALTIES: dict[str, tuple[float, ...]] = {",
    ]
    for model in NULLS:
        table = penalties(model) if model in (sys.argv[1:] or NULLS) else calibration.PENALTIES[model]
        lines.append(f'    "{model}": {table},')
        print(lines[-1], flush=True)
    Path(calibration.__file__).write_text("\n".join([*lines, "}", ""]))


if __name__ == "__main__":
    main()
