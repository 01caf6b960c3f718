"""Whether a change of the partition is told, and as how severe."""

from streaming_core.kernel import layout as L
from streaming_core.kernel import means
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, inlined
from streaming_core.kernel.layout import block_before, change_at
from streaming_core.kernel.model import Floats
from streaming_core.kernel.telling import FIRST_REVIEW, RETRACTION, SILENCE, TELL, WAIT
from streaming_core.models.auto import bends, grading, jumps, ledger, recent
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import memory as M
from streaming_core.models.auto.averages import middle
from streaming_core.models.auto.rarity import rarity_of

BEND_PATIENCE = 3.0  # times the cells that it took to show: how long a change may wait to become a bend
SURE_STEP = 6.0  # variances by which a step must fit better than a bend, to turn major
OLD_NEWS = 200.0  # points after which a change can no longer alert, and is not told at all if it is past
LEAST_RARITY = 0.7  # that a change needs to be told,
PLAIN = 2.0**2  # unless it is of this many variances, even for one point


def judge(head: Floats, row: int, occasion: int, verdict: int) -> int:
    t = L.tables_of(head)
    change, memory = change_at(t, row), L.memory_of(t)
    report, book = at(change, L.REPORT), at(memory, M.LEDGER)
    if occasion == RETRACTION:
        ledger.withdraw(book, report[R.CHANGE_ID])
        return verdict
    place, index, is_told = (
        ledger.place_of(book, report[R.CHANGE_ID]),
        report[R.SPLIT_INDEX],
        change[L.STAGE] == L.TOLD,
    )
    if is_told and place < 0:  # long ago, or by an older version
        return verdict

    node, end = L.change_nodes(t, row)
    channel = means.strongest(block_before(node), block_before(end), memory)
    state, shift = M.channel_at(memory, channel), means.WIDTH * channel
    before, after = means.mean(at(block_before(node), shift)), means.mean(at(block_before(end), shift))
    age, is_last, reach = (
        head[L.COUNT] - index,
        row + 1 == head[L.CHANGE_COUNT],
        (report[R.LATEST] - report[R.EARLIEST]) / 2,
    )
    is_bending = (is_last or change_at(t, row + 1)[L.RISING] == change[L.RISING]) and may_be_a_bend(
        state, change, age
    )
    if place < 0:
        is_past = age > OLD_NEWS and (not is_last or index < memory[M.FIRST_INDEX])
        if is_past or ledger.covers(book, R.LEVEL, index, after - before, ledger.SAME_PLACE + reach):
            return silence(head, report, occasion)
        if is_bending or is_faint(state, after - before, report[R.CELLS_AFTER]):
            return WAIT
        grading.enter(
            memory,
            channel,
            report,
            grading.from_cycle(state, before),
            grading.from_cycle(state, after),
            index,
        )
    else:
        entry = ledger.entry_at(book, place)
        if is_told and age > OLD_NEWS and abs(index - entry[ledger.FIRST]) <= reach:
            verdict = WAIT  # a faint change would be moved to and fro for ever
        entry[ledger.FIRST] = entry[ledger.LAST] = index

    size = step_size(state, after - before, age) if is_last else after - before
    may_alert = not is_bending and age < (OLD_NEWS if is_last else jumps.LONGEST_JUMP)
    rarity = max(rarity_of(state, size, report[R.CELLS_AFTER]), rarity_as_a_jump(state, size, age))
    # The first stair of a trend is left minor, so that the alert says what it is.
    may_alert = may_alert and not (is_told and bends.is_bending(state, recent.tier_for(age), SURE_STEP))
    turned_major = grading.grade(t, channel, report, rarity, size, may_alert)
    if not is_told and verdict != TELL:
        return verdict
    if is_last and report[R.SEVERITY] == R.MINOR and age < OLD_NEWS:
        change[L.REVIEW_AT] = grading.next_review(head[L.COUNT], age)
    return TELL if turned_major else verdict


@inlined
def may_be_a_bend(state: Floats, change: Floats, age: float) -> bool:
    if age > BEND_PATIENCE * change[L.CELLS_WHEN_FOUND] + jumps.LONGEST_JUMP:
        return False
    return state[H.JUMP_AGE] > 0 or bends.is_bending(state, recent.tier_for(age), 0.0)


@inlined
def is_faint(state: Floats, size: float, points: float) -> bool:
    return size * size < PLAIN * state[H.LONG_RUN] and rarity_of(state, size, points) < LEAST_RARITY


@inlined
def rarity_as_a_jump(state: Floats, size: float, age: float) -> float:
    """Of a change that was also the last jump, but was not told as one; else 0."""
    is_same = 0 <= age - state[H.SINCE_STEP] <= jumps.LONGEST_JUMP and size * state[H.JUMP_SIZE] > 0
    return state[H.JUMP_RARITY] if is_same else 0.0


@inlined
def step_size(state: Floats, between_blocks: float, age: float) -> float:
    """Blocks of a wandering stream differ by more than the step between them, if that can still be seen."""
    values = at(state, H.RECENT)
    if age >= min(values[recent.COUNT] - values[recent.FORGOTTEN], state[H.SINCE_STEP]):
        return between_blocks
    before, after = recent.around(values, age, False)
    return middle(0.0, between_blocks, after - before)


@inlined
def silence(head: Floats, report: Floats, occasion: int) -> int:
    """A change that is never told gives its id back, if that is still the newest."""
    if occasion == FIRST_REVIEW:
        head[L.LAST_ID], report[R.CHANGE_ID] = head[L.LAST_ID] - 1, 0.0
    return SILENCE
