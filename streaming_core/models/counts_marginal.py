"""Poisson counts: g is the log marginal likelihood, with a gamma prior on the block's rate.

Without `prior`, that has shape ½ and a mean of 100 times the first cell's rate, were it one count more.
"""

from math import inf, isnan, lgamma, log, nan

from streaming_core.arrays import F64
from streaming_core.kernel.jit import inlined
from streaming_core.kernel.model import CHANNELS, FIT, POSITIVE, VALUE, Floats, Model
from streaming_core.models.shared import rates
from streaming_core.results import Level

COUNT, EXPOSURE = 1, 2
SHAPE, RATE, NORMALISER = range(CHANNELS + 1, CHANNELS + 4)


@inlined
def fill(out: Floats, count: float, exposure: float, memory: Floats) -> None:
    shape = memory[SHAPE] + count
    out[FIT] = memory[NORMALISER] + lgamma(shape) - shape * log(memory[RATE] + exposure)
    out[COUNT], out[EXPOSURE] = count, exposure


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    count, exposure = point[VALUE], 1.0 if isnan(point[VALUE + 1]) else point[VALUE + 1]
    if isnan(memory[RATE]):
        memory[RATE] = memory[SHAPE] * exposure / (100 * (count + 1))
    memory[NORMALISER] = memory[SHAPE] * log(memory[RATE]) - lgamma(memory[SHAPE])
    fill(out, count, exposure, memory)
    return count * log(exposure) - lgamma(count + 1)


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    fill(out, a[COUNT] + b[COUNT], a[EXPOSURE] + b[EXPOSURE], memory)


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    rate = summary[COUNT] / summary[EXPOSURE]
    return rate, {"rate": rate, "exposure": summary[EXPOSURE]}


MODEL = Model(
    name="counts_marginal",
    width=2,
    cell=cell,
    join=join,
    levels=rates.levels_of_totals,
    describe=describe,
    slack=inf,
    memory=lambda settings, channels, penalty: [*(settings.prior or (0.5, nan)), 0.0],
    floors=(0.0, POSITIVE),
    settings=("prior",),
    column="exposure",
    least_prior=1e-15,
    counted=True,
)
