"""Checking tables that were loaded, before any kernel follows an index in them.

A checksum shows that bytes are as they were written, but not that their writer was right. These
checks keep the kernels inside their tables, and their loops finite, whatever the other floats hold.
Each comparison is written so that NaN fails it.
"""

from math import inf

from streaming_core.arrays import F64
from streaming_core.kernel import layout as L
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, entry, holding, inlined, start_of
from streaming_core.kernel.layout import Tables, block_before, block_from, cell_at, change_at, node_at
from streaming_core.kernel.model import Floats
from streaming_core.kernel.stepping import Columns, step

LARGEST_INDEX = 2.0**52
LARGEST_TOTAL = 1e305  # beyond any sum of squares within the bounds of `units`


@entry(release_gil=False)
def restore(head: F64, floors: F64) -> bool:
    """Check the tables, and work out what saving left out. Returns whether they are sound."""
    t = L.tables_of(start_of(head))
    if not (scalars_are_sound(t.head) and nodes_are_sound(t, floors)):
        return False
    unused = holding(0.0)
    step(t.head, Columns(unused, unused, unused, unused, 0), 0, unused, holding(0), unused)
    head[L.MOST_CHANGES] = most_changes(t)
    return changes_are_the_best_path(t)


@inlined
def is_whole(number: float, least: float, most: float) -> bool:
    return least <= number <= most and number % 1 == 0


@inlined
def scalars_are_sound(head: Floats) -> bool:
    return (
        0 <= head[L.PENALTY] < LARGEST_TOTAL
        and is_whole(head[L.MIN_SIZE], 1.0, LARGEST_INDEX)
        and head[L.MAX_CANDIDATES] >= 2
        and is_whole(head[L.CONFIRM], 0.0, LARGEST_INDEX)
        and is_whole(head[L.LAST_ID], 0.0, LARGEST_INDEX)
        and abs(head[L.OPT_OFFSET]) < inf
    )


@inlined
def reaches(summary: Floats, floors: F64) -> bool:
    sound = True
    for column in range(len(floors)):
        sound &= summary[1 + column] >= floors[column]
    return sound


@inlined
def nodes_are_sound(t: Tables, floors: F64) -> bool:
    """They are in order, and form one tree whose root is row 0. The last tile's winner is a candidate."""
    settled, index = int(t.head[L.SETTLED]), -1.0
    for row in range(settled + 1):
        node = node_at(t, row)
        is_candidate = node[L.BASE] != -inf
        if not (
            is_whole(node[L.INDEX], index + 1, LARGEST_INDEX if settled else 0.0)
            and is_whole(node[L.PARENT], 0.0, max(row - 1.0, 0.0))
            and (abs(node[L.BASE]) < LARGEST_TOTAL or not is_candidate)
            and (row == 0 or reaches(block_before(node), floors))
            and (row == settled or not is_candidate or reaches(block_from(t, node), floors))
        ):
            return False
        index = node[L.INDEX]
    for position in range(int(t.head[L.FILLED])):
        if not reaches(cell_at(t, position), floors):
            return False
    return node_at(t, int(node_at(t, settled)[L.PARENT]))[L.BASE] > -inf


@inlined
def most_changes(t: Tables) -> float:
    settled, longest = int(t.head[L.SETTLED]), 1.0
    t.nodes[L.PATH_LENGTH] = 0
    for row in range(1, settled + int(t.head[L.FILLED]) + 1):
        node = node_at(t, row)
        parent = node[L.PARENT] if row <= settled else t.head[L.WINNER + row - settled]
        node[L.PATH_LENGTH] = node_at(t, int(parent))[L.PATH_LENGTH] + 1
        longest = max(longest, node[L.PATH_LENGTH])
    return longest - 1


@inlined
def changes_are_the_best_path(t: Tables) -> bool:
    row = int(node_at(t, int(t.head[L.NEWEST_ROW]))[L.PARENT])
    for place in range(int(t.head[L.CHANGE_COUNT]) - 1, -1, -1):
        change, node = change_at(t, place), node_at(t, row)
        if not (
            row > 0
            and change[L.NODE_ROW] == row
            and change[L.CHANGE_INDEX] == node[L.INDEX]
            and is_whole(change[L.STAGE], 0.0, float(L.TOLD))
            and R.is_readable(at(change, L.REPORT))
        ):
            return False
        row = int(node[L.PARENT])
    return row == 0
