"""After each cell: let every channel learn from the partition, and tell of what it found beside it."""

from math import log

from streaming_core.kernel import layout as L
from streaming_core.kernel import means
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled, inlined, singles_at
from streaming_core.kernel.layout import Tables, block_before, change_at, node_at
from streaming_core.kernel.model import BULK_AT, CHANNELS, Floats
from streaming_core.kernel.telling import emit, is_large, is_wanted, new_id, retract
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import clock as C
from streaming_core.models.auto import cycles, expectation, findings, grading, ledger, recent
from streaming_core.models.auto import memory as M
from streaming_core.models.auto.findings import NOTHING, Finding
from streaming_core.models.auto.judging import REVIEWS_A_DOUBLING, SAME_PLACE

CLOSED = L.UNCONFIRMED
SETTLING = 16.0  # points after a new forecast, in which the partition's changes are its doing
STEP_LIFE, TREND_LIFE = 48.0, 10_000.0  # points after which a step or a trend found here is final
AFTER_UPGRADE = 300.0  # points in which only the partition tells, while the usual swings are learned
LEAST_SPREAD_RARITY = 1.2  # noise that comes and goes is no news each time


def after_cell(head: Floats) -> None:
    t = L.tables_of(head)
    memory, newest = L.memory_of(t), node_at(t, int(head[L.NEWEST_ROW]))
    clock, bulk = at(memory, M.CLOCK), singles_at(L.point_of(t)[BULK_AT])
    start = node_at(t, int(newest[L.PARENT]))
    best, best_channel = findings.nothing(), 0
    for channel in range(int(memory[CHANNELS])):
        state, block = M.channel_at(memory, channel), at(block_before(newest), means.WIDTH * channel)
        if start[L.INDEX] > state[H.BLOCK_START] + SAME_PLACE:
            size = means.gap(at(block_before(start), means.WIDTH * channel), block)
            expectation.note_change(at(state, H.EXPECTATION), head[L.COUNT] - start[L.INDEX], size)
            state[H.BLOCK_START] = start[L.INDEX]
        found = findings.look(state, clock, at(memory, M.TIMES)) if state[H.IS_JUDGED] else findings.nothing()
        if found.aspect != NOTHING and (best.aspect == NOTHING or found.rarity > best.rarity):
            best, best_channel = found, channel
        if H.follow_best_cycle(state, clock, bulk, means.mean(block)):
            ledger.add(at(memory, M.LEDGER), ledger.ANY_ASPECT, head[L.COUNT], head[L.COUNT] + SETTLING / 4)
        head[L.BULK_NEEDED] = max(head[L.BULK_NEEDED], cycles.bulk_needed(at(state, H.CYCLES)))
    if head[L.CONFIRM] != L.NO_EVENTS:
        if best.aspect != NOTHING:
            take_up(t, best_channel, best)
        for aspect in range(M.OPEN_ASPECTS):
            own = M.open_change(memory, aspect)
            if own[M.STAGE] != CLOSED and own[M.REVIEW_AT] <= head[L.COUNT]:
                review(t, own)


@compiled
def take_up(t: Tables, channel: int, found: Finding) -> None:
    """Make a finding a change, unless it is old news."""
    head, memory = t.head, L.memory_of(t)
    state, book, index = M.channel_at(memory, channel), at(memory, M.LEDGER), head[L.COUNT] - found.age
    is_learning = memory[M.FIRST_INDEX] and memory[M.CLOCK + C.COUNT] < AFTER_UPGRADE
    if found.aspect == R.TREND:
        drop_steps(t, index - found.age / 2)
        is_first = not found.old and index - memory[M.FIRST_INDEX] < found.age / 2
        # Under a cycle, a slope ends by itself when the cycle has learned it.
        is_news = (found.rarity or (is_first and not memory[M.FIRST_INDEX])) and (
            found.new or not expectation.followed(at(state, H.EXPECTATION))
        )
        if is_learning or not is_news:
            ledger.add(book, R.TREND, index - found.age / 2, head[L.COUNT])
            return
    elif is_learning:
        return
    elif found.aspect == R.SPREAD:
        if found.rarity < LEAST_SPREAD_RARITY:
            return
    elif found.age < max(head[L.MIN_SIZE], head[L.CONFIRM]):
        return  # if it lasts, the partition will tell of it
    slack = SAME_PLACE + found.age / 4
    if (
        found.aspect != R.TREND
        and ledger.covering(book, found.aspect, index, found.new - found.old, slack) >= 0
    ):
        return

    own = M.open_change(memory, found.aspect)
    was_told = own[M.STAGE] == L.TOLD
    close(t, own)
    report = at(own, M.REPORT)
    describe(t, channel, found, report)
    home, away, last = found.old, found.new, index
    if found.aspect == R.SPREAD:
        floor = max(home, away) / findings.MOST_SPREAD
        home, away = log(max(home, floor)), log(max(away, floor))
    elif found.aspect == R.TREND:
        last = head[L.COUNT]
    else:
        home, away = grading.from_cycle(state, home), grading.from_cycle(state, away)
    grading.enter(memory, channel, report, home, away, last)
    size = (found.new - found.old) * (found.age if found.aspect == R.TREND else 1.0)
    grading.grade(memory, channel, report, found.rarity, size, True)
    if found.aspect == R.TREND and found.rarity:
        state[H.STEEPEST] = max(state[H.STEEPEST], abs(found.new - found.old))
    own[M.STAGE], own[M.CHANNEL], own[M.OLD], own[M.NEW] = L.FILTERED, channel, found.old, found.new
    own[M.REVIEW_AT] = head[L.COUNT] + 1
    if was_told and report[R.ENDS] and is_wanted(head, report):  # however small, or its alert would never end
        own[M.STAGE] = L.TOLD
        emit(t, report, R.DETECTED)
    tell(t, own, False)
    if found.aspect >= R.SPREAD:
        close(t, own)


