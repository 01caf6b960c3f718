"""Following the best partition as it shifts, so that each change keeps its identity."""

from math import inf

from streaming_core.kernel import layout as L
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled, copy, inlined
from streaming_core.kernel.layout import Tables, block_before, change_at, new_log_row, node_at
from streaming_core.kernel.model import Floats
from streaming_core.kernel.telling import age, compare, emit, retract, review

# Evidence grows in step with a change's age. One that took 100 cells to earn its penalty is still
# close to losing it, so by default it must stand for a share of that time again.
WAIT_SHARE = 0.45
LEAST_WAIT = 2
PLAIN_AGE = 4  # cells; a change that shows so soon waits only the least


@compiled
def follow_path(t: Tables) -> None:
    """Bring `changes` in line with a new best partition."""
    head = t.head
    old_count, size = int(head[L.CHANGE_COUNT]), int(head[L.CHANGE_WIDTH])
    # Walk back to where the paths meet, filling the spare half of the table from its end.
    kept, first_new = old_count, 2 * int(head[L.CHANGE_ROOM])
    end_new, child = first_new, node_at(t, int(head[L.NEWEST_ROW]))
    while True:
        row = int(child[L.PARENT])
        while kept and change_at(t, kept - 1)[L.NODE_ROW] > row:
            kept -= 1
        if row == 0 or (kept and change_at(t, kept - 1)[L.NODE_ROW] == row):
            break
        first_new -= 1
        open_change(t, change_at(t, first_new), row, child)
        child = node_at(t, row)

    nearby = first_new  # both paths are in order, and either can be long
    for row in range(kept, old_count):
        old = change_at(t, row)
        while nearby + 1 < end_new and change_at(t, nearby + 1)[L.CHANGE_INDEX] < old[L.CHANGE_INDEX]:
            nearby += 1
        heir = successor(t, old, max(nearby - 2, first_new), min(nearby + 4, end_new))
        if heir >= 0:
            inherit(t, change_at(t, heir), old, size)
        elif old[L.STAGE] == L.TOLD:
            retract(t, row)
    for row in range(first_new, end_new):
        change = change_at(t, kept)
        copy(change, change_at(t, row), size)
        change[L.MOVES] = max(change[L.MOVES], 0.0)
        kept += 1
    head[L.CHANGE_COUNT] = kept
    head[L.MOST_CHANGES] = max(head[L.MOST_CHANGES], kept)


@inlined
def open_change(t: Tables, change: Floats, row: int, child: Floats) -> None:
    R.clear(at(change, L.REPORT), int(t.head[L.CHANNEL_COUNT]))
    change[L.STAGE] = L.UNCONFIRMED
    change[L.NODE_ROW], change[L.CHANGE_INDEX] = row, node_at(t, row)[L.INDEX]
    change[L.CELLS_WHEN_FOUND] = child[L.INDEX] - change[L.CHANGE_INDEX]
    change[L.MOVES] = -1  # no old change has claimed it
    compare(t, at(change, L.REPORT), block_before(node_at(t, row)), block_before(child))
    change[L.RISING] = change[L.REPORT + R.UP]
    wait = t.head[L.CONFIRM]
    if wait == L.BY_EVIDENCE:
        wait = LEAST_WAIT + WAIT_SHARE * max(age(t, change) - PLAIN_AGE, 0.0)
    change[L.REVIEW_AT] = t.head[L.COUNT] + wait - 1


@inlined
def successor(t: Tables, old: Floats, first_new: int, end_new: int) -> int:
    """The new change that is `old` in another place, or -1.

    It is the same change if most of the cells after it are the same. A new step that swallows a
    faint old one is not, and gets an alert of its own.
    """
    best, least = -1, inf
    for row in range(first_new, end_new):
        new = change_at(t, row)
        later_by = new[L.CHANGE_INDEX] - old[L.CHANGE_INDEX]
        alike = new[L.RISING] == old[L.RISING]
        # Only where a block has more parameters than its mean can one change seem to turn around.
        near = abs(later_by) <= age(t, old) / 2 + 2 and (alike or t.head[L.SHAPE] == L.GENERAL)
        distance = abs(later_by) + (0.0 if alike else t.head[L.COUNT])
        # Where a judge leaves changes untold, one that was told comes first, so that its alert stands.
        outranks = t.head[L.JUDGE_CODE] and near and old[L.STAGE] == L.TOLD != new[L.STAGE]
        if (new[L.MOVES] < 0 or outranks) and (near or (alike and later_by < 0)) and distance < least:
            best, least = row, distance
    return best


@inlined
def inherit(t: Tables, new: Floats, old: Floats, size: int) -> None:
    new[L.STAGE], new[L.MOVES], new[L.CELLS_WHEN_FOUND] = old[L.STAGE], old[L.MOVES], old[L.CELLS_WHEN_FOUND]
    copy(at(new, L.REPORT), at(old, L.REPORT), size - L.REPORT)
    if t.head[L.CONFIRM] == L.BY_EVIDENCE:
        # Each move waits twice as long as the last, or a slow drift would move every few cells.
        wait = LEAST_WAIT + min(2.0 ** old[L.MOVES] - 1, age(t, new) * WAIT_SHARE)
        new[L.REVIEW_AT] = old[L.REVIEW_AT] if old[L.REVIEW_AT] < inf else t.head[L.COUNT] + wait - 1
    if new[L.STAGE] == L.TOLD and new[L.REPORT + R.SPLIT_INDEX] == new[L.CHANGE_INDEX]:
        new[L.REVIEW_AT] = inf  # back where it was said to be


@compiled
def finalise(t: Tables, root: int, child: int) -> bool:
    """Log the block between two rows that all paths run through, unless its end awaits confirmation."""
    head = t.head
    if head[L.CONFIRM] != L.NO_EVENTS:
        change = change_at(t, 0)
        if head[L.CHANGE_COUNT] == 0 or change[L.STAGE] == L.UNCONFIRMED:
            return False
        review(t, 0)
        if change[L.STAGE] == L.TOLD:
            emit(t, at(change, L.REPORT), R.FINAL)
        head[L.CHANGE_COUNT] -= 1
        copy(change, change_at(t, 1), int(head[L.CHANGE_COUNT]) * int(head[L.CHANGE_WIDTH]))
    first, after, block = node_at(t, root), node_at(t, child), new_log_row(t)
    block[R.KIND] = R.BLOCK
    block[L.BLOCK_START], block[L.BLOCK_END] = first[L.INDEX], after[L.INDEX]
    block[L.BLOCK_START_TIME], block[L.BLOCK_END_TIME] = first[L.START_TIME], after[L.PRIOR_TIME]
    copy(at(block, L.BLOCK_SUMMARY), block_before(after), t.width)
    return True
