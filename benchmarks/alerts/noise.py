"""False changes on noise that never changes, and the delay in telling a step."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.alerts.events import Finder, alerts
from benchmarks.alerts.shapes import ar1
from benchmarks.alerts.trials import mark
from benchmarks.report import table
from streaming_core.arrays import F64

NOISES: dict[str, Callable[[np.random.Generator, int], F64]] = {
    "white": lambda rng, n: rng.normal(size=n),
    "AR(1) 0.8": lambda rng, n: ar1(rng, n, 0.8),
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "log-normal": lambda rng, n: rng.lognormal(size=n),
    "0.2% spikes of 30σ": lambda rng, n: rng.normal(size=n) + 30 * (rng.random(n) < 0.002),
    "round(0.3·z)": lambda rng, n: np.round(0.3 * rng.normal(size=n)),
    "sparse counts, 0.02 a point": lambda rng, n: rng.poisson(0.02, n).astype(float),
    "two modes, 30% at 10σ": lambda rng, n: rng.normal(size=n) + 10 * (rng.random(n) < 0.3),
}
QUIET_POINTS, MOST_CHANGES, MOST_SPIKES = 10**5, 2, 5
MOST_DELAY = {0.5: 140, 1.0: 35, 2.0: 10, 5.0: 4}
STEP_AT = 1000


def false_alerts(find: Finder, noise: str, seeds: range) -> tuple[float, float]:
    """The mean numbers of changes and of spikes in a stream of `QUIET_POINTS`."""
    streams = (NOISES[noise](np.random.default_rng([2026, seed]), QUIET_POINTS) for seed in seeds)
    is_spike = [event.aspect == "spike" for values in streams for event in alerts(find(values, None, {}))]
    return is_spike.count(False) / len(seeds), is_spike.count(True) / len(seeds)


def stepped(size: float, seed: int) -> F64:
    """White noise with one step, up for even seeds and down for odd ones."""
    values = np.random.default_rng([seed, int(10 * size)]).normal(size=2 * STEP_AT)
    values[STEP_AT:] += size * (-1) ** seed
    return values


def median_delay(find: Finder, size: float, seeds: range) -> float:
    def delay(seed: int) -> float:
        rows = (event.at_index for event in alerts(find(stepped(size, seed), None, {})))
        return min((row - STEP_AT for row in rows if row >= STEP_AT), default=np.inf)

    return float(np.median([delay(seed) for seed in seeds]))


def report_noise(finders: dict[str, Finder], seeds: range) -> None:
    def rows() -> Iterator[list[Any]]:
        for noise in NOISES:
            (changes, spikes), *others = (false_alerts(find, noise, seeds) for find in finders.values())
            own = mark(f"{changes:g}; {spikes:g}", changes <= MOST_CHANGES and spikes <= MOST_SPIKES)
            yield [noise, f"{MOST_CHANGES}; {MOST_SPIKES}", own, *(f"{other:g}" for other, _ in others)]

    title = f"False changes, and spikes, in 10⁵ points: mean of {len(seeds)} streams"
    table(title, ["noise", "target", *finders], rows())


def report_delays(finders: dict[str, Finder], seeds: range) -> None:
    def rows() -> Iterator[list[Any]]:
        for size, most in MOST_DELAY.items():
            own, *others = (median_delay(find, size, seeds) for find in finders.values())
            yield [f"{size:g}σ", most, mark(f"{own:g}", own <= most), *(f"{other:g}" for other in others)]

    table(f"Median delay in points, {len(seeds)} steps", ["step", "target", *finders], rows())
