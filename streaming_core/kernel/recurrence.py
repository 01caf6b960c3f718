"""The recurrence of Jackson, Scargle et al. (2005):

    opt[n] = max over j < n of  opt[j] - penalty + g(cells j..n-1)
    lastchange[n] = that j, the earliest on a tie

A candidate j holds its *base*, opt[j] - penalty, and a summary of its cells, which gives g.
`maximise` is the formula as written. `maximise_tile` is the same for up to 32 values of n at once,
and passes over candidates that provably cannot win. A total is computed in the same way however
the tile was filled, so batching and restarts change nothing, to the last bit.
"""

from math import inf

from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import compiled, inlined
from streaming_core.kernel.layout import Tables, block_from, block_grown, node_at
from streaming_core.kernel.offers import RUN, TIE, bound_squares, offer_settled, offer_start
from streaming_core.kernel.tile import base_at, grow_blocks
from streaming_core.models.model import FIT

DOUBT = 1e-6  # a candidate is passed over only if it falls short by more than any rounding


@compiled
def solve(t: Tables) -> None:
    """Extend BEST and FROM, the tile's pieces of opt and lastchange, to its newest cell."""
    if t.head[L.SLACK] == inf:
        maximise(t)
    else:
        maximise_tile(t)
    t.head[L.SOLVED] = t.head[L.FILLED]


@inlined
def maximise(t: Tables) -> None:
    """One new cell, and every candidate scored."""
    grow_blocks(t)
    newest = int(t.head[L.SETTLED])
    n = node_at(t, newest)[L.INDEX] + 1
    opt, lastchange = -inf, 0
    for row in range(newest + 1):
        node = node_at(t, row)
        j, total = node[L.INDEX], node[L.BASE] + block_grown(t, node)[FIT]
        if total > opt + TIE and (n - j >= t.head[L.MIN_SIZE] or j == 0):  # a short series is one block
            opt, lastchange = total, row
    t.head[L.BEST + 1], t.head[L.FROM + 1] = opt, lastchange


@inlined
def maximise_tile(t: Tables) -> None:
    """Each candidate offers its totals to the new cells, which keep the best.

    One block is never fitter than its parts, give or take the model's slack. So a settled candidate
    scores at most its total before the tile plus the tile's own fitness, and one that starts in the
    tile at most its base plus the fitness of each cell alone. Few get near the last tile's winner.
    """
    head, settled = t.head, int(t.head[L.SETTLED])
    squares = head[L.SHAPE] >= L.SQUARES
    first, last = 1 if squares else int(head[L.SOLVED]) + 1, int(head[L.FILLED])
    for n in range(first, L.TILE + 1):
        head[L.BEST + n] = -inf

    if settled:
        leader = int(node_at(t, settled)[L.PARENT])
        offer_settled(t, leader, first, last, TIE)
        if squares:
            bound_squares(head)
        needed = inf
        for n in range(first, last + 1):
            needed = min(needed, head[L.BEST + n] - head[L.JOINT + n])
        needed -= head[L.SLACK] + DOUBT
        for turn in range(1, settled):  # outwards from the leader, so that a tie goes to the earliest
            row = leader - turn if turn <= leader else turn
            node = node_at(t, row)
            if node[L.BASE] > -inf and node[L.BASE] + block_from(t, node)[FIT] >= needed:
                offer_settled(t, row, first, last, -TIE if row < leader else TIE)

    # Where blocks of one cell are allowed, opt - ALONE only falls: the first start to fail ends the search.
    falling = head[L.MIN_SIZE] == 1 and head[L.SLACK] == 0
    while first <= last:
        end = min(first + RUN - 1, last) if squares else last
        for start in range(end):
            base = base_at(t, start)
            if falling and base - head[L.ALONE + start] < head[L.BEST + end] - head[L.ALONE + end] - DOUBT:
                break
            offer_start(t, start, base, first, end)
        first = end + 1
