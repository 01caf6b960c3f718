"""The recurrence of Jackson, Scargle et al. (2005):

    opt[n] = max over j < n of  opt[j] - penalty + g(cells j..n-1)
    lastchange[n] = that j, the earliest on a tie

A candidate j holds its *base*, opt[j] - penalty, and a summary of its cells, which gives g.
`maximise` is the formula as written. `maximise_tile` is the same for several values of n at once,
passing over candidates that provably cannot win, and `squares` is that in vector instructions.
A total is computed in the same way however the tile was filled, so batching and restarts change
nothing, to the last bit.
"""

from math import inf

from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import call, compiled, copy, inlined
from streaming_core.kernel.layout import DOUBT, TIE, Tables, block_from, block_grown, cell_at, node_at
from streaming_core.kernel.model import FIT, Floats
from streaming_core.kernel.squares import maximise_squares
from streaming_core.kernel.tile import base_at, first_end, grow_blocks, mean_in_tile


@inlined
def solve(t: Tables) -> None:
    """Extend OPT and WINNER, the tile's pieces of opt and lastchange, to its newest cell."""
    if t.head[L.SHAPE] >= L.SQUARES:
        maximise_squares(t)
    elif t.head[L.SLACK] < inf:
        maximise_tile(t)
    else:
        maximise(t)
    t.head[L.SOLVED] = t.head[L.FILLED]


@inlined
def maximise(t: Tables) -> None:
    """One new cell, and every candidate scored."""
    grow_blocks(t)
    newest = int(t.head[L.SETTLED])
    n = node_at(t, newest)[L.INDEX] + 1
    opt, lastchange = -inf, int(node_at(t, newest)[L.PARENT])
    for row in range(newest + 1):
        node = node_at(t, row)
        j, total = node[L.INDEX], node[L.BASE] + block_grown(t, node)[FIT]
        if total > opt + TIE and (n - j >= t.head[L.MIN_SIZE] or j == 0):  # a short series is one block
            opt, lastchange = total, row
    t.head[L.OPT + 1], t.head[L.WINNER + 1] = opt, lastchange


@compiled
def maximise_tile(t: Tables) -> None:
    """Each candidate offers its totals to the tile's new ends, which keep the best.

    One block is never fitter than its parts, give or take the model's slack. So a settled candidate
    scores at most its total before the tile plus the tile's own fitness, and one that starts in the
    tile at most its base plus the fitness of each cell alone. Few get near the last tile's winner.
    """
    head, settled, memory, block = t.head, int(t.head[L.SETTLED]), L.memory_of(t), cell_at(t, L.SPARE)
    first, last, leader = int(head[L.SOLVED]) + 1, int(head[L.FILLED]), int(node_at(t, settled)[L.PARENT])
    for n in range(first, last + 1):
        head[L.OPT + n], head[L.WINNER + n] = -inf, leader  # a real row, even if every total is NaN

    needed = -inf
    for turn in range(settled):
        row = (leader + turn) % settled
        node = node_at(t, row)
        own = block_from(t, node)
        most = node[L.BASE] + own[FIT] + head[L.SLACK] + DOUBT
        if most > needed:
            needed = inf
            for n in range(first, last + 1):
                if most + head[L.JOINT_FIT + n] > head[L.OPT + n] and n >= first_end(t, node[L.INDEX]):
                    call(head[L.JOIN_CODE], block, own, cell_at(t, L.SPARE + n), memory)
                    offer(t, n, row, node[L.BASE], block)
                needed = min(needed, head[L.OPT + n] - head[L.JOINT_FIT + n])

    # With blocks of one cell allowed, OPT - SPLIT_FIT only falls: the first start to fail ends the search.
    falling = head[L.MIN_SIZE] == 1 and head[L.SLACK] == 0
    for start in range(last):
        base, legal = base_at(t, start), first_end(t, node_at(t, settled)[L.INDEX] + start)
        mark = head[L.OPT + last] - head[L.SPLIT_FIT + last]
        if falling and base - head[L.SPLIT_FIT + start] + DOUBT < mark:
            break
        copy(block, cell_at(t, start), t.width)
        for n in range(start + 1, last + 1):
            if n > start + 1:
                call(head[L.JOIN_CODE], block, block, cell_at(t, n - 1), memory)
            if n >= max(first, legal):
                offer(t, n, settled + start, base, block)


@inlined
def offer(t: Tables, n: int, row: int, base: float, block: Floats) -> None:
    head, total = t.head, base + block[FIT]
    head[L.WORK] += 1
    if total > head[L.OPT + n] + (-TIE if row < head[L.WINNER + n] else TIE):
        head[L.OPT + n], head[L.WINNER + n], head[L.MEAN_BEFORE + n] = total, row, mean_in_tile(t, block)
