"""The usual shape of a cycle, learned from earlier cycles only.

The cycle is cut into slots, one for each point where that many fit. A slot expects the median of
its last five visits, so one odd day leaves no echo. Visits are stored less the level of the cycle
around them, so a lasting change of level is never absorbed, and never seems to end.
"""

from math import ceil, floor, inf, isnan, nan

from streaming_core.arrays import F64
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.results import Cycle
from streaming_core.units import seconds

MOST_SLOTS = 1008  # a week in steps of ten minutes; a slot takes 72 bytes of head
VISITS = 5
PROBE = 9  # gaps between points whose median sets the slots' width
LEVEL_SAMPLES = 63
NEIGHBOURS = 12  # slots whose scatter is pooled, since five visits say little

PERIOD, BY_COUNT, POSITION, LAST_TIME, GAP, STEADY, START, SLOTS, VISIT, TOTAL, POINTS, SHAPE_SUM, SHAPES = (
    range(13)
)
SPREAD_SUM, LEVEL, PROBED, PROBE_TIMES = 13, 14, 15, 16
PROBE_VALUES = PROBE_TIMES + PROBE + 1
SCRATCH = PROBE_VALUES + PROBE + 1
FIRST_SLOT = SCRATCH + LEVEL_SAMPLES
SHAPE, SPREAD, LATEST, LATEST_VISIT, HISTORY = range(5)  # for each slot; its history is newest first
SLOT_SIZE = HISTORY + VISITS


def new_state(season: int | str) -> list[float]:
    by_count = isinstance(season, int)
    state = [0.0] * FIRST_SLOT
    state[PERIOD], state[BY_COUNT] = season if isinstance(season, int) else seconds(season), by_count
    state[LAST_TIME], state[VISIT] = nan, -1
    return state + [nan] * (slots_for(season) * SLOT_SIZE)


def slots_for(season: int | str | None) -> int:
    return min(season, MOST_SLOTS) if isinstance(season, int) else MOST_SLOTS


def is_sound(state: F64, fresh: F64) -> bool:
    slots, room = float(state[SLOTS]), (len(fresh) - FIRST_SLOT) // SLOT_SIZE
    return bool(
        state[PERIOD] == fresh[PERIOD]
        and state[BY_COUNT] == fresh[BY_COUNT]
        and (slots.is_integer() and 0 <= slots <= room)
        and (slots or 0 <= state[PROBED] <= (0 if state[BY_COUNT] else PROBE))
        and (float(state[VISIT]).is_integer() and -1 <= state[VISIT] <= 1e15)
    )


def described(state: F64) -> Cycle:
    name, period, gap = R.CYCLES[kind_of(state)], float(state[PERIOD]), float(state[GAP])
    if state[BY_COUNT]:
        return Cycle(name or "period", period * gap if 0 < gap != 1 else None, int(period))
    return Cycle(name or "period", period, None)


@inlined
def kind_of(state: Floats) -> int:
    for length, kind in ((3600.0, R.HOURLY), (86_400.0, R.DAILY), (604_800.0, R.WEEKLY)):
        if state[PERIOD] == length and not state[BY_COUNT]:
            return kind
    return R.PERIOD


@inlined
def mean_level(state: Floats) -> float:
    return state[LEVEL] + state[SHAPE_SUM] / state[SHAPES]


@inlined
def slot_at(state: Floats, visit: float) -> Floats:
    return at(state, FIRST_SLOT + int(visit % state[SLOTS]) * SLOT_SIZE)


