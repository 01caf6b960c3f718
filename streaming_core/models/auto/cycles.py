"""Which cycle a channel follows: of a few forecasts, the one whose recent error is least.

A found period is counted in points. The others follow the wall clock, in slots of five minutes or
more. A given `season` takes the place of them all.
"""

from math import ceil, floor, isnan, nan

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import clock as C
from streaming_core.models.auto import forecasts as F
from streaming_core.models.auto import periods, rings
from streaming_core.models.auto.averages import clip
from streaming_core.models.auto.clock import DAY, HOUR
from streaming_core.units import seconds

NONE, PERIOD, HOURLY, DAILY, WEEKDAYS, WEEKLY, KINDS = range(7)
GIVEN = DAILY  # whose place it takes
SEARCHING, OFF, GIVEN_POINTS, GIVEN_TIME = range(4)

# A slot starts at FIRST_EDGE and each SLOT_WIDTH after; the width is 0 until the pace is known.
# RISE is how far the trend that is followed without a cycle has moved since the last point.
MODE, SEASON, FOLLOWED, UNKNOWN_FOR, NEXT_SEARCH, SLOT_WIDTH, FIRST_EDGE, RISE, POINT_RING = range(9)
SLOT_RING = POINT_RING + rings.SIZE
FORECASTS = SLOT_RING + rings.SIZE
SIZE = FORECASTS + (KINDS - 1) * F.SIZE

SLOTS = 14 * 288 + 2  # two weeks of five minutes, and the slot on each side
BULK = periods.POINTS + SLOTS  # the most that a channel needs
SLOT_WIDTHS = (300.0, 600.0, 900.0, 1200.0, 1800.0, 3600.0, 7200.0, 10_800.0, 14_400.0, 21_600.0)
MOST_GIVEN_SLOTS = SLOTS // 4
PACE_KNOWN = 4  # gaps
LATEST_TIME = 1e11  # larger times are not Unix seconds
SAME_LENGTH = 0.02  # a period within this share of an hour, a day or a week is that
FIRST_SATURDAY = 2 * DAY  # of Unix time

WORTH_FOLLOWING = 0.78  # of the error without a cycle
WORTH_SWITCHING = 0.95  # of the error of the cycle that is followed
LEAST_TRIAL = 24  # points that a forecast is tried on, however short its cycle
ERROR_CYCLES = 7  # over which errors are averaged: a week, for the daily forecasts
LASTING_DAYS = 2.3  # longer than a weekend, and shorter than a median of five days takes to move
LASTING_POINTS = 32.0  # at least, to measure a shift by
MOST_UNKNOWN = 64  # points in a row without a forecast, after which its cycle is let go


def new_state(season: int | str | None, channel: int, channels: int) -> list[float]:
    mode, length = SEARCHING if season is None else OFF, 0.0
    if isinstance(season, int):
        mode, length = GIVEN_POINTS, season
    elif season not in (None, "off"):
        mode, length = GIVEN_TIME, seconds(season)
    return [
        *(mode, length, GIVEN if length else NONE, *[0.0] * (POINT_RING - UNKNOWN_FOR)),
        *rings.new_state(0, periods.POINTS, channel, channels),
        *rings.new_state(0 if length else periods.POINTS, SLOTS, channel, channels),
        *F.new_state() * (KINDS - 1),
    ]


@inlined
def forecast_of(state: Floats, kind: float) -> Floats:
    return at(state, FORECASTS + (int(kind) - 1) * F.SIZE)


@inlined
def is_given(state: Floats) -> bool:
    return state[MODE] >= GIVEN_POINTS


@inlined
def bulk_needed(state: Floats) -> float:
    return max(rings.reach(at(state, POINT_RING)), rings.reach(at(state, SLOT_RING)))


@inlined
def points_in_slot(state: Floats, clock: Floats) -> float:
    return state[SLOT_WIDTH] / (1.0 if state[MODE] == GIVEN_POINTS else C.spacing(clock))


@inlined
def points_in(state: Floats, clock: Floats, kind: float) -> float:
    """In one cycle. The weekly forecast is judged by the day, as its rivals are."""
    lag = forecast_of(state, min(kind, DAILY))[F.LAG]
    return lag if kind == PERIOD else max(lag * points_in_slot(state, clock), 1.0)


