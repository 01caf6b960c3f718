"""Whether a change of the partition is told, and as how severe."""

from streaming_core.kernel import layout as L
from streaming_core.kernel import means
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, inlined
from streaming_core.kernel.layout import block_before, change_at
from streaming_core.kernel.model import Floats
from streaming_core.kernel.telling import FIRST_REVIEW, RETRACTION, SILENCE, TELL, WAIT
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import findings, grading, ledger, recent, swings
from streaming_core.models.auto import memory as M
from streaming_core.models.auto.averages import middle

SAME_PLACE = 3.0  # points between two findings of one change, beside the doubt in its place
BEND_PATIENCE = 3.0  # times the cells that it took to show: how long a change may wait to become a bend
OLD_NEWS = 200.0  # points; an earlier change that only shows now is the past, rearranged
LEAST_RARITY = 0.45
HOLD = 0.0
LOCAL = 1.0
REVIEWS_A_DOUBLING = 8.0  # of the age of a change that may yet turn major


def judge(head: Floats, row: int, occasion: int, verdict: int) -> int:
    t = L.tables_of(head)
    change, memory = change_at(t, row), L.memory_of(t)
    report, book = at(change, L.REPORT), at(memory, M.LEDGER)
    place = ledger.place_of(book, report[R.CHANGE_ID])
    if occasion == RETRACTION:
        if place >= 0:
            entry = ledger.entry_at(book, place)
            entry[ledger.STANDS] = entry[ledger.LAST] = 0.0
        return verdict
    since = head[L.COUNT] - report[R.SPLIT_INDEX]
    if change[L.STAGE] == L.TOLD and place < 0:  # long ago, or by an older version
        return verdict
    is_last = row + 1 == head[L.CHANGE_COUNT]
    is_before_upgrade = report[R.SPLIT_INDEX] < memory[M.FIRST_INDEX]
    if place < 0 and since > OLD_NEWS and (is_before_upgrade or not is_last):
        return silence(head, report, occasion)

    node, end = L.change_nodes(t, row)
    channel = means.strongest(block_before(node), block_before(end), memory)
    state, shift = M.channel_at(memory, channel), means.WIDTH * channel
    before, after = means.mean(at(block_before(node), shift)), means.mean(at(block_before(end), shift))
    age = report[R.CELLS_AFTER]
    if place < 0:
        slack = SAME_PLACE + (report[R.LATEST] - report[R.EARLIEST]) / 2
        if ledger.covering(book, R.LEVEL, report[R.SPLIT_INDEX], after - before, slack) >= 0:
            return silence(head, report, occasion)
        is_stair = is_last or change_at(t, row + 1)[L.RISING] == change[L.RISING]
        if is_stair and may_be_a_bend(state, change, since):
            return WAIT
        if H.rarity(state, after - before, age) < LEAST_RARITY:
            return WAIT
        home, away = grading.from_cycle(state, before), grading.from_cycle(state, after)
        grading.enter(memory, channel, report, home, away, report[R.SPLIT_INDEX])
    else:
        entry = ledger.entry_at(book, place)
        entry[ledger.FIRST] = entry[ledger.LAST] = report[R.SPLIT_INDEX]

    # Blocks of a wandering stream differ by more than the step between them.
    size, (near_before, near_after) = after - before, recent.around(at(state, H.RECENT), age, False)
    if is_last and age < state[H.RECENT + recent.COUNT] - state[H.RECENT + recent.FORGOTTEN]:
        size = middle(0.0, size, LOCAL * (near_after - near_before))
    is_timely = is_last or since < findings.LONGEST_JUMP
    may_alert = (
        is_timely and since < swings.points_of(swings.WINDOWS - 1) and not may_be_a_bend(state, change, since)
    )
    turned_major = grading.grade(memory, channel, report, H.rarity(state, size, age), size, may_alert)
    if change[L.STAGE] != L.TOLD and verdict != TELL:
        return verdict
    if is_last and report[R.SEVERITY] == R.MINOR and age < swings.points_of(swings.WINDOWS - 1):
        change[L.REVIEW_AT] = head[L.COUNT] + 1 + age // REVIEWS_A_DOUBLING
    return TELL if turned_major else verdict


@inlined
def may_be_a_bend(state: Floats, change: Floats, age: float) -> bool:
    if age > BEND_PATIENCE * change[L.CELLS_WHEN_FOUND] + findings.LONGEST_JUMP:
        return False
    margin = HOLD + findings.ON_A_SLOPE * (state[H.SLOPE] != 0)
    return state[H.JUMP_AGE] > 0 or findings.is_bending(state, recent.tier_for(age), margin)


@inlined
def silence(head: Floats, report: Floats, occasion: int) -> int:
    """A change that is never told gives its id back, if it can."""
    if occasion == FIRST_REVIEW:
        head[L.LAST_ID], report[R.CHANGE_ID] = head[L.LAST_ID] - 1, 0.0
    return SILENCE
