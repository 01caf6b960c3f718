"""Summaries of counts: a mean rate, weighted by exposure.

The fitness kept is the deviance, N ln(N/T) less the same for each cell alone. It stays near the
number of cells however large the counts, where N ln(N/T) itself would drown a penalty in rounding.
"""

from math import log

from streaming_core.arrays import F64
from streaming_core.kernel import means
from streaming_core.kernel.jit import compiled, inlined
from streaming_core.kernel.model import FIT, Floats
from streaming_core.results import Level


@inlined
def count_fitness(count: float, exposure: float) -> float:
    return count * log(count / exposure) if count > 0 else 0.0


@inlined
def start(out: Floats, count: float, exposure: float) -> float:
    out[FIT] = 0.0
    means.start(out, count / exposure, exposure)
    return count_fitness(count, exposure)


@inlined
def divergence(change: float) -> float:
    """(1 + x) ln(1 + x) - x, by its series where the formula would cancel."""
    x = change
    if abs(x) < 0.02:
        return (
            x * x * (1 / 2 - x * (1 / 6 - x * (1 / 12 - x * (1 / 20 - x * (1 / 30 - x * (1 / 42 - x / 56))))))
        )
    return (1 + x) * log(1 + x) - x if x > -1 else 1.0


@compiled
def pooling_loss(rate: float, gap: float, exposure_a: float, exposure_b: float) -> float:
    """The fitness lost by giving one rate to two runs whose own rates are `gap` apart."""
    if gap == 0 or rate <= 0:
        return 0.0
    unit = gap / rate / (exposure_a + exposure_b)
    return rate * (exposure_a * divergence(-unit * exposure_b) + exposure_b * divergence(unit * exposure_a))


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    fit, gap, exposure_a, exposure_b = a[FIT] + b[FIT], means.gap(a, b), a[means.WEIGHT], b[means.WEIGHT]
    means.pool(out, a, b)
    out[FIT] = fit - pooling_loss(means.mean(out), gap, exposure_a, exposure_b)


def levels_of_totals(out: Floats, before: Floats, after: Floats, memory: Floats) -> int:
    """For summaries that hold, after the fitness, a count and then its exposure."""
    out[0], out[1] = before[1] / before[2], after[1] / after[2]
    return 0


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    rate, exposure = summary[means.ANCHOR] + summary[means.REST], summary[means.WEIGHT]
    return rate, {"rate": rate, "exposure": exposure}