@compiled
def learn(state: Floats, clock: Floats, bulk: Floats, value: float) -> None:
    """Record a point, and have each forecast say what it expected there."""
    if state[MODE] == SEARCHING and state[FOLLOWED] < DAILY:
        learn_period(state, clock, bulk, value)
    if state[MODE] != OFF and (state[SLOT_WIDTH] or cut_slots(state, clock)):
        learn_slots(state, clock, bulk, value)


@inlined
def learn_period(state: Floats, clock: Floats, bulk: Floats, value: float) -> None:
    ring, forecast = at(state, POINT_RING), forecast_of(state, PERIOD)
    slots_on = rings.enter(ring, bulk, clock[C.POSITION] - 1, value)
    if clock[C.COUNT] >= state[NEXT_SEARCH]:
        state[NEXT_SEARCH] = periods.next_search(clock[C.COUNT])
        period = periods.search(ring, bulk, forecast[F.LAG])
        days = period * C.spacing(clock) / DAY
        # The wall clock's forecasts know of weekends and daylight saving, so days are left to them.
        is_days = state[SLOT_WIDTH] and abs(days - floor(days + 0.5)) < periods.ALIKE * min(days, 1.0)
        period = 0.0 if is_days else period
        if period != forecast[F.LAG]:
            F.start(forecast, period)
            slots_on = 0.0
    if forecast[F.LAG]:
        F.move(forecast, ring, bulk, slots_on)
        forecast[F.VALUE] = forecast[F.NOW]
        score(state, clock, PERIOD, value)


@inlined
def drop_period(state: Floats, bulk: Floats) -> None:
    """While days are followed no period is looked for, so its points need not be saved."""
    rings.empty(at(state, POINT_RING), bulk)
    F.start(forecast_of(state, PERIOD), 0.0)


@inlined
def learn_slots(state: Floats, clock: Floats, bulk: Floats, value: float) -> None:
    ring, now = at(state, SLOT_RING), clock[C.POSITION if state[MODE] == GIVEN_POINTS else C.WALL_TIME]
    place = clip((now - state[FIRST_EDGE]) / state[SLOT_WIDTH], 0.0, 1e15)
    slots_on = rings.enter(ring, bulk, float(floor(place)), value)
    for kind in range(HOURLY, KINDS):
        forecast = forecast_of(state, kind)
        if forecast[F.LAG]:
            if slots_on:
                F.move(forecast, ring, bulk, slots_on)
            forecast[F.VALUE] = F.value_at(forecast, place - floor(place) - 0.5)
            if kind > DAILY and isnan(forecast[F.VALUE]):  # the first weekend, or the first week
                forecast[F.VALUE] = forecast_of(state, kind - 1)[F.VALUE]
            score(state, clock, kind, value)


@inlined
def score(state: Floats, clock: Floats, kind: int, value: float) -> None:
    forecast = forecast_of(state, kind)
    if not isnan(forecast[F.VALUE]):
        points = max(points_in(state, clock, kind), LEAST_TRIAL)
        F.score(forecast, value, state[RISE], max(points / 4, LEAST_TRIAL), ERROR_CYCLES * points)


@compiled
def cut_slots(state: Floats, clock: Floats) -> bool:
    """Choose the slots' width as soon as the pace is known. Returns whether there are slots."""
    by_count = state[MODE] == GIVEN_POINTS
    gap, now = (1.0, clock[C.POSITION]) if by_count else (C.spacing(clock), clock[C.WALL_TIME])
    if not by_count and (clock[C.GAPS] < PACE_KNOWN or abs(now) > LATEST_TIME):
        return False
    if is_given(state):
        points = max(floor(min(state[SEASON] / gap, 1e15) + 0.5), 2)
        slots = ceil(points / ceil(points / MOST_GIVEN_SLOTS))
        state[SLOT_WIDTH] = state[SEASON] / slots
        F.start(forecast_of(state, GIVEN), float(slots))
    elif clock[C.IS_TIMED]:
        for width in SLOT_WIDTHS[::-1]:
            state[SLOT_WIDTH] = width if (1 + C.JITTER) * width > gap else state[SLOT_WIDTH]
    width = state[SLOT_WIDTH]
    if not width:
        return False
    # Slots end just short of round times, so that a point falls mid-slot and a job's first point starts one.
    state[FIRST_EDGE] = now - now % width + now % min(gap, width) - min(gap, width) / 2
    if not is_given(state):
        if HOUR / gap > periods.LONGEST:
            F.start(forecast_of(state, HOURLY), HOUR / width)
        for kind in range(DAILY, KINDS):
            F.start(forecast_of(state, kind), (C.WEEK if kind == WEEKLY else DAY) / width)
        forecast_of(state, WEEKDAYS)[F.WEEKEND_FROM] = FIRST_SATURDAY / width - now // width
    return True