@compiled
def median(values: Floats, count: int) -> float:
    """Sorts them. Of two middle values it takes the lower."""
    for i in range(1, count):
        value, place = values[i], i
        while place and values[place - 1] > value:
            values[place], place = values[place - 1], place - 1
        values[place] = value
    return values[(count - 1) // 2]


@compiled
def learn(state: Floats, time: float, value: float) -> tuple[bool, float, float]:
    """Take in a point. Returns whether its slot is known, its height above the mean, and its scatter."""
    position = position_of(state, time)
    if not state[SLOTS] and not probe(state, position, value):
        return False, 0.0, 0.0
    slot = visit(state, position, value)
    if isnan(slot[SHAPE]) or state[VISIT] < state[SLOTS]:
        return False, 0.0, 0.0
    spread = 0.0
    for ahead in range(NEIGHBOURS):
        own = slot_at(state, state[VISIT] + ahead)[SPREAD]
        spread += 0.0 if isnan(own) else own / NEIGHBOURS
    # An idle night has no scatter of its own, but the cycle's mean, which its cells include, does.
    spread = max(spread, 0.5 * state[SPREAD_SUM] / state[SHAPES])
    return True, slot[SHAPE] - state[SHAPE_SUM] / state[SHAPES], spread


@inlined
def position_of(state: Floats, time: float) -> float:
    """The time; or for a season in points the count, in which a gap in regular times counts as points."""
    if not state[BY_COUNT]:
        return time
    gap, state[LAST_TIME] = time - state[LAST_TIME], time
    steps = gap / state[GAP] if state[GAP] > 0 else inf
    regular = abs(steps - 1) < 0.1
    skipped = state[STEADY] > 0.75 and 1.5 < steps < 1e9
    if not isnan(gap):
        state[STEADY] += (regular - state[STEADY]) / min(state[POSITION] / 2 + 1, 20.0)
        state[GAP] = state[GAP] + (gap - state[GAP]) / 20 if regular else state[GAP] if skipped else gap
        state[POSITION] += floor(steps + 0.5) if skipped else 1
    return state[POSITION]


@inlined
def probe(state: Floats, position: float, value: float) -> bool:
    """Hold the first points until their spacing is known, then cut the slots. Returns whether it has."""
    held, gap, scratch = int(state[PROBED]), 1.0, at(state, SCRATCH)
    if held and position == state[PROBE_TIMES + held - 1]:
        return False
    state[PROBE_TIMES + held], state[PROBE_VALUES + held], state[PROBED] = position, value, held + 1
    if not state[BY_COUNT]:
        if held < PROBE:
            return False
        for i in range(PROBE):
            scratch[i] = state[PROBE_TIMES + i + 1] - state[PROBE_TIMES + i]
        gap = median(scratch, PROBE)
    points = min(max(floor(min(state[PERIOD] / gap, 1e15) + 0.5), 2), 10**15)
    state[SLOTS] = ceil(points / ceil(points / MOST_SLOTS))
    state[START] = state[PROBE_TIMES] - min(gap, state[PERIOD]) / 2  # so that points fall mid-slot
    for i in range(held):
        visit(state, state[PROBE_TIMES + i], state[PROBE_VALUES + i])
    return True


@compiled
def visit(state: Floats, position: float, value: float) -> Floats:
    """Count a value into its slot. A visit is numbered by the slots since the start."""
    slots, former = state[SLOTS], state[VISIT]
    now = min((position - state[START]) / state[PERIOD] * slots, 1e15) // 1
    if now > former:
        if state[POINTS]:
            slot = slot_at(state, former)
            slot[LATEST], slot[LATEST_VISIT] = state[TOTAL] / state[POINTS], former
            if former < slots:
                store(state, slot, 0.0)
        # A later visit is stored once the half cycle after it is known, which is in time for the next.
        lag = slots // 2
        for past in range(int(max(former - lag + 1, slots)), int(min(now - lag, former)) + 1):
            if slot_at(state, past)[LATEST_VISIT] == past:
                store(state, slot_at(state, past), recent_level(state, former))
        state[VISIT], state[TOTAL], state[POINTS] = now, 0.0, 0.0
    state[TOTAL] += value
    state[POINTS] += 1
    return slot_at(state, state[VISIT])


@compiled
def store(state: Floats, slot: Floats, level: float) -> None:
    height, scratch, count = slot[LATEST] - level, at(state, SCRATCH), 0
    for age in range(VISITS - 1, 0, -1):
        slot[HISTORY + age] = slot[HISTORY + age - 1]
    slot[HISTORY] = height
    for age in range(VISITS - 1, -1, -1):
        if not isnan(slot[HISTORY + age]):
            scratch[count], count = slot[HISTORY + age], count + 1
    state[SHAPES] += isnan(slot[SHAPE])
    state[SHAPE_SUM] -= 0.0 if isnan(slot[SHAPE]) else slot[SHAPE]
    slot[SHAPE] = median(
        scratch, count - 1 + count % 2
    )  # of an even number, the newest waits for a third opinion
    state[SHAPE_SUM] += slot[SHAPE]
    spread = 0.0  # about one standard deviation; from three visits on, with one odd visit left out
    if count == VISITS:
        spread = scratch[3] - scratch[1]
    elif count >= 3:
        spread = 2 * min(scratch[1] - scratch[0], scratch[2] - scratch[1])
    state[SPREAD_SUM] += spread - (0.0 if isnan(slot[SPREAD]) else slot[SPREAD])
    slot[SPREAD] = spread


@inlined
def recent_level(state: Floats, newest: float) -> float:
    """The median distance of the last cycle from the shape. It moves only for more than its own error."""
    scratch, count, samples = at(state, SCRATCH), 0, int(min(state[SLOTS], LEVEL_SAMPLES))
    for sample in range(samples):
        past = newest - sample * state[SLOTS] // samples
        slot = slot_at(state, past)
        if slot[LATEST_VISIT] == past and not isnan(slot[SHAPE]):
            scratch[count], count = slot[LATEST] - slot[SHAPE], count + 1
    middle = median(scratch, count) if count else state[LEVEL]
    if count and abs(middle - state[LEVEL]) > (scratch[3 * count // 4] - scratch[count // 4]) / 2:
        state[LEVEL] = middle
    return state[LEVEL]
