"""A drift is one change to its owner, though its best partition is a staircase. This is for `auto` alone.

Only the first stairs are told. Stairs that are each under `min_change` add up from their *foot*,
the block before the first of them.
"""

from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import at, compiled, copy, inlined
from streaming_core.kernel.layout import Tables, cell_at
from streaming_core.kernel.model import Floats
from streaming_core.kernel.sides import compare

GRADUAL_SHARE = 0.11
PLAIN_CELLS = 8  # a change that shows this soon may be abrupt, however short the block before it
ALIKE = 3.0  # times the height of the stair before
STAIRS_TOLD = 2


@inlined
def sign_of(report: Floats) -> float:
    return 1.0 if report[L.UP] else -1.0


@inlined
def cells_to_show(change: Floats) -> float:
    return min(change[L.SHOWN], change[L.REPORT + L.CELLS_AFTER])


@inlined
def showed_slowly(change: Floats) -> bool:
    """A drift is best split near its middle, so when the split first pays, the block after it is about
    as long as the one before. An abrupt change shows much sooner."""
    return cells_to_show(change) >= GRADUAL_SHARE * change[L.REPORT + L.CELLS_BEFORE]


@inlined
def is_gradual(head: Floats, change: Floats, is_latest: bool) -> bool:
    """A steep drift's stairs show as soon as a jump would, but they are all of a size."""
    channels, levels, height = int(head[L.SIDE_LEVELS]), at(change, L.REPORT + L.SIDES), 0.0
    for channel in range(channels):
        height += abs(levels[channels + channel] - levels[channel])
    alike = height <= ALIKE * head[L.STAIR_HEIGHT]
    if is_latest:
        head[L.STAIR_HEIGHT] = height
    return showed_slowly(change) and (alike or cells_to_show(change) > PLAIN_CELLS)


@compiled
def find_foot(t: Tables, change: Floats, before: Floats) -> None:
    """Take in a new stair. Once the foot is that of a drift, only an alert or a turn replaces it."""
    head, sign = t.head, sign_of(at(change, L.REPORT))
    goes_on = sign * head[L.FOOT_CELLS] > 0 and not head[L.FOOT_TOLD]
    if goes_on and (head[L.FOOT_STAIRS] > 1 or showed_slowly(change)):
        head[L.FOOT_STAIRS] += 1
    else:
        copy(cell_at(t, L.FOOT), before, t.width)
        head[L.FOOT_CELLS] = sign * change[L.REPORT + L.CELLS_BEFORE]
        head[L.FOOT_STAIRS], head[L.FOOT_TOLD] = 1, 0


@compiled
def adds_up(t: Tables, report: Floats, after: Floats) -> bool:
    """Whether the newest stair and the small ones before it reach `min_change`; if so, report them as one."""
    head, sign = t.head, sign_of(report)
    if head[L.FOOT_TOLD] or sign * head[L.FOOT_CELLS] <= 0:
        return False
    report[L.CELLS_BEFORE] = abs(head[L.FOOT_CELLS])
    return compare(t, report, cell_at(t, L.FOOT), after) and sign_of(report) == sign


@inlined
def is_old_news(head: Floats, report: Floats, is_newest: bool, gradual: bool) -> bool:
    """Count a change that reaches `min_change`. Is it one more of several gradual ones in its direction?"""
    sign = sign_of(report)
    stairs = max(sign * head[L.STAIRS], 0.0)
    if is_newest:
        head[L.FOOT_TOLD] = report[L.ID]
    elif gradual and abs(head[L.STAIRS]) >= STAIRS_TOLD:
        return True  # an old staircase, rearranged
    if gradual or stairs:
        head[L.STAIRS] = sign * (min(stairs + 1, STAIRS_TOLD + 2.0) if gradual else stairs - 1)
    return gradual and stairs >= STAIRS_TOLD


@inlined
def take_back(head: Floats, report: Floats) -> None:
    """The alert for a sum of stairs was retracted, so the next stair may raise it again."""
    if head[L.FOOT_TOLD] == report[L.ID]:
        head[L.FOOT_TOLD] = 0