@compiled
def best(state: Floats, clock: Floats) -> float:
    """The cycle to follow from now on."""
    followed = state[FOLLOWED]
    if is_given(state):
        return followed
    chosen, least = NONE, WORTH_FOLLOWING
    if followed and state[UNKNOWN_FOR] < MOST_UNKNOWN and F.error_share(forecast_of(state, followed)) < 1:
        chosen, least = int(followed), WORTH_SWITCHING * F.error_share(forecast_of(state, followed))
    for kind in range(PERIOD, KINDS):
        forecast = forecast_of(state, kind)
        # A period was picked from hundreds, so its first success is more likely to be luck.
        if forecast[F.SEEN] >= LEAST_TRIAL * (2 if kind == PERIOD else 1) and not isnan(forecast[F.VALUE]):
            # Tried on part of a cycle, a forecast must be that much better. So must a later, rarer kind.
            share, tried = F.error_share(forecast), forecast[F.SEEN] / points_in(state, clock, kind)
            if 2 * tried >= 1 and share < min(least, WORTH_FOLLOWING * tried):
                chosen, least = kind, WORTH_SWITCHING * share
    return float(chosen)


@inlined
def expected(state: Floats, wanted: float, sigma: float) -> float:
    """By the followed forecast, or NaN. `wanted` is what would leave this point at the current level."""
    forecast = forecast_of(state, state[FOLLOWED])
    is_known = not isnan(forecast[F.VALUE])
    state[UNKNOWN_FOR] = 0.0 if is_known else state[UNKNOWN_FOR] + 1
    return F.nearest(forecast, wanted, sigma) if is_known else nan


@inlined
def was_foreseen(state: Floats, value: float, size: float) -> bool:
    """Whether a move to this value also came at this time of the last days, though no cycle is followed."""
    return not state[FOLLOWED] and F.foresaw(forecast_of(state, DAILY), value, size)


@inlined
def points_to_learn(state: Floats, clock: Floats) -> float:
    """How long a shift lasts before it is made part of the cycle: if possible, less than one cycle."""
    kind = state[FOLLOWED]
    points = points_in(state, clock, kind)
    if kind >= DAILY and not is_given(state):
        return LASTING_DAYS * points
    return clip(LASTING_POINTS, points - LASTING_POINTS / 4, points * forecast_of(state, kind)[F.VISITS] / 2)


@compiled
def rescale(state: Floats, clock: Floats, bulk: Floats, age: float, shift: float, gain: float) -> None:
    """A change of `age` points ago has lasted: bring what came before it to the new level."""
    for kind in range(PERIOD, KINDS):
        ring = at(state, POINT_RING if kind == PERIOD else SLOT_RING)
        forecast = forecast_of(state, kind)
        if kind <= HOURLY and ring[rings.KEPT]:  # the first forecast of each ring
            slots = age if kind == PERIOD else age / points_in_slot(state, clock)
            rings.rescale(ring, bulk, ring[rings.OPEN] + 1 - slots, shift, gain)
        if forecast[F.LAG]:
            forecast[F.BIAS] -= shift + (gain - 1) * (forecast[F.FLAT_LEVEL] - forecast[F.BIAS])
            F.move(forecast, ring, bulk, 0.0)


@inlined
def seconds_of(state: Floats, clock: Floats) -> float:
    """The length of the followed cycle; NaN without times."""
    kind = state[FOLLOWED]
    if state[MODE] == GIVEN_TIME:
        return state[SEASON]
    if kind > PERIOD and not is_given(state):
        return HOUR if kind == HOURLY else DAY if kind == DAILY else C.WEEK
    points = state[SEASON] if is_given(state) else state[FORECASTS + F.LAG]
    return points * C.spacing(clock) if clock[C.IS_TIMED] else nan