@inlined
def drop_steps(t: Tables, since: float) -> None:
    """The steps that were told since a bend were its first stairs."""
    for row in range(int(t.head[L.CHANGE_COUNT])):
        change = change_at(t, row)
        if change[L.CHANGE_INDEX] >= since:
            if change[L.STAGE] == L.TOLD:
                retract(t, row)
            change[L.STAGE] = L.SILENCED


@inlined
def describe(t: Tables, leader: int, found: Finding, report: Floats) -> None:
    """The other channels are given as they stand now, beside what they were before."""
    head, memory = t.head, L.memory_of(t)
    channels, index = int(memory[CHANNELS]), head[L.COUNT] - found.age
    R.clear(report, channels)
    report[R.CHANGE_ID], report[R.ASPECT], report[R.UP] = new_id(head), found.aspect, found.new > found.old
    report[R.SPLIT_INDEX], report[R.SPLIT_TIME], report[R.EVIDENCE] = index, found.time, found.evidence
    report[R.CELLS_BEFORE] = max(index - last_start_before(t, index - SAME_PLACE), 1.0)
    report[R.CELLS_AFTER] = found.age - (found.aspect == R.SPIKE)
    is_gradual = found.aspect == R.TREND or found.aspect == R.SPREAD
    R.set_range(report, found.age // 4 if is_gradual else R.reach_for(2 * found.evidence / found.age))
    for channel in range(channels):
        state = M.channel_at(memory, channel)
        before, after = recent.around(at(state, H.RECENT), found.age, found.aspect == R.SPIKE)
        old = new = state[H.SLOPE if found.aspect == R.TREND else H.SIGMA]
        if channel == leader:
            old, new, before, after = found.old, found.new, found.before, found.after
        offset, unit = H.offset_of(state), H.unit_of(state)
        if found.aspect == R.TREND:
            offset, unit = offset - old * found.age, unit / C.spacing(at(memory, M.CLOCK))
        report[R.LEVELS + channel] = H.in_user_units(state, before + offset)
        report[R.LEVELS + channels + channel] = H.in_user_units(state, after + offset)
        if not is_gradual:  # what came is given as it came, whatever was expected of each point
            seen = H.given_mean(state, at(memory, M.CLOCK), int(found.aspect == R.SPIKE), int(found.age))
            if offset:
                report[R.LEVELS + channel] = seen - (after - before) * unit
                report[R.LEVELS + channels + channel] = seen
        else:
            sides = (
                R.slopes_of(report, channels) if found.aspect == R.TREND else R.spreads_of(report, channels)
            )
            sides[channel], sides[channels + channel] = old * unit, new * unit


@inlined
def last_start_before(t: Tables, index: float) -> float:
    node = node_at(t, int(t.head[L.NEWEST_ROW]))
    for _ in range(int(t.head[L.CHANGE_COUNT]) + 1):
        if node[L.INDEX] >= index:
            node = node_at(t, int(node[L.PARENT]))
    return node[L.INDEX]


@compiled
def review(t: Tables, own: Floats) -> None:
    """A step grows rarer as it lasts, and a trend as it leads away."""
    memory, report, channel = L.memory_of(t), at(own, M.REPORT), int(own[M.CHANNEL])
    state, age = M.channel_at(memory, channel), t.head[L.COUNT] - report[R.SPLIT_INDEX]
    is_trend, size = report[R.ASPECT] == R.TREND, own[M.NEW] - own[M.OLD]
    has_left = not is_trend and not abs(state[H.LEVEL] - own[M.NEW]) < abs(size) / 2
    if has_left or age > (TREND_LIFE if is_trend else STEP_LIFE):
        close(t, own)
        return
    if not is_trend and not H.offset_of(state):  # the level after it is better known by now
        channels, after = int(memory[CHANNELS]), recent.around(at(state, H.RECENT), age, False)[1]
        report[R.LEVELS + channels + channel] = report[R.LEVELS + channel] + (after - own[M.OLD]) * H.unit_of(
            state
        )
    size *= age if is_trend else 1.0
    rarity = H.rarity(state, size / 2 if is_trend else size, age) if report[R.RARITY] > 0 else 0.0
    report[R.CELLS_AFTER], own[M.REVIEW_AT] = age, t.head[L.COUNT] + 1 + age // REVIEWS_A_DOUBLING
    tell(t, own, grading.grade(memory, channel, report, rarity, size, True))


@inlined
def tell(t: Tables, own: Floats, turned_major: bool) -> None:
    report = at(own, M.REPORT)
    if own[M.STAGE] == L.TOLD and turned_major:
        emit(t, report, R.MOVED)
    elif own[M.STAGE] == L.FILTERED and is_large(t.head, report) and is_wanted(t.head, report):
        state, level = (
            M.channel_at(L.memory_of(t), int(own[M.CHANNEL])),
            report[R.LEVELS + int(own[M.CHANNEL])],
        )
        moved = abs(H.given_mean(state, at(L.memory_of(t), M.CLOCK), 0, 3) - level)
        if report[R.ASPECT] == R.TREND and moved < max(
            t.head[L.MIN_CHANGE], t.head[L.MIN_SHARE] * abs(level)
        ):
            return
        own[M.STAGE] = L.TOLD
        emit(t, report, R.DETECTED)


@inlined
def close(t: Tables, own: Floats) -> None:
    if own[M.STAGE] == L.TOLD:
        emit(t, at(own, M.REPORT), R.FINAL)
    own[M.STAGE] = CLOSED
