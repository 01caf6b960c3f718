"""Following the best partition as it shifts, and telling of it in events."""

from math import inf

from streaming_core.kernel import drift
from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import at, compiled, copy, inlined
from streaming_core.kernel.layout import Tables, block_before, change_at, new_log_row, node_at
from streaming_core.kernel.model import Floats
from streaming_core.kernel.sides import compare, locate

# Evidence grows in step with a change's age. One that took 100 cells to earn its penalty is still
# close to losing it, so by default it must stand for a share of that time again.
WAIT_SHARE = 0.45
LEAST_WAIT = 2


@inlined
def report_size(t: Tables) -> int:
    return L.SIDES + 2 * int(t.head[L.SIDE_LEVELS])


@compiled
def follow_path(t: Tables) -> None:
    """Bring `changes` in line with a new best partition."""
    head = t.head
    old_count, size = int(head[L.CHANGES]), L.REPORT + report_size(t)
    # Walk back to where the paths meet, filling the spare half of the table from its end.
    kept, first_new = old_count, 2 * int(head[L.CHANGE_ROOM])
    end_new, child = first_new, node_at(t, int(head[L.NEWEST]))
    while True:
        row = int(child[L.PARENT])
        while kept and change_at(t, kept - 1)[L.NODE] > row:
            kept -= 1
        if row == 0 or (kept and change_at(t, kept - 1)[L.NODE] == row):
            break
        first_new -= 1
        open_change(t, change_at(t, first_new), row, child)
        child = node_at(t, row)

    nearby = first_new  # both paths are in order, and either can be long
    for row in range(kept, old_count):
        old = change_at(t, row)
        while nearby + 1 < end_new and change_at(t, nearby + 1)[L.POSITION] < old[L.POSITION]:
            nearby += 1
        heir = successor(t, old, max(nearby - 2, first_new), min(nearby + 4, end_new))
        if heir >= 0:
            inherit(t, change_at(t, heir), old, size)
        elif old[L.STAGE] == L.TOLD:
            emit(t, old, L.RETRACTED)
            drift.take_back(head, at(old, L.REPORT))
    for row in range(first_new, end_new):
        change = change_at(t, kept)
        copy(change, change_at(t, row), size)
        change[L.MOVES] = max(change[L.MOVES], 0.0)
        kept += 1
    head[L.CHANGES] = kept
    head[L.DEEPEST] = max(head[L.DEEPEST], kept)


@inlined
def open_change(t: Tables, change: Floats, row: int, child: Floats) -> None:
    for column in range(L.REPORT + L.SIDES):
        change[column] = 0.0
    change[L.NODE], change[L.POSITION] = row, node_at(t, row)[L.INDEX]
    change[L.SHOWN] = child[L.INDEX] - change[L.POSITION]
    change[L.MOVES] = -1  # no old change has claimed it
    compare(t, at(change, L.REPORT), block_before(node_at(t, row)), block_before(child))
    change[L.RISING] = change[L.REPORT + L.UP]
    wait = t.head[L.CONFIRM]
    if wait == L.BY_EVIDENCE:
        wait = LEAST_WAIT + WAIT_SHARE * max(age(t, change) - 4, 0.0)
    change[L.DUE] = t.head[L.COUNT] + wait - 1


@inlined
def age(t: Tables, change: Floats) -> float:
    return t.head[L.COUNT] - change[L.POSITION]


@inlined
def successor(t: Tables, old: Floats, first_new: int, end_new: int) -> int:
    """The new change that is `old` in another place, or -1.

    It is the same change if most of the cells after it are the same. A new step that swallows a
    faint old one is not, and gets an alert of its own.
    """
    best, least = -1, inf
    for row in range(first_new, end_new):
        new = change_at(t, row)
        later_by = new[L.POSITION] - old[L.POSITION]
        alike = new[L.RISING] == old[L.RISING]
        # Only where a block has more parameters than its mean can one change seem to turn around.
        near = abs(later_by) <= age(t, old) / 2 + 2 and (alike or t.head[L.SHAPE] == L.GENERAL)
        distance = abs(later_by) + (0.0 if alike else t.head[L.COUNT])
        # As a staircase shifts, the stair that was told comes first, so that its alert stands.
        outranks = t.head[L.QUIET_DRIFT] and near and old[L.STAGE] == L.TOLD != new[L.STAGE]
        if (new[L.MOVES] < 0 or outranks) and (near or (alike and later_by < 0)) and distance < least:
            best, least = row, distance
    return best


