"""A drift is one change to its owner, though its best partition is a staircase. This is for `auto` alone.

Only the first stairs are told, and stairs that are each under `min_change` add up.
"""

from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import compiled, copy, inlined
from streaming_core.kernel.layout import Tables, cell_at
from streaming_core.kernel.sides import compare
from streaming_core.models.model import Floats

GRADUAL_SHARE = 0.15
GRADUAL_CELLS = 12
BRIEF_CELLS = 24
ALIKE = 3.0  # times the height of the stair before
STAIRS_TOLD = 2


@inlined
def sign_of(report: Floats) -> float:
    return 1.0 if report[L.UP] else -1.0


@inlined
def is_gradual(head: Floats, report: Floats, is_newest: bool) -> bool:
    """A drift is best split near its middle, so when the split first pays, the block after it is about
    as long as the one before. An abrupt change shows much sooner.

    A steep drift shows as soon, but its stairs are brief and all of a size.
    """
    channels, height = int(head[L.SIDE_LEVELS]), 0.0
    for channel in range(channels):
        height += abs(report[L.SIDES + channels + channel] - report[L.SIDES + channel])
    steep = report[L.CELLS_BEFORE] <= BRIEF_CELLS and height <= ALIKE * head[L.STAIR_HEIGHT]
    if is_newest:
        head[L.STAIR_HEIGHT] = height
    return steep or report[L.CELLS_AFTER] >= max(GRADUAL_SHARE * report[L.CELLS_BEFORE], GRADUAL_CELLS)


@compiled
def adds_up(t: Tables, report: Floats, before: Floats, after: Floats, is_new: bool, gradual: bool) -> bool:
    """Whether the newest stair and the small ones before it reach `min_change`; if so, report them as one."""
    head, foot, sign = t.head, cell_at(t, L.FOOT), sign_of(report)
    if is_new and not (gradual and sign * head[L.FOOT_CELLS] > 0):
        copy(foot, before, t.width)
        head[L.FOOT_CELLS] = sign * report[L.CELLS_BEFORE]
    if sign * head[L.FOOT_CELLS] > 0 and compare(t, report, foot, after) and sign_of(report) == sign:
        report[L.CELLS_BEFORE] = abs(head[L.FOOT_CELLS])
        return True
    return False


@inlined
def is_old_news(head: Floats, report: Floats, is_last: bool, gradual: bool) -> bool:
    """Count a change that reaches `min_change`. Is it one more of several gradual ones in its direction?"""
    sign = sign_of(report)
    stairs = max(sign * head[L.STAIRS], 0.0)
    if is_last:
        head[L.FOOT_CELLS] = 0
    elif gradual and abs(head[L.STAIRS]) >= STAIRS_TOLD:
        return True  # an old staircase, rearranged
    if gradual or stairs:
        head[L.STAIRS] = sign * (min(stairs + 1, STAIRS_TOLD + 2.0) if gradual else stairs - 1)
    return gradual and stairs >= STAIRS_TOLD
