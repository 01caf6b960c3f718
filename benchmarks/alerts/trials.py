"""A seeded series with the checks that its result must pass, and the tally over seeds."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from benchmarks.alerts.events import alerts, major_alerts
from benchmarks.report import table
from streaming_core import InputError
from streaming_core.arrays import F64

SEEDS, MUST_HOLD = 20, 0.9
Check = Callable[[Any], str | None]  # what is wrong with a result, if anything


@dataclass
class Trial:
    values: F64
    times: F64 | None
    checks: list[Check]
    settings: dict[str, Any] = field(default_factory=dict)

    def fault(self, find: Callable[..., Any]) -> str | None:
        try:
            result = find(self.values, self.times, self.settings)
        except InputError as refusal:
            return str(refusal)
        return next(filter(None, (check(result) for check in self.checks)), None)


Drill = Callable[[np.random.Generator], Trial]


def trial(drills: dict[str, Drill], name: str, seed: int) -> Trial:
    return drills[name](np.random.default_rng([seed, zlib.crc32(name.encode())]))


def faults(
    drills: dict[str, Drill], name: str, find: Callable[..., Any], seeds: range = range(SEEDS)
) -> dict[int, str]:
    """What went wrong, for each seed on which something did."""
    return {seed: fault for seed in seeds if (fault := trial(drills, name, seed).fault(find))}


def report(title: str, drills: dict[str, Drill], finders: dict[str, Any], seeds: range, why: bool) -> None:
    needed = round(MUST_HOLD * len(seeds))

    def rows() -> Iterator[list[Any]]:
        for name in drills:
            own, *others = (faults(drills, name, find, seeds) for find in finders.values())
            held = len(seeds) - len(own)
            yield [name, needed, mark(held, held >= needed), *(len(seeds) - len(other) for other in others)]
            for seed, fault in list(own.items())[:5] if why else ():
                print(f"      seed {seed}: {fault}")

    if drills:
        table(f"{title}: seeds that hold, of {len(seeds)}", ["", "target", *finders], rows())


def mark(figure: object, is_met: bool) -> str:
    return f"{figure}" if is_met else f"{figure} (short)"


def listed(events: list[Any]) -> str:
    return ", ".join(f"{e.aspect} {e.direction} at {e.index} told {e.at_index}" for e in events[:6]) or "none"


def told(
    at: int, within: int, *, major: bool = False, kind: str | None = None, way: str | None = None
) -> Check:
    """An alert, of that aspect and direction if given, is raised from row `at` to `within` rows later."""

    def check(events: list[Any]) -> str | None:
        raised = major_alerts(events) + ([] if major else alerts(events))
        later = sorted((e for e in raised if e.at_index >= at), key=lambda e: e.at_index)
        if any(
            e.at_index <= at + within and kind in (None, e.aspect) and way in (None, e.direction)
            for e in later
        ):
            return None
        return f"not told within {within} of {at}; next: {listed(later[:2])}"

    return check


def at_most(most: int, start: int = 0, end: float = inf, *, major: bool = False) -> Check:
    def check(events: list[Any]) -> str | None:
        raised = [e for e in (major_alerts if major else alerts)(events) if start <= e.at_index < end]
        if len(raised) <= most:
            return None
        return f"{len(raised)} {'major ' * major}alerts in rows {start} to {end}: {listed(raised)}"

    return check
