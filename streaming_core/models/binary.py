"""N successes in M trials at a constant probability: g = N ln(N/M) + (M - N) ln(1 - N/M)."""

from math import isnan

from streaming_core.arrays import F64
from streaming_core.kernel import means
from streaming_core.kernel.means import ANCHOR, REST, WEIGHT
from streaming_core.kernel.model import FIT, VALUE, Floats, Model
from streaming_core.models.shared import rates
from streaming_core.results import Level


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    successes, trials = point[VALUE], 1.0 if isnan(point[VALUE + 1]) else point[VALUE + 1]
    return rates.start(out, successes, trials) + rates.count_fitness(trials - successes, trials)


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    """The fitness is that of two rates: of successes, and of failures."""
    fit, gap, trials_a, trials_b = a[FIT] + b[FIT], means.gap(a, b), a[WEIGHT], b[WEIGHT]
    means.pool(out, a, b)
    fit -= rates.pooling_loss(means.mean(out), gap, trials_a, trials_b)
    out[FIT] = fit - rates.pooling_loss((1 - out[ANCHOR]) - out[REST], -gap, trials_a, trials_b)


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    probability = summary[ANCHOR] + summary[REST]
    return probability, {"probability": probability, "trials": summary[WEIGHT]}


MODEL = Model(
    name="binary",
    width=means.WIDTH,
    cell=cell,
    join=join,
    levels=means.levels,
    describe=describe,
    one_mean=True,
    column="trials",
    counted=True,
)
