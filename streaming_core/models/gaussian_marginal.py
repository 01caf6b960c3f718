"""Values with known noise: g is the log marginal likelihood, with a normal prior on the block's mean.

Without `prior`, that is centred on the first value and 100 times as wide as its sigma.
"""

from math import inf, isnan, log, log1p, nan, pi

from streaming_core.kernel import means
from streaming_core.kernel.jit import inlined
from streaming_core.kernel.means import ANCHOR, REST, WEIGHT
from streaming_core.kernel.model import FIT, VALUE, Floats, Model, ModelSettings
from streaming_core.models import gaussian

SQUARES = means.WIDTH + 1
PRIOR_MEAN, PRIOR_SIGMA = gaussian.USUAL_WEIGHT + 1, gaussian.USUAL_WEIGHT + 2


def memory(settings: ModelSettings, channels: int, penalty: float) -> list[float]:
    return [*gaussian.memory(settings, channels, penalty), *(settings.prior or (nan, nan))]


@inlined
def fitness(block: Floats, memory: Floats) -> float:
    variance, offset = memory[PRIOR_SIGMA] ** 2, (block[ANCHOR] - memory[PRIOR_MEAN]) + block[REST]
    return -0.5 * (
        block[SQUARES] + log1p(block[WEIGHT] * variance) + offset**2 / (variance + 1 / block[WEIGHT])
    )


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    weight = gaussian.weight_of(point[VALUE + 1], memory)
    if isnan(memory[PRIOR_MEAN]):
        memory[PRIOR_MEAN], memory[PRIOR_SIGMA] = point[VALUE], 100 * weight**-0.5
    means.start(out, point[VALUE], weight)
    out[SQUARES] = 0.0
    out[FIT] = fitness(out, memory)
    return 0.5 * log(weight / (2 * pi))


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    out[SQUARES] = a[SQUARES] + b[SQUARES] + means.pool(out, a, b)
    out[FIT] = fitness(out, memory)


MODEL = Model(
    name="gaussian_marginal",
    width=means.WIDTH + 1,
    cell=cell,
    join=join,
    levels=means.levels,
    describe=means.describe,
    slack=inf,
    memory=memory,
    settings=("sigma", "prior"),
    column="sigma",
)
