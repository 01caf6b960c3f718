"""Closing a tile: forgetting the candidates that can never again start the last block.

A candidate that trails the newest by more than the model's slack never catches up (the test of
PELT). That alone prunes nothing on a quiet stream. Models of one mean add the test in `hull`, and
others their own `beaten`: the dual test of Runge, Truong and Querné, arXiv:2507.02467.

Few of the tile's starts stay, so sets of them are kept as bits: bit p is position p.
"""

from math import inf

from streaming_core.kernel import layout as L
from streaming_core.kernel.changes import finalise
from streaming_core.kernel.hull import keep_hull
from streaming_core.kernel.jit import at, call, compiled, copy, inlined
from streaming_core.kernel.lanes import highest_bit
from streaming_core.kernel.layout import TIE, Tables, block_from, block_grown, change_at, node_at
from streaming_core.kernel.model import FIT
from streaming_core.kernel.tile import base_at, fill_node, grow_blocks, summarise

LEAST_ANCESTORS = 1000.0  # rows that are kept for the paths, however few candidates are
DUAL_TEST_WORK = 6  # it costs about as much as this many joins
RIVALS = 4  # how many older survivors the dual test tries


@inlined
def close_tile(t: Tables) -> None:
    head, settled, filled = t.head, int(t.head[L.SETTLED]), int(t.head[L.FILLED])
    if head[L.SLACK] < inf:
        grow_blocks(t)
    head[L.NEWEST_ROW] = settled + filled
    newest_base, slack, ancestors = base_at(t, filled), head[L.SLACK], 0
    for row in range(settled):
        node = node_at(t, row)
        lead = node[L.BASE] + block_grown(t, node)[FIT] - newest_base
        live = (node[L.BASE] > -inf) & (node[L.DROP_AT] == inf)
        node[L.SURVIVES], node[L.CHILDREN] = live & (lead + slack >= -TIE), 0
        ancestors += node[L.BASE] == -inf
    if ancestors > max(head[L.MAX_CANDIDATES], LEAST_ANCESTORS):
        drop_other_paths(t)
    surviving = keep_unbeaten(t, newest_base) if head[L.SHAPE] == L.GENERAL else keep_hull(t)

    excess = keep_paths(t, surviving) - head[L.MAX_CANDIDATES]
    while excess > 0:
        drop_weakest(t)
        excess -= 1
    compact(t, pass_final_blocks(t))


@compiled
def keep_unbeaten(t: Tables, newest_base: float) -> int:
    """Clear SURVIVES on the settled rows that the dual test beats. Returns the tile's starts left."""
    head, settled, memory = t.head, int(t.head[L.SETTLED]), L.memory_of(t)
    previous, surviving = -1, 0
    for row in range(settled + int(head[L.FILLED])):
        node = node_at(t, row)
        if row >= settled:
            node[L.BASE], node[L.HULL_SIDE], node[L.LEAST_SHIFT] = base_at(t, row - settled), 0, 0
        own, rival = block_grown(t, node), previous
        node[L.LEAD] = lead = node[L.BASE] + own[FIT] - newest_base
        if row >= settled:
            node[L.SURVIVES] = node[L.BASE] > -inf and lead + head[L.SLACK] >= -TIE
        tries = RIVALS if head[L.BEATEN_CODE] and newest_base > -inf else 0
        while tries and rival >= 0 and node[L.SURVIVES]:
            older = node_at(t, rival)
            if call(head[L.BEATEN_CODE], own, lead, block_grown(t, older), older[L.LEAD], memory):
                node[L.SURVIVES] = 0
            head[L.WORK] += DUAL_TEST_WORK
            rival, tries = int(older[L.OLDER_SURVIVOR]), tries - 1
        if node[L.SURVIVES]:
            node[L.OLDER_SURVIVOR], previous = previous, row
            surviving |= 1 << (row - settled) if row >= settled else 0
    return surviving


