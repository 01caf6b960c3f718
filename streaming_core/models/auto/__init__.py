"""Any metric, with no settings. docs/architecture.md follows a point through its parts.

1. `expectation` takes out what was expected: a cycle (`cycles`), and a trend.
2. `conditioner` weighs what is left, which makes a Gaussian cell. The partition of those is exact.
3. `watching` looks for what a level partition is slow or blind to: `jumps`, `bends` and `spread`.
4. `judging` and `raising` tell of the changes from those two. `grading` gives each its `rarity`
   against the stream's usual `swings`, and `ledger` has one happening told once.
"""

from streaming_core.arrays import F64
from streaming_core.kernel import means
from streaming_core.kernel.jit import at, floats_at, inlined, singles_at
from streaming_core.kernel.model import (
    BULK_AT,
    CHANNELS,
    EXPECTED,
    FIT,
    TIME,
    VALUE,
    ZONE_AT,
    Floats,
    Model,
)
from streaming_core.kernel.zones import wall_time
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import (
    clock,
    conditioner,
    cycles,
    expectation,
    judging,
    recent,
    stored,
    upgrades,
    watching,
)
from streaming_core.models.auto import memory as M
from streaming_core.results import Level


@inlined
def first_offset(channels: int) -> int:
    """A summary ends with each channel's mean offset, so that levels come out in the user's units."""
    return 1 + means.WIDTH * channels


def cell(out: Floats, point: Floats, memory: Floats) -> float:
    channels, pace, time = int(memory[CHANNELS]), at(memory, M.CLOCK), point[TIME]
    wall = wall_time(floats_at(point[ZONE_AT]), time) if point[ZONE_AT] else time
    clock.tick(pace, time, wall, memory[M.FIRST_INDEX] + pace[clock.COUNT])
    recent.add(at(memory, M.TIMES), time, True)
    out[FIT] = 0.0
    for channel in range(channels):
        state = M.channel_at(memory, channel)
        value, weight, offset = H.take(state, pace, singles_at(point[BULK_AT]), point[VALUE + 2 * channel])
        means.start(at(out, means.WIDTH * channel), value, weight)
        out[first_offset(channels) + channel] = offset
    state = M.channel_at(memory, 0)
    if channels == 1 and state[H.IS_JUDGED]:
        point[EXPECTED] = H.in_user_units(
            state, expectation.usual_value(at(state, H.EXPECTATION), state[H.LEVEL])
        )
    return 0.0


def join(out: Floats, a: Floats, b: Floats, memory: Floats) -> None:
    channels, fit = int(memory[CHANNELS]), a[FIT] + b[FIT]
    for channel in range(channels):
        shift, place = means.WIDTH * channel, first_offset(channels) + channel
        out[place] = means.carried(at(a, shift), a[place], at(b, shift), b[place])
        fit -= 0.5 * means.pool(at(out, shift), at(a, shift), at(b, shift))
    out[FIT] = fit


def levels(out: Floats, before: Floats, after: Floats, memory: Floats) -> int:
    """Both at the later block's offset: what would have been usual there, and what came."""
    channels = int(memory[CHANNELS])
    for side in range(2 * channels):
        channel = side % channels
        block = at(before if side < channels else after, means.WIDTH * channel)
        level = means.mean(block) + after[first_offset(channels) + channel]
        weigher = at(M.channel_at(memory, channel), H.CONDITIONER)
        out[side] = conditioner.level_of(weigher, level, block[means.WEIGHT])
    return means.strongest(before, after, memory)


def describe(summary: list[float], memory: F64, start: float, end: float) -> tuple[Level, dict[str, Level]]:
    channels, seen, adjusted = int(memory[CHANNELS]), [], []
    for channel, state in enumerate(stored.channels_of(memory)):
        own, offset = summary[means.WIDTH * channel :], summary[first_offset(channels) + channel]
        weigher, mean, weight = state[H.CONDITIONER :], means.mean(own), own[means.WEIGHT]
        seen.append(float(conditioner.level_of(weigher, mean + offset, weight)))
        adjusted.append(float(conditioner.level_of(weigher, mean, weight)))
    parameters = {"mean": seen, "adjusted_mean": adjusted}
    if not cycles.is_given(state[H.CYCLES :]):
        del parameters["adjusted_mean"]
    described: dict[str, Level] = {name: own if channels > 1 else own[0] for name, own in parameters.items()}
    return described["mean"], described


MODEL = Model(
    name="auto",
    width=means.WIDTH + 1,
    cell=cell,
    join=join,
    levels=levels,
    describe=describe,
    beaten=means.beaten,
    one_mean=True,
    squares=True,
    judge=judging.judge,
    after_cell=watching.after_cell,
    memory=stored.new_memory,
    most_bulk=cycles.BULK,
    bulk_needed=stored.bulk_needed,
    upgrades=(upgrades.from_format_1,),
    is_sound=stored.is_sound,
    cycle=stored.cycle_of,
    settings=("season", "timezone"),
    multichannel=True,
)
