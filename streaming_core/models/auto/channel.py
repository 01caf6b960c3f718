"""All that is remembered of one channel, and a point's way from there to a cell."""

from math import inf, sqrt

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

# FROM_LEVEL is the newest value's distance from the recent level. A jump that is not yet a spike or
# a step is *pending*: JUMP_AGE points long, or 0 for none.
(
    IS_JUDGED,
    FROM_LEVEL,
    BLOCK_START,
    JUMP_AGE,
    JUMP_FROM,
    JUMP_SIZE,
    JUMP_RARITY,
    STEEPEST,
    DOUBT,
    SINCE_STEP,
    QUANTUM,
    LAST_JUMPS,
) = range(12)
GIVEN = LAST_JUMPS + 4
CONDITIONER = GIVEN + recent.ENTRIES
EXPECTATION = CONDITIONER + conditioner.SIZE
RECENT = EXPECTATION + expectation.SIZE
SWINGS = RECENT + recent.SIZE
SPREAD = SWINGS + swings.SIZE
SIZE = SPREAD + spread.SIZE
CYCLES = EXPECTATION + expectation.CYCLES
LEVEL, SIGMA = CONDITIONER + conditioner.LEVEL, CONDITIONER + conditioner.SIGMA
SCALE, SLOPE = EXPECTATION + expectation.SCALE, EXPECTATION + expectation.SLOPE
WIDEST = EXPECTATION + expectation.WIDEST

CHANCE_SWING = 2.2  # standard deviations that noise reaches, whatever the record says
YOUTH = 20.0  # points at which a record counts double, since a short one has missed the larger swings
YOUTH_WINDOWS = 8.0
LONG_SWING = 0.0
DOUBT_POINTS = 50.0  # that share one error of the gain
REPEAT, AFTERMATH, SPIKE_AFTERMATH = 0.7, 20.0, 100.0
CYCLE_NOISE = 0.6
SWITCH_EVERY = 4  # points between two comparisons of the forecasts
TRANSFORMED = 0.6  # a cycle that leaves less of the error than this makes the past swings meaningless


def new_state(penalty: float, season: int | str | None, channel: int, channels: int) -> list[float]:
    parts = *conditioner.new_state(penalty), *expectation.new_state(season, channel, channels)
    return [*[0.0] * CONDITIONER, *parts, *[0.0] * (SIZE - RECENT)]


@inlined
def take(state: Floats, clock: Floats, bulk: Floats, given: float) -> tuple[float, float, float]:
    """A point as a cell: its value, its weight, and the offset that was taken out."""
    weigher, expecter, level = at(state, CONDITIONER), at(state, EXPECTATION), state[LEVEL]
    value = conditioner.in_cell_units(weigher, given)
    count = int(clock[C.COUNT])
    step = (
        abs(given - state[GIVEN + (count - 1) % recent.ENTRIES]) / (unit_of(state) or inf)
        if count > 1
        else 0.0
    )
    state[GIVEN + count % recent.ENTRIES] = given
    if step > conditioner.ROUNDING * abs(value):
        state[QUANTUM] = min(state[QUANTUM] * noise.QUANTUM_GROWTH or inf, step)
    expecter[expectation.ZERO] = -weigher[conditioner.ORIGIN] / (unit_of(state) or 1.0)
    state[IS_JUDGED] = expectation.expect(expecter, clock, bulk, value, level, state[SIGMA])
    if not state[IS_JUDGED]:  # there is nothing to judge it by, so the cell takes no side
        if not expecter[expectation.HAS_BEGUN]:  # a given season's first cycle
            level = state[LEVEL] = weigher[conditioner.PREVIOUS] = -expecter[expectation.CARRY]
        recent.add(at(state, RECENT), level, False)
        if not expecter[expectation.HAS_BEGUN]:
            recent.forget(at(state, RECENT))
        return level, conditioner.WEIGHTLESS, value - level
    offset, state[DOUBT] = expectation.offset(expecter), expectation.doubt(expecter)
    recent.add(at(state, RECENT), value - offset, False)
    state[FROM_LEVEL] = value - offset - level
    least_sigma = conditioner.ROUNDING * abs(offset)
    if expectation.followed(expecter):
        least_sigma += rings.RESOLUTION * (abs(expecter[expectation.FORECAST]) + state[SIGMA])
    cell, weight = conditioner.condition(
        weigher, value - offset, state[SCALE], least_sigma, CYCLE_NOISE * expecter[expectation.NOISE_LINE + 2]
    )
    return cell, min(weight, 1 / (DOUBT_POINTS * state[DOUBT] ** 2)), offset


