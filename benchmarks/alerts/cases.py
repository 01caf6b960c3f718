"""Short inputs that have misled detectors, live and on a whole series."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from benchmarks.alerts.events import alerts, standing
from benchmarks.alerts.shapes import DAY, HOUR, MONDAY, ar1, clock
from benchmarks.alerts.trials import Check, Drill, Trial, listed, told
from streaming_core import Partition


def _stands(at: int, way: str) -> Check:
    def check(events: list[Any]) -> str | None:
        if any(abs(event.index - at) <= 1 and event.direction == way for event in standing(events)):
            return None
        return f"no change {way} stands at {at}: {listed(standing(events))}"

    return check


def _not_retracted(*rows: int) -> Check:
    def check(events: list[Any]) -> str | None:
        gone = [e for e in events if e.type == "retracted" and any(abs(e.index - row) <= 1 for row in rows)]
        return f"retracted: {listed(gone)}" if gone else None

    return check


def early_step(rng: Generator) -> Trial:
    values = np.repeat([1.0, 0.5], [6, 200]) + 0.06 * rng.normal(size=206)
    return Trial(values * 10 ** rng.uniform(-2, 3), None, [_stands(6, "down")])


def step_to_an_early_outlier(rng: Generator) -> Trial:
    values = np.repeat([40.0, 80.0], [15, 300])
    values[2] = 80
    return Trial(values + rng.choice([0, 0.3, 1]) * rng.normal(size=315), None, [_stands(15, "up")])


def short_excursion(rng: Generator) -> Trial:
    values = 220 + 2 * rng.normal(size=900) + rng.uniform(0.5, 1.2) * ar1(rng, 900, 0.98)
    values[600:611] *= rng.uniform(1.16, 1.2)
    return Trial(values, None, [_stands(600, "up"), _stands(611, "down"), _not_retracted(600, 611)])


def step_on_a_slope(rng: Generator) -> Trial:
    rows, loss = np.arange(700), rng.uniform(35, 45)
    values = 1000 - rng.uniform(0.4, 0.6) * rows + 2 * rng.normal(size=700) - loss * (rows >= 400)

    def is_sized(events: list[Any]) -> str | None:
        sizes = [e.before.level - e.after.level for e in alerts(events) if abs(e.index - 400) <= 1]
        return None if any(abs(size / loss - 1) < 0.25 for size in sizes) else f"losses at 400: {sizes}"

    return Trial(values, None, [told(400, 20, kind="level", way="down"), is_sized])


def office_doubles(rng: Generator) -> Trial:
    hours = np.arange(5 * 168)
    is_open = (hours % 24 >= 9) & (hours % 24 < 17) & (hours // 24 % 7 < 5)
    morning = 24 * int(28 + rng.integers(4)) + 9
    rate = np.where(is_open, rng.uniform(200, 300), 0.3) * np.where(hours >= morning, 2, 1)

    def no_fall(events: list[Any]) -> str | None:
        falls = [
            e for e in alerts(events) if e.direction == "down" and morning <= e.index < morning + DAY / HOUR
        ]
        return f"a fall at closing time: {listed(falls)}" if falls else None

    checks = [told(morning, 7, way="up"), no_fall]
    return Trial(rng.poisson(rate).astype(float), MONDAY + 1.0 * HOUR * hours, checks, {"season": "1w"})


def _changes(*rows: int, within: int = 1, only: bool = True) -> Check:
    def check(result: Partition) -> str | None:
        found = result.change_points
        has_all = all(any(abs(own - row) <= within for own in found) for row in rows)
        return (
            None if has_all and (len(found) == len(rows) or not only) else f"{found[:12]}, not {list(rows)}"
        )

    return check


def steps_before_a_climb(rng: Generator) -> Trial:
    after = int(rng.choice([110, 200, 270, 270, 1200]))
    climb = np.cumsum(rng.uniform(5, 25) + rng.uniform(50, 150) * rng.normal(size=after))
    levels = np.concatenate([np.zeros(61), np.full(34, 900), climb - 300])
    return Trial(10_000 + levels + 160 * rng.normal(size=len(levels)), None, [_changes(61, 95, only=False)])


def noise_grows(rng: Generator) -> Trial:
    def check(result: Partition) -> str | None:
        found = {*result.change_points, *(change.index for change in getattr(result, "changes", []))}
        return None if len(found) <= 1 and all(abs(row - 780) <= 10 for row in found) else f"{sorted(found)}"

    return Trial(rng.normal(size=1000) * np.repeat([3, 30], [780, 220]), None, [check])


def eleven_points(rng: Generator) -> Trial:
    values = np.array([5.05, 5.08, 5.03, 5.10, 4.55, 4.62, 4.48, 4.52, 4.50, 4.40, 4.45])
    return Trial(
        (values + 0.01 * rng.normal(size=11)) * 10 ** rng.uniform(-2, 3), None, [_changes(4, within=0)]
    )


def point_between_levels(rng: Generator) -> Trial:
    values = np.repeat([20.0, 29.0, 40.0], [14, 1, 15]) + rng.choice([0, 0.2, 0.5, 1]) * rng.normal(size=30)
    return Trial(values, None, [_changes(14)])


def level_under_outliers(rng: Generator) -> Trial:
    count = int(rng.choice([100, 300, 1000, 3000]))

    def check(result: Partition) -> str | None:
        longest = max(result.blocks, key=lambda block: block.end - block.start)
        is_right = abs(longest.level - 427) < 5 and longest.end - longest.start > count / 2
        return None if is_right else f"level {longest.level:.0f} in {len(result.blocks)} blocks"

    return Trial(427 + 7 * rng.normal(size=count) + 355 * (rng.random(count) < 0.08), None, [check])


def one_channel_steps(size: float, rng: Generator) -> Trial:
    values = rng.normal(size=(80, 20))
    values[50:, rng.integers(20)] += size
    return Trial(values * 10 ** rng.uniform(-1, 2, 20), None, [_changes(50)])


def climb_then_drop(rng: Generator) -> Trial:
    count = int(rng.integers(60, 300))
    values = np.append(np.linspace(100, 200, count), np.full(count, 170)) + rng.normal(size=2 * count)

    def check(result: Partition) -> str | None:
        shares = [change.after.level / change.before.level - 1 for change in getattr(result, "changes", [])]
        return None if len(shares) == 1 and abs(shares[0] + 0.15) < 0.02 else f"changes of {shares}"

    return Trial(values, clock(rng, 2 * count), [_changes(count), check])


LIVE_CASES: dict[str, Drill] = {
    "a step after six points": early_step,
    "a step to the level of an early outlier": step_to_an_early_outlier,
    "eleven points 18% higher": short_excursion,
    "a step on a slope": step_on_a_slope,
    "office hours double": office_doubles,
}
WHOLE_CASES: dict[str, Drill] = {
    "two steps, then a wandering climb": steps_before_a_climb,
    "the noise grows tenfold": noise_grows,
    "a step in eleven points": eleven_points,
    "a point between two levels": point_between_levels,
    "a level under 8% of outliers": level_under_outliers,
    "one of 20 channels steps by 6σ": partial(one_channel_steps, 6),
    "one of 20 channels steps by 100σ": partial(one_channel_steps, 100),
    "a climb, then a drop of 15%": climb_then_drop,
}
