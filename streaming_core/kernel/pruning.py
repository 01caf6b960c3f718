"""Closing a tile: forgetting the candidates that can never again start the last block.

A candidate that trails the newest by more than the model's slack never catches up (the test of
PELT). That alone prunes nothing on a quiet stream. Models of one mean add the test in `hull`, and
others their own `beaten`: the dual test of Runge, Truong and Querné, arXiv:2507.02467.
"""

from math import inf

from streaming_core.kernel import layout as L
from streaming_core.kernel.changes import finalise
from streaming_core.kernel.hull import keep_hull
from streaming_core.kernel.jit import at, call, compiled, copy, inlined
from streaming_core.kernel.layout import Tables, block_from, block_grown, change_at, node_at
from streaming_core.kernel.offers import TIE
from streaming_core.kernel.tile import base_at, fill_node, grow_blocks, summarise
from streaming_core.models.model import FIT

RIVALS = 4  # how many older survivors the dual test tries


@compiled
def close_tile(t: Tables) -> None:
    head, settled, filled = t.head, int(t.head[L.SETTLED]), int(t.head[L.FILLED])
    newest = settled + filled
    if head[L.SLACK] < inf:
        grow_blocks(t)
    head[L.NEWEST] = newest
    newest_base = base_at(t, filled)
    for row in range(settled):
        node = node_at(t, row)
        lead = node[L.BASE] + block_grown(t, node)[FIT] - newest_base
        live = (node[L.BASE] > -inf) & (node[L.DOOM] == inf)
        node[L.STANDS], node[L.CHILDREN] = live & (lead + head[L.SLACK] >= -TIE), 0
    for row in range(settled, newest + 1):
        node = node_at(t, row)
        node[L.STANDS] = node[L.CHILDREN] = node[L.SIDE] = node[L.LEAST_SHIFT] = 0
    if head[L.SHAPE] == L.GENERAL:
        keep_unbeaten(t, newest_base)
    else:
        keep_hull(t)
    # The winner stays whatever rounding says, so that the next tile has a leader.
    node_at(t, newest)[L.STANDS] = node_at(t, int(head[L.FROM + filled]))[L.STANDS] = 1

    excess = keep_paths(t) - head[L.MAX_CANDIDATES]
    for _ in range(int(max(excess, 0.0))):
        drop_weakest(t)
    compact(t, pass_final_blocks(t))


@inlined
def keep_unbeaten(t: Tables, newest_base: float) -> None:
    head, settled, memory = t.head, int(t.head[L.SETTLED]), L.memory_of(t)
    previous = -1
    for row in range(settled + int(head[L.FILLED])):
        node = node_at(t, row)
        if row >= settled:
            node[L.BASE] = base_at(t, row - settled)
        own, rival = block_grown(t, node), previous
        node[L.MARGIN] = lead = node[L.BASE] + own[FIT] - newest_base
        if row >= settled:
            node[L.STANDS] = node[L.BASE] > -inf and lead + head[L.SLACK] >= -TIE
        for _ in range(RIVALS if head[L.BEATEN] and newest_base > -inf else 0):
            if rival < 0 or not node[L.STANDS]:
                break
            older = node_at(t, rival)
            if call(head[L.BEATEN], own, lead, block_grown(t, older), older[L.MARGIN], memory):
                node[L.STANDS] = 0
            head[L.WORK] += 4
            rival = int(older[L.LINK])
        if node[L.STANDS]:
            node[L.LINK], previous = previous, row


@inlined
def keep_paths(t: Tables) -> int:
    """Retire the beaten candidates, and count each row's children that stay. Returns how many stand."""
    head, settled, filled = t.head, int(t.head[L.SETTLED]), int(t.head[L.FILLED])
    # The starts that beat a candidate take over only once their blocks are long enough.
    n, grace = head[L.COUNT], head[L.MIN_SIZE] - 1
    standing = -1  # the newest has no block yet
    for row in range(settled + filled, -1, -1):
        node = node_at(t, row)
        if row >= settled:
            if not (node[L.STANDS] + node[L.CHILDREN] + grace):
                node[L.LINK] = -1
                continue
            fill_node(t, row - settled)
            if head[L.SHAPE] >= L.SQUARES and row < settled + filled:
                summarise(t, block_grown(t, node), row - settled, filled)
        standing += int(node[L.STANDS])
        if not node[L.STANDS]:
            node[L.DOOM] = min(node[L.DOOM], n + grace)
            if node[L.DOOM] <= n:
                node[L.BASE] = -inf
        node[L.LINK] = 0 if node[L.BASE] > -inf or node[L.CHILDREN] or row == settled + filled else -1
        if row and node[L.LINK] == 0:
            node_at(t, int(node[L.PARENT]))[L.CHILDREN] += 1
    return standing


@inlined
def drop_weakest(t: Tables) -> None:
    """Give up a candidate without proof. Those too young to have had their turn are spared."""
    newest = node_at(t, int(t.head[L.NEWEST]))
    weakest, least = -1, inf
    for row in range(int(t.head[L.NEWEST])):
        node = node_at(t, row)
        if (
            node[L.STANDS]
            and row != newest[L.PARENT]
            and newest[L.INDEX] - node[L.INDEX] >= t.head[L.MIN_SIZE]
        ):
            total = node[L.BASE] + block_grown(t, node)[FIT]
            weakest, least = (row, total) if total < least else (weakest, least)
    if weakest >= 0:
        node = node_at(t, weakest)
        node[L.BASE], node[L.STANDS] = -inf, 0
        t.head[L.EXACT] = 0


@inlined
def pass_final_blocks(t: Tables) -> int:
    """Move the root on while all paths leave it by the same child. Returns the new root."""
    root = 0
    while True:
        node = node_at(t, root)
        if node[L.BASE] > -inf or node[L.CHILDREN] != 1:
            return root
        child = root + 1
        while node_at(t, child)[L.LINK] < 0:
            child += 1
        if not finalise(t, root, child):
            return root
        root = child


@inlined
def compact(t: Tables, root: int) -> None:
    """Close the gaps, and rebase on the newest opt so that totals stay small. LINK becomes a row's new place."""
    head, kept = t.head, 0
    origin = head[L.BEST + int(head[L.FILLED])]
    for row in range(root, int(head[L.NEWEST]) + 1):
        node = node_at(t, row)
        if node[L.LINK] < 0:
            continue
        node[L.LINK], place = kept, node_at(t, kept)
        node[L.PARENT] = node_at(t, int(node[L.PARENT]))[L.LINK] if kept else 0
        node[L.BASE] -= origin
        copy(block_from(t, place), block_grown(t, node), t.width)
        if kept < row:
            copy(at(place, L.INDEX), at(node, L.INDEX), L.SUMMARIES + t.width - L.INDEX)
        kept += 1
    for row in range(int(head[L.CHANGES])):
        change = change_at(t, row)
        change[L.NODE] = node_at(t, int(change[L.NODE]))[L.LINK]
    head[L.OFFSET] += origin
    head[L.SETTLED] = head[L.NEWEST] = kept - 1
    head[L.FILLED] = head[L.SOLVED] = 0
