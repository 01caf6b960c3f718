"""A drift is one change to its owner, though its best partition is a staircase.

Only the first stairs are told. Stairs that are each under `min_change` add up from their *foot*,
the block before the first of them.
"""

import numpy as np

from streaming_core.kernel import layout as L
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, copy, inlined
from streaming_core.kernel.layout import Tables, block_before, change_at
from streaming_core.kernel.model import CHANNELS, Floats, Saved
from streaming_core.kernel.telling import (
    FIRST_REVIEW,
    RETRACTION,
    SILENCE,
    TELL,
    WAIT,
    compare,
    is_large,
    is_wanted,
)

GRADUAL_SHARE = 0.11
PLAIN_CELLS = 8  # a change that shows this soon may be abrupt, however short the block before it
ALIKE = 3.0  # times the height of the stair before
STAIRS_TOLD = 2

# The first floats of the memory.
(
    STAIRS,  # gradual changes confirmed in a row, negative for falls
    STAIR_HEIGHT,  # of the last change confirmed
    FOOT_CELLS,  # negative for falls
    STAIRS_SINCE_FOOT,
    SUM_ALERT_ID,  # of the change with which those reached `min_change`, or 0
    FOOT_SUMMARY,
) = range(CHANNELS + 1, CHANNELS + 7)


@inlined
def end_for(width: int) -> int:
    """Where the rest of the memory starts, given the floats in a summary."""
    return FOOT_SUMMARY + width


def move_into_memory(saved: Saved) -> None:
    """Format 1 kept these floats among the kernel's own."""
    saved.tables["memory"] = np.insert(saved.tables["memory"], STAIRS, saved.tables.pop("drift")[0])


def judge(head: Floats, row: int, occasion: int, verdict: int) -> int:
    t = L.tables_of(head)
    change, memory = change_at(t, row), L.memory_of(t)
    report = at(change, L.REPORT)
    if occasion == RETRACTION and memory[SUM_ALERT_ID] == report[R.CHANGE_ID]:
        memory[SUM_ALERT_ID] = 0  # so the next stair may raise it again
    if change[L.STAGE] == L.TOLD:
        return verdict

    node, end = L.change_nodes(t, row)
    is_newest = row + 1 == head[L.CHANGE_COUNT] or change_at(t, row + 1)[L.STAGE] == L.UNCONFIRMED
    is_new_stair = is_newest and occasion == FIRST_REVIEW
    gradual = is_gradual(memory, change, is_new_stair)
    if is_new_stair:
        find_foot(t, change, block_before(node))
    if not is_large(head, report) and not (is_newest and adds_up(t, report, block_before(end))):
        return WAIT
    return SILENCE if is_old_news(memory, report, is_newest, gradual) or not is_wanted(head, report) else TELL


@inlined
def sign_of(report: Floats) -> float:
    return 1.0 if report[R.UP] else -1.0


@inlined
def cells_to_show(change: Floats) -> float:
    return min(change[L.CELLS_WHEN_FOUND], change[L.REPORT + R.CELLS_AFTER])


@inlined
def showed_slowly(change: Floats) -> bool:
    """A drift is best split near its middle, so when the split first pays, the block after it is about
    as long as the one before. An abrupt change shows much sooner."""
    return cells_to_show(change) >= GRADUAL_SHARE * change[L.REPORT + R.CELLS_BEFORE]


@inlined
def is_gradual(memory: Floats, change: Floats, is_new_stair: bool) -> bool:
    """A steep drift's stairs show as soon as a jump would, but they are all of a size."""
    channels, levels, height = int(memory[CHANNELS]), at(change, L.REPORT + R.LEVELS), 0.0
    for channel in range(channels):
        height += abs(levels[channels + channel] - levels[channel])
    alike = height <= ALIKE * memory[STAIR_HEIGHT]
    if is_new_stair:
        memory[STAIR_HEIGHT] = height
    return showed_slowly(change) and (alike or cells_to_show(change) > PLAIN_CELLS)


@inlined
def find_foot(t: Tables, change: Floats, before: Floats) -> None:
    """Take in a new stair. Once the foot is that of a drift, only an alert or a turn replaces it."""
    memory, sign = L.memory_of(t), sign_of(at(change, L.REPORT))
    goes_on = sign * memory[FOOT_CELLS] > 0 and not memory[SUM_ALERT_ID]
    if goes_on and (memory[STAIRS_SINCE_FOOT] > 1 or showed_slowly(change)):
        memory[STAIRS_SINCE_FOOT] += 1
    else:
        copy(at(memory, FOOT_SUMMARY), before, t.width)
        memory[FOOT_CELLS] = sign * change[L.REPORT + R.CELLS_BEFORE]
        memory[STAIRS_SINCE_FOOT], memory[SUM_ALERT_ID] = 1, 0


@inlined
def adds_up(t: Tables, report: Floats, after: Floats) -> bool:
    """Whether the newest stair and the small ones before it reach `min_change`; if so, report them as one."""
    memory, sign = L.memory_of(t), sign_of(report)
    if memory[SUM_ALERT_ID] or not 0 < sign * memory[FOOT_CELLS] < 2.0**52:
        return False
    report[R.CELLS_BEFORE] = abs(memory[FOOT_CELLS])
    compare(t, report, at(memory, FOOT_SUMMARY), after)
    return is_large(t.head, report) and sign_of(report) == sign


@inlined
def is_old_news(memory: Floats, report: Floats, is_newest: bool, gradual: bool) -> bool:
    """Count a change that reaches `min_change`. Is it one more of several gradual ones in its direction?"""
    sign = sign_of(report)
    stairs = max(sign * memory[STAIRS], 0.0)
    if is_newest:
        memory[SUM_ALERT_ID] = report[R.CHANGE_ID]
    elif gradual and abs(memory[STAIRS]) >= STAIRS_TOLD:
        return True  # an old staircase, rearranged
    if gradual or stairs:
        memory[STAIRS] = sign * (min(stairs + 1, STAIRS_TOLD + 2.0) if gradual else stairs - 1)
    return gradual and stairs >= STAIRS_TOLD
