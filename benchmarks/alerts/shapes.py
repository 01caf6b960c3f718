"""The raw material of drills: clocks, correlated noise and a shop's traffic."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
from scipy.signal import lfilter

from streaming_core.arrays import F64

HOUR, DAY = 3600, 86_400
MONDAY = 1_767_571_200  # 5 January 2026, 00:00 UTC


def clock(rng: np.random.Generator, count: int, step: float = 60) -> F64:
    """Even times, from midnight on any day of the week."""
    return MONDAY + DAY * rng.integers(7) + step * np.arange(count, dtype=float)


def ar1(rng: np.random.Generator, count: int, correlation: float) -> F64:
    """With variance 1 from its first point on."""
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.normal(size=count + 200))[200:]


def in_units(rng: np.random.Generator, sigmas: F64) -> F64:
    """A series given in standard deviations, at some level and scale."""
    return 10 ** rng.uniform(-2, 3) * (rng.uniform(20, 100) + sigmas)


def local(times: F64, zone: str) -> F64:
    """What the wall clock of a time zone shows."""
    hours, hour_of = np.unique(times // HOUR, return_inverse=True)
    offsets = [datetime.fromtimestamp(HOUR * hour, ZoneInfo(zone)).utcoffset() for hour in hours]
    return times + np.array([offset.total_seconds() for offset in offsets])[hour_of]


def traffic_rate(rng: np.random.Generator, wall_times: F64) -> F64:
    """Near 1,000 at its peak: two humps a day over a night at a fifth, weekends at 60%, and 3% of wander."""
    hour, weekday = wall_times % DAY / HOUR, (wall_times - MONDAY) // DAY % 7
    humps = sum(
        rng.uniform(0.7, 1) * np.exp(-0.5 * (((hour - centre + 12) % 24 - 12) / rng.uniform(1.8, 3)) ** 2)
        for centre in (rng.uniform(9, 12), rng.uniform(17, 20.5))
    )
    night, weekend = rng.uniform(0.15, 0.25), rng.uniform(0.55, 0.7)
    shape = (night + (1 - night) * humps / humps.max()) * np.where(weekday >= 5, weekend, 1)
    return rng.uniform(800, 1500) * shape * (1 + 0.03 * ar1(rng, len(hour), 0.9))