@inlined
def given_mean(state: Floats, clock: Floats, first: int, end: int) -> float:
    """Of the latest values as they were given; 0 is the newest."""
    total = 0.0
    for back in range(first, end):
        total += state[GIVEN + (int(clock[C.COUNT]) - back) % recent.ENTRIES]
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


@inlined
def usual_swing(state: Floats, window: int, sign: float) -> float:
    """At this part of the cycle. It is at least what noise or one step of rounding would make."""
    record, points = swings.record_of(at(state, SWINGS), window, sign), swings.points_of(window)
    is_known = record[swings.USUAL] > 0 or window == 0
    variance = state[SIGMA] ** 2 if is_known else state[CONDITIONER + conditioner.LONG_RUN]
    usual = max(record[swings.USUAL] * state[WIDEST], CHANCE_SWING * sqrt(variance / points))
    if window > 2:
        usual = max(usual, LONG_SWING * sqrt(state[CONDITIONER + conditioner.LONG_RUN] / points))
    quantum = state[QUANTUM]
    has_moved = swings.record_of(at(state, SWINGS), 0, 1.0)[swings.SIZES] > 0
    youth = 1 + (YOUTH + YOUTH_WINDOWS * points) / (state[SWINGS + swings.AGE] + 1)
    if window < 3:
        usual = max(usual, REPEAT * state[LAST_JUMPS + 2 * (window > 0) + (sign < 0)] / youth)
    return max(usual * youth, state[DOUBT], quantum / (sqrt(points) if has_moved else points))


@compiled
def rarity(state: Floats, size: float, points: float) -> float:
    """Of a change that has lasted so many points."""
    place = swings.window_at(max(points, 1.0))
    window = min(int(place), swings.WINDOWS - 2)
    shorter, longer = usual_swing(state, window, size), usual_swing(state, window + 1, size)
    return float(abs(size) / (shorter * (longer / shorter) ** (place - window))) if shorter > 0 else 0.0


@compiled
def start_afresh(state: Floats, level: float, with_swings: bool) -> None:
    """What is taken out has changed, so what was learned of the rest no longer holds."""
    conditioner.start_afresh(at(state, CONDITIONER), level)
    clear(at(state, SPREAD), spread.SIZE)
    if with_swings:
        clear(at(state, SWINGS), swings.SIZE)
        state[STEEPEST] = 0.0


@inlined
def follow_best_cycle(state: Floats, clock: Floats, bulk: Floats, block_mean: float) -> bool:
    """Returns whether another cycle is followed from now on."""
    expecter, own = at(state, EXPECTATION), at(state, CYCLES)
    followed = own[cycles.FOLLOWED]
    if int(clock[C.COUNT]) % SWITCH_EVERY:
        return False
    if followed:
        expectation.absorb_shift(expecter, clock, bulk)
    best = cycles.best(own, clock)
    if best == followed:
        return False
    level = block_mean if best else state[LEVEL]
    expectation.switch(expecter, best, level)
    recent.forget(at(state, RECENT))
    state[JUMP_AGE] = 0.0
    if best and followed:
        state[LEVEL] = state[CONDITIONER + conditioner.PREVIOUS] = level
    else:
        start_afresh(
            state, level, best > 0 and forecasts.error_share(cycles.forecast_of(own, best)) < TRANSFORMED
        )
    return True