@inlined
def keep_paths(t: Tables, surviving: int) -> int:
    """Retire the beaten candidates, and chain the kept rows by NEXT_KEPT. Returns how many survive."""
    head, settled, filled = t.head, int(t.head[L.SETTLED]), int(t.head[L.FILLED])
    # The starts that beat a candidate take over only once their blocks are long enough.
    n, grace, winner = head[L.COUNT], head[L.MIN_SIZE] - 1, int(head[L.WINNER + filled])
    unvisited = (2 << filled) - 1 if grace else surviving | 1 << filled
    has_children, row, following = 0, settled, -1
    count = -1  # the newest has no block yet, and is not counted
    while unvisited or row:
        if unvisited:
            position = highest_bit(unvisited)
            unvisited ^= 1 << position
            here = settled + position
            node = node_at(t, here)
            fill_node(t, position)
            if head[L.SHAPE] >= L.SQUARES and position < filled:
                summarise(t, block_grown(t, node), position, filled)
            node[L.SURVIVES] = (surviving >> position & 1) | (position == filled)
            if not surviving >> position & 1:
                node[L.HULL_SIDE] = node[L.LEAST_SHIFT] = 0
            if not has_children >> position & 1:
                node[L.CHILDREN] = 0
        else:
            here = row = row - 1
            node = node_at(t, here)
        # The winner stays whatever rounding says, so that the next tile has a leader.
        if node[L.SURVIVES] or here == winner:
            count += 1
        else:
            node[L.DROP_AT] = min(node[L.DROP_AT], n + grace)
            if node[L.DROP_AT] <= n:
                node[L.BASE] = -inf
            if node[L.BASE] == -inf and not node[L.CHILDREN]:
                continue
        node[L.NEXT_KEPT], following, parent = following, here, int(node[L.PARENT])
        if parent >= settled and not has_children >> (parent - settled) & 1 and here:
            node_at(t, parent)[L.CHILDREN] = 0
            has_children |= 1 << (parent - settled)
            unvisited |= 1 << (parent - settled)
        node_at(t, parent)[L.CHILDREN] += here > 0
    return count


@compiled
def drop_weakest(t: Tables) -> None:
    """Give up a candidate without proof. Those too young to have had their turn are spared."""
    newest, weakest, least, row = node_at(t, int(t.head[L.NEWEST_ROW])), -1, inf, 0
    while row >= 0:
        node = node_at(t, row)
        if (
            node[L.SURVIVES]
            and row != newest[L.PARENT]
            and newest[L.INDEX] - node[L.INDEX] >= t.head[L.MIN_SIZE]
        ):
            total = node[L.BASE] + block_grown(t, node)[FIT]
            weakest, least = (row, total) if total < least else (weakest, least)
        row = int(node[L.NEXT_KEPT])
    if weakest >= 0:
        node = node_at(t, weakest)
        node[L.BASE], node[L.SURVIVES] = -inf, 0
        t.head[L.EXACT] = 0


@compiled
def drop_other_paths(t: Tables) -> None:
    """Give up, without proof, the candidates whose first change is not that of the best partition.

    On a ramp without noise each length has its own best staircase, and paths would never meet.
    """
    head, settled = t.head, int(t.head[L.SETTLED])
    first = change_at(t, 0)[L.NODE_ROW] if head[L.CHANGE_COUNT] else inf
    for row in range(settled + int(head[L.FILLED]) if first < settled else 0):
        node = node_at(t, row)
        parent = node[L.PARENT] if row <= settled else head[L.WINNER + row - settled]
        follows = row > first and node_at(t, int(parent))[L.ON_BEST_BRANCH] == 1
        node[L.ON_BEST_BRANCH] = row == first or follows
        if node[L.ON_BEST_BRANCH] or (row <= settled and node[L.BASE] == -inf):
            continue
        node[L.BASE], node[L.SURVIVES], head[L.EXACT] = -inf, 0, 0
        if row > settled:
            head[L.OPT + row - settled] = -inf  # from which its base is read


@inlined
def pass_final_blocks(t: Tables) -> int:
    """Move the root on while all paths leave it by the same child. Returns the new root."""
    root, node = 0, t.nodes
    while node[L.BASE] == -inf and node[L.CHILDREN] == 1 and finalise(t, root, int(node[L.NEXT_KEPT])):
        root = int(node[L.NEXT_KEPT])
        node = node_at(t, root)
    return root


@inlined
def compact(t: Tables, root: int) -> None:
    """Close the gaps, and rebase on the newest opt to keep totals small."""
    head, kept, row = t.head, 0, root
    origin = head[L.OPT + int(head[L.FILLED])]
    while row >= 0:
        node, place = node_at(t, row), node_at(t, kept)
        following, node[L.NEW_ROW] = int(node[L.NEXT_KEPT]), kept
        if kept < row:
            copy(at(place, L.INDEX), at(node, L.INDEX), L.SUMMARIES - L.INDEX)
            copy(L.block_before(place), L.block_before(node), t.width)
        place[L.PARENT] = node_at(t, int(place[L.PARENT]))[L.NEW_ROW] if kept else 0
        place[L.BASE] -= origin
        copy(block_from(t, place), block_grown(t, node), t.width)
        kept, row = kept + 1, following
    for row in range(int(head[L.CHANGE_COUNT])):
        change = change_at(t, row)
        change[L.NODE_ROW] = node_at(t, int(change[L.NODE_ROW]))[L.NEW_ROW]
    head[L.OPT_OFFSET] += origin
    head[L.SETTLED] = head[L.NEWEST_ROW] = kept - 1
    head[L.FILLED] = head[L.SOLVED] = 0
