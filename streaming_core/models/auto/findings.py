"""What a channel's newest point shows beside the partition: a spike, a jump, a bend or a new spread.

A partition weighs a change against the stream's long-run wander, so it can be slow to a sudden one.
A swing far beyond the usual is therefore a *jump* at once: a spike if it is over within two points,
and else a step.
"""

from math import log
from typing import NamedTuple

from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import clock as C
from streaming_core.models.auto import conditioner, cycles, expectation, recent, shapes, spread, swings
from streaming_core.models.auto.averages import clip

NOTHING = -1
JUMP = 2.0  # the rarity of a swing that is a jump
OWN_WINDOW, FORESIGHT, MISFIT = 1.5, 1.0, 0.35
GRADUAL = 0.45
LONE = 2.3
JUMP_WINDOWS = 3  # longer swings are left to the partition
STEP_POINTS = 3  # that make a jump a step
LONGEST_JUMP = 16  # points for which a jump may wait to become a bend
LONGEST_SPIKE = 6.0
BACK = 1 / 3  # within this share of a jump's size, a point is back where it came from
REACH = 2.0  # of the usual swing: how far one entry can pull a side of a swing

BEND = 2.0  # the rarity, of its mean height, that a bend needs
LEAST_BEND_POINTS, LEAST_BEND_ENTRIES = 12, 5
BENT = 16.0  # variances by which a bend must fit better than a step
STEPPED = 2.0  # and by which a step must fit better than a bend, for a jump to be one
ON_A_SLOPE = 6.0  # and as many more where a trend is followed
STRAIGHT = 150.0  # variances that a slope through all of a young tier must explain
LEAST_HEIGHT = 4.0  # steps of rounding
LEAST_LINE = 8  # entries
LEVELLED = 0.25  # a slope under this share of the one before it is none

STEEP_MEMORY = 4000.0
EARLY = 80.0
LEAST_SPREAD = log(1.7)  # the usual change of spread, at least
MOST_SPREAD = 1000.0  # as a ratio: a stuck sensor's would be infinite


class Finding(NamedTuple):
    """In the units of cells. `old` and `new` are levels, slopes or spreads."""

    aspect: int
    age: float  # points since it began, the newest among them
    time: float
    old: float
    new: float
    before: float  # the levels
    after: float
    rarity: float
    evidence: float


