"""All that is remembered of one channel, and a point's way from there to a cell."""

from math import inf

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import clock as C
from streaming_core.models.auto import (
    conditioner,
    cycles,
    expectation,
    forecasts,
    noise,
    recent,
    rings,
    spread,
    swings,
)
from streaming_core.models.auto.averages import clear

(
    IS_JUDGED,  # whether anything was expected of the newest point
    DOUBT,  # how far out its offset may be
    QUANTUM,  # the smallest recent step between given values
    BLOCK_START,  # of the partition's last block, as last seen
    JUMP_AGE,  # the points of a jump that is not yet a spike or a step; 0 for none
    JUMP_FROM,
    JUMP_SIZE,
    JUMP_RARITY,
    SINCE_STEP,  # points since a jump became a step
    LAST_MAJOR,  # the rarity of the last major change, negative for a fall
    LAST_MAJOR_TIME,
    _SPARE,  # never read; format 2 has a place for it
    LAST_PEAKS,  # the last jump's size, fading slowly: up, then down
) = range(13)
LAST_STEPS = LAST_PEAKS + 2  # the same for steps, fading fast
GIVEN = LAST_STEPS + 2  # a ring of the latest values, in the user's units
CONDITIONER = GIVEN + recent.ENTRIES
EXPECTATION = CONDITIONER + conditioner.SIZE
RECENT = EXPECTATION + expectation.SIZE
SWINGS = RECENT + recent.SIZE
SPREAD = SWINGS + swings.SIZE
SIZE = SPREAD + spread.SIZE

CYCLES, SLOPE = EXPECTATION + expectation.CYCLES, EXPECTATION + expectation.SLOPE
SCALE, WIDEST = EXPECTATION + expectation.SCALE, EXPECTATION + expectation.WIDEST
LEVEL, SIGMA = CONDITIONER + conditioner.LEVEL, CONDITIONER + conditioner.SIGMA
LONG_RUN = CONDITIONER + conditioner.LONG_RUN

OFFSET_ROUNDING = 1e-12  # of an offset: what adding up a slope may lose
DOUBT_POINTS = 50.0  # that share one error of the offset, which therefore does not average out
SWITCH_EVERY = 4  # points between two comparisons of the forecasts
TRANSFORMED = 0.6  # a cycle that leaves less of the error than this makes the past swings meaningless


def new_state(penalty: float, season: int | str | None, channel: int, channels: int) -> list[float]:
    parts = *conditioner.new_state(penalty), *expectation.new_state(season, channel, channels)
    return [*[0.0] * CONDITIONER, *parts, *[0.0] * (SIZE - RECENT)]


@inlined
def take(state: Floats, clock: Floats, bulk: Floats, given: float) -> tuple[float, float, float]:
    """A point as a cell: its value, its weight, and the offset that was taken out."""
    weigher, expecter, values = at(state, CONDITIONER), at(state, EXPECTATION), at(state, RECENT)
    value = conditioner.in_cell_units(weigher, given)
    keep_given(state, int(clock[C.COUNT]), given)
    expecter[expectation.ZERO] = -weigher[conditioner.ORIGIN] / (unit_of(state) or 1.0)
    state[IS_JUDGED] = expectation.expect(expecter, clock, bulk, value, state[LEVEL], state[SIGMA])
    if not state[IS_JUDGED]:  # the cell takes no side
        recent.add(values, state[LEVEL], False)
        if not expecter[expectation.HAS_BEGUN]:  # a given season's first cycle
            state[LEVEL] = weigher[conditioner.PREVIOUS] = -expecter[expectation.CARRY]
            recent.forget(values)
        return state[LEVEL], conditioner.WEIGHTLESS, value - state[LEVEL]

    offset, state[DOUBT] = expectation.offset(expecter), expectation.doubt(expecter)
    recent.add(values, value - offset, False)
    rounding = OFFSET_ROUNDING * abs(offset) + rings.RESOLUTION * abs(expecter[expectation.FORECAST])
    least_sigma = expectation.least_noise(expecter)
    cell, weight = conditioner.condition(weigher, value - offset, state[SCALE], rounding, least_sigma)
    return cell, min(weight, 1 / (DOUBT_POINTS * state[DOUBT] ** 2)), offset


@inlined
def keep_given(state: Floats, count: int, given: float) -> None:
    step = abs(given - state[GIVEN + (count - 1) % recent.ENTRIES])
    state[GIVEN + count % recent.ENTRIES] = given
    if count > 1 and unit_of(state) and step > conditioner.ROUNDING * abs(given):
        state[QUANTUM] = min(state[QUANTUM] * noise.QUANTUM_GROWTH or inf, step / unit_of(state))


@inlined
def given_mean(state: Floats, first: int, end: int) -> float:
    """Of the latest values as they were given; 0 is the newest."""
    total = 0.0
    for back in range(first, end):
        total += state[GIVEN + (int(state[RECENT + recent.COUNT]) - back) % recent.ENTRIES]
    return total / (end - first)


@inlined
def offset_of(state: Floats) -> float:
    return expectation.offset(at(state, EXPECTATION))


@inlined
def in_user_units(state: Floats, value: float) -> float:
    return conditioner.in_user_units(at(state, CONDITIONER), value)


@inlined
def unit_of(state: Floats) -> float:
    return state[CONDITIONER + conditioner.UNIT]


@compiled
def start_afresh(state: Floats, level: float, with_swings: bool) -> None:
    """What is taken out has changed, so what was learned of the rest no longer holds."""
    conditioner.start_afresh(at(state, CONDITIONER), level)
    clear(at(state, SPREAD), spread.SIZE)
    if with_swings:
        clear(at(state, SWINGS), swings.SIZE)
        clear(at(state, LAST_PEAKS), GIVEN - LAST_PEAKS)


@inlined
def follow_best_cycle(state: Floats, clock: Floats, bulk: Floats, block_mean: float) -> bool:
    """Returns whether another cycle is followed from now on."""
    expecter, own = at(state, EXPECTATION), at(state, CYCLES)
    followed = own[cycles.FOLLOWED]
    if int(clock[C.COUNT]) % SWITCH_EVERY or state[JUMP_AGE]:
        return False
    if followed:
        expectation.absorb_shift(expecter, clock, bulk)
    best = cycles.best(own, clock)
    if best == followed:
        return False
    level = block_mean if best else state[LEVEL]
    expectation.switch(expecter, best, level)
    if best >= cycles.DAILY:
        cycles.drop_period(own, bulk)
    recent.forget(at(state, RECENT))
    if best and followed:
        state[LEVEL] = state[CONDITIONER + conditioner.PREVIOUS] = level
    else:
        start_afresh(
            state, level, best > 0 and forecasts.error_share(cycles.forecast_of(own, best)) < TRANSFORMED
        )
    return True
