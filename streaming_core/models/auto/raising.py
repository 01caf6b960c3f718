"""The life of a change that was found beside the partition: detected, perhaps turning major, and final."""

from math import log

from streaming_core.kernel import layout as L
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.layout import Tables, change_at
from streaming_core.kernel.model import CHANNELS, Floats
from streaming_core.kernel.telling import emit, is_large, is_wanted, new_id, retract
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import clock as C
from streaming_core.models.auto import expectation, grading, ledger, recent, swings
from streaming_core.models.auto import memory as M
from streaming_core.models.auto.describing import describe
from streaming_core.models.auto.findings import MOST_SPREAD, Finding
from streaming_core.models.auto.rarity import rarity_of

CLOSED = L.UNCONFIRMED
STEP_LIFE, TREND_LIFE = 48.0, 10_000.0  # points after which such a change is final
AFTER_UPGRADE = 300.0  # points in which only the partition tells, while the usual swings are learned


@compiled
def take_up(t: Tables, channel: int, found: Finding) -> None:
    head, memory = t.head, L.memory_of(t)
    own, index, is_trend = (
        M.open_change(memory, found.aspect),
        head[L.COUNT] - found.age,
        found.aspect == R.TREND,
    )
    # A trend that is still short of `min_change` keeps its start when its slope is corrected.
    goes_on = is_trend and own[M.STAGE] == L.FILTERED and not own[M.OLD] and own[M.NEW] * found.new > 0
    goes_on = goes_on and is_wanted(head, at(own, M.REPORT))
    if goes_on:
        slopes, channels = R.slopes_of(at(own, M.REPORT), int(memory[CHANNELS])), int(memory[CHANNELS])
        slopes[channels + channel] *= found.new / own[M.NEW]
        own[M.NEW] = found.new
    if goes_on or not is_news(t, channel, found):
        if is_trend:
            ledger.add(at(memory, M.LEDGER), R.TREND, index - found.age / 2, head[L.COUNT])
        return
    report, follows_one_told = at(own, M.REPORT), own[M.STAGE] == L.TOLD
    close(t, own)
    describe(t, channel, found, report)
    own[M.STAGE], own[M.CHANNEL], own[M.OLD], own[M.NEW] = L.FILTERED, channel, found.old, found.new
    own[M.REVIEW_AT] = head[L.COUNT] + 1
    stair = replace_stairs(t, index - found.age / 2) if is_trend and is_wanted(head, report) else -1
    report[R.CHANGE_ID] = change_at(t, stair)[L.REPORT + R.CHANGE_ID] if stair >= 0 else new_id(head)
    enter(t, channel, found, report)
    if stair >= 0:  # it has been told as a step, and is still the same happening
        report[R.SEVERITY] = min(report[R.SEVERITY], change_at(t, stair)[L.REPORT + R.SEVERITY])
        own[M.STAGE] = L.TOLD
        emit(t, report, R.MOVED)
    elif is_wanted(head, report) and (is_far_enough(t, own) or (follows_one_told and report[R.ENDS] != 0)):
        own[M.STAGE] = L.TOLD
        emit(t, report, R.DETECTED)
    if found.aspect >= R.SPREAD:
        close(t, own)


@inlined
def is_news(t: Tables, channel: int, found: Finding) -> bool:
    head, memory = t.head, L.memory_of(t)
    index, book = head[L.COUNT] - found.age, at(memory, M.LEDGER)
    if memory[M.FIRST_INDEX] and memory[M.CLOCK + C.COUNT] < AFTER_UPGRADE:
        return False
    if found.aspect == R.TREND:
        if not found.new and expectation.followed(at(M.channel_at(memory, channel), H.EXPECTATION)):
            return False  # the slope is gone because the cycle has learned it
        return found.rarity > 0 or (not found.old and index < found.age / 2)  # or it came with the stream
    if found.aspect == R.SPREAD:
        return not ledger.covers(book, R.SPREAD, index, 0.0, ledger.SAME_PLACE + found.age)
    if found.age - (found.aspect == R.SPIKE) < max(head[L.MIN_SIZE], head[L.CONFIRM]):
        return False  # if it lasts, the partition will tell of it
    if found.aspect == R.SPIKE and index < grading.LEAST_HISTORY:
        return False
    return not ledger.covers(
        book, found.aspect, index, found.new - found.old, ledger.SAME_PLACE + found.age / 4
    )


