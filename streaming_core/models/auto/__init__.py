"""Any metric, with no settings: Gaussian cells whose weights are learned from the earlier points.

A cell keeps its point's value, but for rounding on a smooth ramp. What `auto` decides is how far to
trust it: `noise` measures the scatter, `wander` how much of it fails to average out, `excursions`
sets aside spikes and bursts, and `holds` knows gauges that move in steps. The partition of those
cells is exact. `seasonal` takes out a cycle first, and `trend` adds the sloped blocks of a whole
series.
"""

from streaming_core.arrays import F64
from streaming_core.kernel import means
from streaming_core.kernel.jit import at, inlined
from streaming_core.kernel.model import CHANNELS, FIT, VALUE, Floats, Model, ModelSettings
from streaming_core.models.auto import conditioner, drift
from streaming_core.results import Level


@inlined
def start_of_channel(memory: Floats, channel: int) -> int:
    return drift.end_for(1 + means.WIDTH * int(memory[CHANNELS])) + channel * conditioner.SIZE


def memory(settings: ModelSettings, channels: int, penalty: float) -> list[float]:
    for_drift = [0.0] * (drift.end_for(1 + means.WIDTH * channels) - 1)
    return for_drift + conditioner.new_state(penalty / channels) * channels


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    out[FIT] = 0.0
    for channel in range(int(memory[CHANNELS])):
        state = at(memory, start_of_channel(memory, channel))
        value, weight = conditioner.condition(state, point[VALUE + 2 * channel], 0.0)
        means.start(at(out, means.WIDTH * channel), value, weight)
    return 0.0


def levels(out: Floats, before: Floats, after: Floats, memory: Floats) -> int:
    strongest, channels = means.levels(out, before, after, memory), int(memory[CHANNELS])
    for side in range(2 * channels):
        channel, block = side % channels, before if side < channels else after
        state = at(memory, start_of_channel(memory, channel))
        out[side] = conditioner.level_of(state, out[side], block[means.WEIGHT + means.WIDTH * channel])
    return strongest


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    found = []
    for channel in range(int(memory[CHANNELS])):
        own, state = summary[means.WIDTH * channel :], memory[start_of_channel(memory, channel) :]
        found.append(float(conditioner.level_of(state, means.mean(own), own[means.WEIGHT])))
    level = found if len(found) > 1 else found[0]
    return level, {"mean": level}


def variant(settings: ModelSettings) -> Model | None:
    from streaming_core.models.auto import seasonal

    return None if settings.season is None else seasonal.MODEL


MODEL = Model(
    name="auto",
    width=means.WIDTH,
    cell=cell,
    join=means.join,
    levels=levels,
    describe=describe,
    beaten=means.beaten,
    one_mean=True,
    judge=drift.judge,
    upgrades=(drift.move_into_memory,),
    memory=memory,
    variant=variant,
    settings=("season",),
    multichannel=True,
)