@inlined
def nothing() -> Finding:
    return Finding(int(NOTHING), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def look(state: Floats, clock: Floats, times: Floats) -> Finding:
    """At most one finding, which the channel has already taken in."""
    values, found = at(state, H.RECENT), nothing()
    if state[H.JUMP_AGE]:
        state[H.JUMP_AGE] += 1
    for tier in range(recent.tiers_renewed(values)):
        if recent.entries(values, tier) >= 2 * swings.LATEST and found.aspect == NOTHING:
            is_moving = tier + 1 >= swings.WINDOWS or measure_swing(state, tier) > BEND / 4
            if is_moving or recent.entries(values, tier) < recent.ENTRIES:
                found = find_bend(state, times, tier)
    if values[recent.COUNT] <= recent.ENTRIES and not state[H.JUMP_AGE]:
        find_early_step(state)
    state[H.SINCE_STEP] += 1
    for place in range(4):
        state[H.LAST_JUMPS + place] *= (1 - 1 / (H.AFTERMATH if place > 1 else H.SPIKE_AFTERMATH)) * (
            state[H.LAST_JUMPS + place] > 1e-200
        )
    state[H.STEEPEST] *= 1 - 1 / STEEP_MEMORY
    swings.count_point(at(state, H.SWINGS), C.spacing(clock))
    if found.aspect == NOTHING and state[H.JUMP_AGE]:
        found = settle_jump(state, times)
    return find_spread(state, clock) if found.aspect == NOTHING else found


@inlined
def measure_swing(state: Floats, tier: int) -> float:
    """Returns its rarity."""
    values = at(state, H.RECENT)
    reach = REACH * min(H.usual_swing(state, tier + 1, 1.0), H.usual_swing(state, tier + 1, -1.0))
    before, after = swings.sides(values, tier, reach)
    if tier == 0:
        note_swing(state, 0, before, recent.entry(values, 0, 0) - before)
    return note_swing(state, tier + 1, before, after - before)


@inlined
def note_swing(state: Floats, window: int, before: float, size: float) -> float:
    rarity = abs(size) / H.usual_swing(state, window, size) if size else 0.0
    swings.note(swings.record_of(at(state, H.SWINGS), window, size), abs(size) / state[H.WIDEST])
    if rarity > (JUMP if window else LONE) and window < JUMP_WINDOWS:
        if not state[H.JUMP_AGE]:
            open_jump(state, window, before, size)
        if size * state[H.JUMP_SIZE] > 0 and rarity > state[H.JUMP_RARITY]:
            state[H.JUMP_SIZE], state[H.JUMP_RARITY] = size, rarity
    return rarity


@compiled
def open_jump(state: Floats, window: int, before: float, size: float) -> None:
    """It began where the points since are nearest to its size."""
    values, total, best, age = at(state, H.RECENT), 0.0, 0.0, 0
    for back in range(
        min(
            recent.entries(values, 0),
            int(min(state[H.SINCE_STEP] + 1, 99.0)),
            max(swings.points_of(window) * 3 // 2, STEP_POINTS + 1),
        )
    ):
        total += clip((recent.entry(values, 0, back) - before) / size, 0.0, 1.0) - 0.5
        if total > best:
            best, age = total, back + 1
    state[H.JUMP_AGE], state[H.JUMP_FROM], state[H.JUMP_SIZE], state[H.JUMP_RARITY] = age, before, size, 0.0


@compiled
def find_early_step(state: Floats) -> None:
    """A new stream has no usual swing yet, so a step is judged by the scatter on its two sides."""
    values = at(state, H.RECENT)
    count, shape = recent.entries(values, 0), shapes.fit(values, 0)
    age = shape.step_entries
    if min(age, count - age) > STEP_POINTS and shape.flat - shape.step > EARLY * shape.step / (count - 3):
        before = recent.mean(values, 0, age, count)
        state[H.JUMP_AGE], state[H.JUMP_FROM], state[H.JUMP_RARITY] = age, before, 0.0
        state[H.JUMP_SIZE] = recent.mean(values, 0, 0, age) - before


@compiled
def settle_jump(state: Floats, times: Floats) -> Finding:
    values, before = at(state, H.RECENT), state[H.JUMP_FROM]
    age = int(clip(state[H.JUMP_AGE], 1.0, recent.ENTRIES - 1.0))
    newest, mean = recent.entry(values, 0, 0), recent.mean(values, 0, 0, age)
    aspect, after = R.LEVEL, mean
    is_back = age > 1 and not (newest - before) / (recent.mean(values, 0, 1, age) - before) > BACK
    if is_back and age > LONGEST_SPIKE + 1:
        state[H.JUMP_AGE] *= age < LONGEST_JUMP
        return nothing()
    if is_back:
        aspect, after = R.SPIKE, recent.mean(values, 0, 1, age)
    elif age < STEP_POINTS or (
        age < LONGEST_JUMP and is_bending(state, 0, STEPPED + ON_A_SLOPE * (state[H.SLOPE] != 0))
    ):
        return nothing()
    else:
        if age >= LONGEST_JUMP and is_bending(state, 0, 0.0):
            state[H.STEEPEST] = max(state[H.STEEPEST], GRADUAL * abs(after - before) / age)
        state[H.SINCE_STEP], state[H.LAST_JUMPS + 2 + (after < before)] = 0.0, abs(after - before)
        recent.close_step(values, age, after - before)
        conditioner.accept_level(at(state, H.CONDITIONER), after, True)
        expectation.note_change(at(state, H.EXPECTATION), age, after - before)
    rarity = state[H.JUMP_RARITY]
    if aspect == R.SPIKE:
        rarity = min(rarity, OWN_WINDOW * H.rarity(state, after - before, age - 1.0))
    if cycles.was_foreseen(at(state, H.CYCLES), after + H.offset_of(state), after - before) and FORESIGHT:
        rarity = min(rarity, 1.0)
    state[H.JUMP_AGE], state[H.LAST_JUMPS + (after < before)] = 0.0, abs(after - before)
    evidence = age * ((after - before) / state[H.SIGMA]) ** 2 / 2
    time = recent.entry(times, 0, age - 1)
    return Finding(int(aspect), float(age), time, before, after, before, after, rarity, evidence)


@compiled
def is_bending(state: Floats, tier: int, margin: float) -> bool:
    """Whether a step fails to fit better than a bend, by so many variances."""
    values = at(state, H.RECENT)
    if recent.entries(values, tier) < 2 * swings.LATEST:
        return False
    shape = shapes.fit(values, tier)
    return shape.bend < shape.step + margin * min(shape.bend, shape.step) / recent.entries(values, tier)


@compiled
def find_bend(state: Floats, times: Floats, tier: int) -> Finding:
    values = at(state, H.RECENT)
    count, shape, each = recent.entries(values, tier), shapes.fit(values, tier), recent.points_in(tier)
    age, variance = shape.bend_entries * each, shape.bend / (count - 3)
    if age < LEAST_BEND_POINTS or shape.bend_entries < LEAST_BEND_ENTRIES:
        return nothing()
    slope, variance = shape.slope / each, variance * shapes.persistence(values, tier, shape)
    if not shape.step - shape.bend > BENT * variance or shape.bend > MISFIT * shape.flat:
        return nothing()
    if abs(slope) * age < LEAST_HEIGHT * state[H.QUANTUM]:
        return nothing()
    rarity = H.rarity(state, slope * age / 2, age)
    # A slope that was there from the start has no flat past to be rare against.
    is_line = LEAST_LINE <= count < recent.ENTRIES and shape.bend_entries >= count - 1
    is_line &= shape.flat - shape.bend > STRAIGHT * variance
    if not is_line and not rarity > BEND:
        return nothing()

    old = state[H.SLOPE]
    new = old + slope if abs(old + slope) > LEVELLED * abs(old) else 0.0
    is_first = is_line and not values[recent.FORGOTTEN]
    expectation.follow_slope(at(state, H.EXPECTATION), new, age)
    if is_first:
        H.start_afresh(state, shape.level + slope * age, True)
    else:
        conditioner.accept_level(at(state, H.CONDITIONER), shape.level + slope * age, True)
    recent.forget(values)
    state[H.JUMP_AGE] = 0.0
    evidence = (shape.flat - shape.bend) / max(variance, conditioner.ROUNDING * shape.flat) / 2
    time = recent.entry(times, tier, shape.bend_entries - 1)
    return Finding(
        int(R.TREND),
        float(age),
        time,
        old,
        new,
        shape.level,
        shape.level,
        0.0 if is_line else rarity,
        evidence,
    )


@inlined
def find_spread(state: Floats, clock: Floats) -> Finding:
    """A point is as wide as it is from both the level and the point before, so a step is one wide point."""
    own, weigher = at(state, H.SPREAD), at(state, H.CONDITIONER)
    distance = min(abs(state[H.FROM_LEVEL]), abs(weigher[conditioner.STEP])) / state[H.SCALE]
    square = (weigher[conditioner.STEP] / state[H.SCALE]) ** 2 / 2
    if state[H.JUMP_AGE] > 1 or state[H.SCALE] <= expectation.LEAST_SCALE:
        return nothing()
    distance *= distance > state[H.QUANTUM] / 2
    quantum, value = state[H.QUANTUM], recent.entry(at(state, H.RECENT), 0, 0)
    passed = spread.learn(own, value, distance, square, clock[C.TIME], quantum, weigher[conditioner.PENALTY])
    if passed == spread.TESTS:
        return nothing()
    test, record = spread.test_at(own, passed), swings.spread_record(at(state, H.SWINGS))
    age, time, evidence = test[spread.RUN], test[spread.RUN_TIME], test[spread.SUM]
    before, after = test[spread.MEAN_BEFORE], test[spread.RUN_TOTAL] / age
    old, new = spread.conclude(own, passed)
    if not (old > new if passed == spread.NARROWER else new > old):
        return nothing()
    size = abs(log(clip(new / old, 1 / MOST_SPREAD, MOST_SPREAD)))
    swings.note(record, size)
    rarity, scale = size / max(record[swings.USUAL], LEAST_SPREAD), state[H.SCALE]
    return Finding(int(R.SPREAD), age, time, old * scale, new * scale, before, after, rarity, evidence)