@inlined
def replace_stairs(t: Tables, since: float) -> int:
    """The partition's steps since a bend are its stairs. Returns the row of the first one told, or -1."""
    first = -1
    for row in range(int(t.head[L.CHANGE_COUNT])):
        change = change_at(t, row)
        if change[L.CHANGE_INDEX] >= since:
            if change[L.STAGE] == L.TOLD and first < 0:
                first = row
                ledger.withdraw(at(L.memory_of(t), M.LEDGER), change[L.REPORT + R.CHANGE_ID])
            elif change[L.STAGE] == L.TOLD:
                retract(t, row)
            change[L.STAGE] = L.SILENCED
    return first


@inlined
def enter(t: Tables, channel: int, found: Finding, report: Floats) -> None:
    memory, home, away, size = L.memory_of(t), found.old, found.new, found.new - found.old
    state, last = M.channel_at(memory, channel), report[R.SPLIT_INDEX]
    if found.aspect == R.SPREAD:
        least = max(home, away) / MOST_SPREAD
        home, away = log(max(home, least)), log(max(away, least))
    elif found.aspect == R.TREND:
        last, size = t.head[L.COUNT], size * found.age
    else:
        home, away = grading.from_cycle(state, home), grading.from_cycle(state, away)
    grading.enter(memory, channel, report, home, away, last)
    grading.grade(t, channel, report, found.rarity, size, True)
    # What was no rarer than usual when it came, such as yesterday's job again, stays so.
    M.open_change(memory, found.aspect)[M.MAY_GROW] = found.rarity > 1


@inlined
def review_open(t: Tables) -> None:
    for aspect in (int(R.LEVEL), int(R.TREND)):
        own = M.open_change(L.memory_of(t), aspect)
        if own[M.STAGE] != CLOSED and own[M.REVIEW_AT] <= t.head[L.COUNT]:
            review(t, own)


@compiled
def review(t: Tables, own: Floats) -> None:
    """A step grows rarer as it lasts, and a trend as it leads away."""
    memory, report, channel = L.memory_of(t), at(own, M.REPORT), int(own[M.CHANNEL])
    state, age = M.channel_at(memory, channel), t.head[L.COUNT] - report[R.SPLIT_INDEX]
    is_trend, size = report[R.ASPECT] == R.TREND, own[M.NEW] - own[M.OLD]
    kept = (state[H.SLOPE if is_trend else H.LEVEL] - own[M.OLD]) / size
    holds = kept > 1 / 2 and (is_trend or kept < 3 / 2)  # a first slope is often too low
    if not holds or age > (TREND_LIFE if is_trend else STEP_LIFE):
        close(t, own)
        return
    if not is_trend and not H.offset_of(state):  # the level after it is better known by now
        after = recent.around(at(state, H.RECENT), age, False)[1]
        report[R.LEVELS + int(memory[CHANNELS]) + channel] = H.in_user_units(state, after)
    report[R.CELLS_AFTER], own[M.REVIEW_AT] = age, grading.next_review(t.head[L.COUNT], age)
    size *= age if is_trend else 1.0
    rarity = rarity_of(state, size / 2 if is_trend else size, age) if own[M.MAY_GROW] else 0.0
    turned_major = grading.grade(t, channel, report, rarity, size, True)
    if own[M.STAGE] == L.TOLD and turned_major:
        emit(t, report, R.MOVED)
    elif own[M.STAGE] == L.FILTERED and is_wanted(t.head, report) and is_far_enough(t, own):
        own[M.STAGE] = L.TOLD
        emit(t, report, R.DETECTED)


@compiled
def is_far_enough(t: Tables, own: Floats) -> bool:
    """For `min_change`. A trend may have ended unseen, so the values must really have gone that far."""
    head, report, channel = t.head, at(own, M.REPORT), int(own[M.CHANNEL])
    level = report[R.LEVELS + channel]
    moved = abs(H.given_mean(M.channel_at(L.memory_of(t), channel), 0, swings.LATEST) - level)
    has_moved = moved >= max(head[L.MIN_CHANGE], head[L.MIN_SHARE] * abs(level))
    return is_large(head, report) and (has_moved or report[R.ASPECT] != R.TREND)


@inlined
def close(t: Tables, own: Floats) -> None:
    if own[M.STAGE] == L.TOLD:
        emit(t, at(own, M.REPORT), R.FINAL)
    own[M.STAGE] = CLOSED
