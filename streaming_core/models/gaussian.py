"""Values with known noise around a constant mean: g = -½ Σ((x - mean)/σ)², summed over channels."""

from math import isnan

from streaming_core.kernel import means
from streaming_core.kernel.jit import at, inlined
from streaming_core.kernel.model import CHANNELS, FIT, VALUE, Floats, Model, ModelSettings

USUAL_WEIGHT = 1  # in the memory


def memory(settings: ModelSettings, channels: int, penalty: float) -> list[float]:
    sigma = settings.sigma or 1.0
    return [1 / (sigma * sigma)]


@inlined
def weight_of(sigma: float, memory: Floats) -> float:
    return memory[USUAL_WEIGHT] if isnan(sigma) else 1 / (sigma * sigma)


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    out[FIT] = 0.0
    for channel in range(int(memory[CHANNELS])):
        value, sigma = point[VALUE + 2 * channel], point[VALUE + 2 * channel + 1]
        means.start(at(out, means.WIDTH * channel), value, weight_of(sigma, memory))
    return 0.0


MODEL = Model(
    name="gaussian",
    width=means.WIDTH,
    cell=cell,
    join=means.join,
    levels=means.levels,
    describe=means.describe,
    beaten=means.beaten,
    one_mean=True,
    plain_cells=True,
    memory=memory,
    settings=("sigma",),
    column="sigma",
    multichannel=True,
)