@inlined
def inherit(t: Tables, new: Floats, old: Floats, size: int) -> None:
    new[L.STAGE], new[L.MOVES], new[L.SHOWN] = old[L.STAGE], old[L.MOVES], old[L.SHOWN]
    copy(at(new, L.REPORT), at(old, L.REPORT), size - L.REPORT)
    if t.head[L.CONFIRM] == L.BY_EVIDENCE:
        # Each move waits twice as long as the last, or a slow drift would move every few cells.
        wait = LEAST_WAIT + min(2.0 ** old[L.MOVES] - 1, age(t, new) * WAIT_SHARE)
        new[L.DUE] = old[L.DUE] if old[L.DUE] < inf else t.head[L.COUNT] + wait - 1
    if new[L.STAGE] == L.TOLD and new[L.REPORT + L.WHERE] == new[L.POSITION]:
        new[L.DUE] = inf  # back where it was said to be


@compiled
def announce(t: Tables) -> None:
    """Tell of the changes that have stood long enough."""
    next_due = inf
    for row in range(int(t.head[L.CHANGES])):
        change = change_at(t, row)
        if change[L.DUE] <= t.head[L.COUNT]:
            review(t, row)
        next_due = min(next_due, change[L.DUE])
    t.head[L.NEXT_DUE] = next_due


@compiled
def review(t: Tables, row: int) -> None:
    """Measure a change afresh, and emit what is news about it."""
    head, change = t.head, change_at(t, row)
    report, node = at(change, L.REPORT), node_at(t, int(change[L.NODE]))
    is_last = row + 1 == head[L.CHANGES]
    child = node_at(t, int(head[L.NEWEST] if is_last else change_at(t, row + 1)[L.NODE]))
    before, after, told_where = block_before(node), block_before(child), report[L.WHERE]
    locate(t, report, node, child)
    large = compare(t, report, before, after)
    change[L.DUE] = inf
    if change[L.STAGE] == L.TOLD and report[L.WHERE] != told_where:
        change[L.MOVES] += 1
        emit(t, change, L.MOVED)
    if change[L.STAGE] > L.FILTERED:
        return

    is_new = change[L.STAGE] == L.UNCONFIRMED
    if is_new:
        head[L.LAST_ID] += 1
        change[L.STAGE], report[L.ID] = L.FILTERED, head[L.LAST_ID]
    if head[L.QUIET_DRIFT]:
        is_newest = is_last or change_at(t, row + 1)[L.STAGE] == L.UNCONFIRMED
        gradual = drift.is_gradual(head, change, is_new and is_newest)
        if is_new and is_newest:
            drift.find_foot(t, change, before)
        large = large or (is_newest and drift.adds_up(t, report, after))
        if large and (drift.is_old_news(head, report, is_newest, gradual) or is_unwanted(head, report)):
            change[L.STAGE] = L.SILENCED
            return
    if large and not is_unwanted(head, report):
        change[L.STAGE] = L.TOLD
        emit(t, change, L.DETECTED)
    else:  # it may yet grow past min_change
        change[L.DUE] = head[L.COUNT] + 1 + age(t, change) // 16


@inlined
def is_unwanted(head: Floats, report: Floats) -> bool:
    return head[L.DIRECTION] == (-1 if report[L.UP] else 1)


@inlined
def emit(t: Tables, change: Floats, kind: int) -> None:
    event = new_log_row(t)
    copy(event, at(change, L.REPORT), report_size(t))
    event[L.KIND] = kind
    event[L.AT_INDEX] = t.head[L.COUNT] - 1
    event[L.AT_TIME] = node_at(t, int(t.head[L.NEWEST]))[L.PRIOR_TIME]


@compiled
def finalise(t: Tables, root: int, child: int) -> bool:
    """Log the block between two rows that all paths run through, unless its end awaits confirmation."""
    head = t.head
    if head[L.CONFIRM] != L.NO_EVENTS:
        change = change_at(t, 0)
        if head[L.CHANGES] == 0 or change[L.STAGE] == L.UNCONFIRMED:
            return False
        review(t, 0)
        if change[L.STAGE] == L.TOLD:
            emit(t, change, L.FINAL)
        head[L.CHANGES] -= 1
        copy(change, change_at(t, 1), int(head[L.CHANGES]) * (L.REPORT + report_size(t)))
    first, after, block = node_at(t, root), node_at(t, child), new_log_row(t)
    block[L.KIND] = L.BLOCK
    block[L.BLOCK_START], block[L.BLOCK_END] = first[L.INDEX], after[L.INDEX]
    block[L.BLOCK_START_TIME], block[L.BLOCK_END_TIME] = first[L.START_TIME], after[L.PRIOR_TIME]
    copy(at(block, L.BLOCK_SUMMARY), block_before(after), t.width)
    return True
