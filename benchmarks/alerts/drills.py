"""What on-call engineers meet. Each seed varies a drill's shape, size, place and units."""

from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.alerts.events import major_alerts
from benchmarks.alerts.shapes import DAY, HOUR, ar1, clock, in_units, local, traffic_rate
from benchmarks.alerts.trials import Check, Drill, Trial, at_most, listed, told
from streaming_core.arrays import F64

# A zone, and a day on which its clocks change.
CLOCK_CHANGES = [
    ("Europe/Berlin", datetime(2026, 3, 29, tzinfo=UTC)),
    ("Europe/Berlin", datetime(2026, 10, 25, tzinfo=UTC)),
    ("America/New_York", datetime(2026, 3, 8, tzinfo=UTC)),
    ("Australia/Sydney", datetime(2026, 4, 5, tzinfo=UTC)),
]


def _traffic(rng: Generator, step: int) -> tuple[F64, F64, int]:
    """Three weeks of the rate, their times, and the points in a day."""
    times = clock(rng, 21 * DAY // step, step)
    return traffic_rate(rng, times), times, DAY // step


def _counts(rng: Generator, rate: F64) -> F64:
    return rng.poisson(rate).astype(float)


def _steady(rng: Generator, after: int) -> tuple[F64, int]:
    """White noise, and the row at which something is to happen, with `after` rows to follow."""
    at = int(rng.integers(600, 2500))
    return rng.normal(size=at + after), at


def _since(at: int, count: int) -> F64:
    return np.maximum(np.arange(count, dtype=float) - at, 0)


def _is_ended(at: int, back: int) -> Check:
    def check(events: list[Any]) -> str | None:
        falls = {event.change for event in major_alerts(events) if at <= event.at_index < back}
        later = [event for event in events if event.at_index >= back and event.type != "retracted"]
        if any(event.ends in falls and event.at_index < 2 * back - at for event in later):
            return None
        return f"the return at {back} ends nothing: {listed(later[:3])}"

    return check


def traffic_quiet(step: int, rng: Generator) -> Trial:
    rate, times, day = _traffic(rng, step)
    return Trial(
        _counts(rng, rate), times, [at_most(4, 0, 8 * day, major=True), at_most(1, 8 * day, major=True)]
    )


def traffic_falls(step: int, within: int, rng: Generator) -> Trial:
    rate, times, day = _traffic(rng, step)
    at = int(day * (rng.integers(16, 18) + rng.uniform(7, 21) / 24))
    back = at + 2 * HOUR // step
    rate[at:back] *= rng.uniform(0.65, 0.72)
    return Trial(_counts(rng, rate), times, [told(at, within, major=True, way="down"), _is_ended(at, back)])


def traffic_slides(step: int, rng: Generator) -> Trial:
    """It halves over an hour, and so stays above the night's."""
    rate, times, day = _traffic(rng, step)
    at, hour = int(day * (rng.integers(16, 18) + rng.uniform(7, 17) / 24)), HOUR // step
    rate *= 1 - rng.uniform(0.5, 0.55) * np.minimum(_since(at, len(rate)) / hour, 1)
    return Trial(_counts(rng, rate), times, [told(at, 3 * hour, major=True, way="down")])


def traffic_grows(step: int, rng: Generator) -> Trial:
    rate, times, day = _traffic(rng, step)
    at = int(day * rng.uniform(15, 17))
    rate[at:] *= rng.uniform(1.19, 1.25)
    return Trial(_counts(rng, rate), times, [told(at, 60, way="up"), at_most(3, at, at + 4 * day)])


def traffic_across_daylight_saving(step: int, rng: Generator) -> Trial:
    zone, change = CLOCK_CHANGES[rng.integers(len(CLOCK_CHANGES))]
    days_before = int(rng.integers(15, 19))
    times = change.timestamp() + np.arange(-days_before * DAY, 5 * DAY, step)
    values = _counts(rng, traffic_rate(rng, local(times, zone)))
    return Trial(values, times, [at_most(0, (days_before - 1) * DAY // step, major=True)], {"timezone": zone})


def nightly_job(step: int, skipped: bool, rng: Generator) -> Trial:
    day, start = DAY // step, int(rng.integers(2, 18)) * 900 // step
    times = clock(rng, 14 * day, step)
    running = (np.arange(len(times)) - start) % day < HOUR // step
    checks = [at_most(0, 2 * day + start + 2 * HOUR // step, major=True)]
    if skipped:
        at = int(rng.integers(8, 13)) * day + start
        running[at : at + day // 2] = False
        checks = [told(at, 8, way="down")]
    return Trial(in_units(rng, rng.normal(size=len(times)) + rng.uniform(30, 50) * running), times, checks)


def frequent_job(rng: Generator) -> Trial:
    period = int(rng.choice([240, 240, 180, 200, 320]))
    rows = np.arange(25 * period)
    running = (rows + rng.integers(period)) % period < rng.integers(20, 40)
    values = in_units(rng, rng.normal(size=len(rows)) + rng.uniform(20, 40) * running)
    return Trial(values, clock(rng, len(rows), 15), [at_most(1, 5 * period)])


def noise_scales(factor: float, rng: Generator) -> Trial:
    noise, at = _steady(rng, 300)
    noise[at:] *= factor * rng.uniform(1, 1.2)
    way = "up" if factor > 1 else "down"
    return Trial(in_units(rng, noise), clock(rng, len(noise)), [told(at, 30, kind="spread", way=way)])


def spikes_multiply(rng: Generator) -> Trial:
    at = int(rng.integers(2000, 4000))
    share = np.where(np.arange(at + 600) < at, 0.01, 0.1)
    values = rng.normal(size=len(share)) + rng.uniform(45, 75) * (rng.random(len(share)) < share)
    return Trial(in_units(rng, values), clock(rng, len(share)), [told(at, 250, way="up")])


def errors_rise(rng: Generator) -> Trial:
    at = int(rng.integers(1000, 4000))
    rate = np.where(np.arange(at + 300) < at, rng.uniform(0.015, 0.025), rng.uniform(0.28, 0.36))
    return Trial(_counts(rng, rate), clock(rng, len(rate)), [told(at, 80, way="up")])


def disk_fills(rng: Generator) -> Trial:
    values = rng.normal(size=5000) + 10 ** rng.uniform(-1.5, 0.7) * np.arange(5000)
    return Trial(in_units(rng, values), clock(rng, 5000), [at_most(0, 200)])


def slope_changes(factor: float, rng: Generator) -> Trial:
    noise, at = _steady(rng, 1000)
    rows = np.arange(len(noise)) + (factor - 1) * _since(at, len(noise))
    checks = [told(at, 30, kind="trend", way="up" if factor > 1 else "down"), at_most(1, at)]
    return Trial(in_units(rng, noise + 10 ** rng.uniform(-0.6, 0.3) * rows), clock(rng, len(noise)), checks)


def leak_starts(rng: Generator) -> Trial:
    noise, at = _steady(rng, 1000)
    values = in_units(rng, noise + rng.uniform(0.04, 0.07) * _since(at, len(noise)))
    return Trial(values, clock(rng, len(noise)), [told(at, 150, kind="trend", way="up"), at_most(1, at)])


def sawtooth_leaks(rng: Generator) -> Trial:
    period, at = int(rng.choice([100, 100, 80, 93, 120])), int(rng.integers(2000, 4000))
    rows = np.arange(at + 1000)
    heap = 100 + 200 * (rows % period) / period + rng.uniform(1, 5) * rng.normal(size=len(rows))
    values = heap + rng.uniform(0.14, 0.18) * _since(at, len(rows))
    return Trial(values, clock(rng, len(rows), 15), [told(at, 700, way="up"), at_most(1, 10 * period, at)])


def random_walk(rng: Generator) -> Trial:
    return Trial(in_units(rng, rng.normal(size=6000).cumsum()), clock(rng, 6000), [at_most(1, major=True)])


def brief_outage(rng: Generator) -> Trial:
    noise, at = _steady(rng, 100)
    values = rng.uniform(400, 600) + 5 * noise
    values[at : at + 3] = 0
    return Trial(values, clock(rng, len(values)), [told(at, 2, major=True, way="down")])


def young_wobble(rng: Generator) -> Trial:
    return Trial(in_units(rng, ar1(rng, 400, 0.9)), clock(rng, 400), [at_most(0, major=True)])


DRILLS: dict[str, Drill] = {
    "traffic, nothing wrong, 1 min": partial(traffic_quiet, 60),
    "traffic, nothing wrong, 5 min": partial(traffic_quiet, 300),
    "traffic falls 30%, 1 min": partial(traffic_falls, 60, 15),
    "traffic falls 30%, 5 min": partial(traffic_falls, 300, 8),
    "traffic slides to half, 1 min": partial(traffic_slides, 60),
    "traffic slides to half, 5 min": partial(traffic_slides, 300),
    "traffic grows 20%, 1 min": partial(traffic_grows, 60),
    "traffic grows 20%, 5 min": partial(traffic_grows, 300),
    "traffic across daylight saving, 1 min": partial(traffic_across_daylight_saving, 60),
    "traffic across daylight saving, 5 min": partial(traffic_across_daylight_saving, 300),
    "a nightly job, 1 min": partial(nightly_job, 60, False),
    "a nightly job, 5 min": partial(nightly_job, 300, False),
    "the nightly job does not run, 1 min": partial(nightly_job, 60, True),
    "the nightly job does not run, 5 min": partial(nightly_job, 300, True),
    "a job every few hundred points": frequent_job,
    "the noise triples": partial(noise_scales, 3),
    "a sensor sticks": partial(noise_scales, 0),
    "spikes go from 1% to 10%": spikes_multiply,
    "errors go from 0.02 to 0.3": errors_rise,
    "a disk fills steadily": disk_fills,
    "a disk fills five times as fast": partial(slope_changes, 5),
    "a ramp turns round": partial(slope_changes, -1),
    "a leak starts": leak_starts,
    "a sawtooth leaks": sawtooth_leaks,
    "a random walk": random_walk,
    "three points drop to 0": brief_outage,
    "a new stream wobbles": young_wobble,
}
