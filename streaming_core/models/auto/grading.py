"""How much a change matters: its rarity and severity, and what it ends."""

from math import nan

from streaming_core.kernel import layout as L
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled, inlined, singles_at
from streaming_core.kernel.layout import Tables
from streaming_core.kernel.model import BULK_AT, Floats
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import clock as C
from streaming_core.models.auto import cycles, expectation, ledger, precedent, recent, swings
from streaming_core.models.auto import memory as M
from streaming_core.models.auto.averages import clip

MAJOR, DOUBTFUL_MAJOR = 2.0, 4.0  # the rarity that is worth a person's attention
SLOW_POINTS, SLOW_TIME = 10.0, 600.0  # a change that needs longer than both to turn major is slow
NOW_POINTS = 6  # whose mean is where a gradual change has led
CLEAR = 0.1  # of its size: how far past the known values it must lead, or a return to zero would be new
WORSE = 1.5  # within a day, a change repeats the last major one unless it is that much rarer
REPEAT_POINTS = 1440.0  # at most, in that day
FLAT_SHARE = 0.01  # of its level: the least that counts as a stream's usual swing
REVIEWS_A_DOUBLING = 8.0  # of the age of a change that may yet turn major
LEAST_HISTORY = 24  # points, before which no rarity is given
RETURN_TIME = 3 * C.DAY  # after which a change is the new normal, and a return is news
LEAST_RETURN, MOST_RETURN = 100.0, 5000.0  # the same in points


@compiled
def grade(t: Tables, channel: int, report: Floats, rarity: float, size: float, may_alert: bool) -> bool:
    """Raise a report's rarity to this one, for a move of this size. Returns whether it turned major."""
    memory = L.memory_of(t)
    state, level = M.channel_at(memory, channel), report[R.LEVELS + channel]
    rarity = min(rarity, abs(size) * H.unit_of(state) / (FLAT_SHARE * abs(level))) if level else rarity
    if report[R.SPLIT_INDEX] < LEAST_HISTORY:
        report[R.RARITY] = nan
    elif not report[R.RARITY] > rarity:
        report[R.RARITY] = rarity
    if report[R.SEVERITY] == R.MAJOR or report[R.ENDS] or not (may_alert and rarity >= MAJOR):
        return False
    if is_doubtful(t, state, report, rarity, size):
        return False
    report[R.SEVERITY], place = R.MAJOR, ledger.place_of(at(memory, M.LEDGER), report[R.CHANGE_ID])
    if place >= 0:
        ledger.entry_at(at(memory, M.LEDGER), place)[ledger.SEVERITY] = R.MAJOR
    state[H.LAST_MAJOR], state[H.LAST_MAJOR_TIME] = rarity if report[R.UP] else -rarity, report[R.SPLIT_TIME]
    return True


@inlined
def is_doubtful(t: Tables, state: Floats, report: Floats, rarity: float, size: float) -> bool:
    """Changes that are gradual, or much like the last major one, are seldom incidents."""
    if report[R.ASPECT] == R.SPREAD:
        return False
    clock = at(L.memory_of(t), M.CLOCK)
    is_slow = report[R.CELLS_AFTER] > SLOW_POINTS and clock[C.TIME] - report[R.SPLIT_TIME] > SLOW_TIME
    if is_slow or report[R.ASPECT] == R.TREND:
        return rarity < DOUBTFUL_MAJOR or is_on_known_ground(t, state, report, size)
    last = state[H.LAST_MAJOR] if report[R.UP] else -state[H.LAST_MAJOR]
    is_repeat = (
        report[R.SPLIT_TIME] - state[H.LAST_MAJOR_TIME] < min(C.DAY, REPEAT_POINTS * C.spacing(clock))
        and rarity < WORSE * last
    )
    return is_repeat and C.spacing(clock) < swings.COARSE and rarity < DOUBTFUL_MAJOR


@inlined
def is_on_known_ground(t: Tables, state: Floats, report: Floats, size: float) -> bool:
    """By the latest values, as a trend may have ended unseen."""
    clock, bulk = at(L.memory_of(t), M.CLOCK), singles_at(L.point_of(t)[BULK_AT])
    age, sign = t.head[L.COUNT] - report[R.SPLIT_INDEX], 1.0 if report[R.UP] else -1.0
    now = recent.mean(at(state, H.RECENT), 0, 0, NOW_POINTS) + H.offset_of(state)
    return precedent.has_reached(at(state, H.CYCLES), clock, bulk, age, now - sign * CLEAR * abs(size), sign)


@inlined
def next_review(count: float, age: float) -> float:
    return count + 1 + age // REVIEWS_A_DOUBLING


@compiled
def enter(memory: Floats, channel: int, report: Floats, home: float, away: float, last: float) -> None:
    """Put a new change in the ledger, as minor. A return takes the severity of the change that it ends."""
    book, state = at(memory, M.LEDGER), M.channel_at(memory, channel)
    entry = ledger.add(book, report[R.ASPECT], report[R.SPLIT_INDEX], last)
    entry[ledger.ID], entry[ledger.CHANNEL] = report[R.CHANGE_ID], channel
    entry[ledger.HOME], entry[ledger.AWAY], entry[ledger.STANDS] = home, away, report[R.ASPECT] != R.SPIKE
    points = clip(RETURN_TIME / C.spacing(at(memory, M.CLOCK)), LEAST_RETURN, MOST_RETURN)
    ended = ledger.ended_by(book, entry, report[R.SPLIT_INDEX] - points)
    report[R.SEVERITY], report[R.CYCLE] = R.MINOR, cycle_name(at(state, H.CYCLES), at(memory, M.CLOCK))
    if ended >= 0:
        earlier = ledger.entry_at(book, ended)
        report[R.ENDS], report[R.SEVERITY] = earlier[ledger.ID], earlier[ledger.SEVERITY]
    entry[ledger.SEVERITY] = report[R.SEVERITY]


@inlined
def from_cycle(state: Floats, level: float) -> float:
    """A level of cells as a distance from the cycle, which is what a return comes back to."""
    own = at(state, H.EXPECTATION)
    return level + (expectation.offset(own) - own[expectation.FORECAST] if expectation.followed(own) else 0.0)


@compiled
def cycle_name(state: Floats, clock: Floats) -> int:
    kind, seconds = state[cycles.FOLLOWED], cycles.seconds_of(state, clock)
    if kind == cycles.NONE or kind == cycles.WEEKDAYS:
        return R.WEEKDAYS if kind else R.NO_CYCLE
    for name, length in ((int(R.HOURLY), C.HOUR), (int(R.DAILY), C.DAY), (int(R.WEEKLY), C.WEEK)):
        if abs(seconds / length - 1) < cycles.SAME_LENGTH:
            return name
    return R.PERIOD
