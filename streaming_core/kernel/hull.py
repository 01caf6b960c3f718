"""Pruning for models whose block has one parameter, a mean: Gaussian, Poisson and binary.

Let j start the last block of a best partition, let p start the block before it, and let the mean
rise at j. With both means held fixed, sliding the boundary must gain nothing. That makes the cells
just before j low and the cells just after it high:

    mean(r..j) < mean(j..k)    for every r from p up to j, and every k after j

So j lies on the lower convex hull of the cumulative sums since p, and the first k to break the
rule ends it for good. A fall is the mirror image. A random walk has about log n such points, a
flat line has none, and the test needs no logarithm. One stack for each side finds them.
"""

from math import inf

from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import compiled, inlined
from streaming_core.kernel.layout import Tables, block_before, block_from, node_at
from streaming_core.kernel.offers import mean_in_tile
from streaming_core.models.model import Floats
from streaming_core.models.shared.means import WEIGHT, gap


@compiled
def keep_hull(t: Tables) -> None:
    """Clear STANDS on the settled rows that have left the hull, and set it on the tile's that are on it."""
    head, settled, filled = t.head, int(t.head[L.SETTLED]), int(t.head[L.FILLED])
    opener = node_at(t, settled)
    top_rise = top_fall = -1
    for row in range(settled):
        node = node_at(t, row)
        if node[L.STANDS] and node[L.SIDE]:
            rises = node[L.SIDE] > 0
            node[L.LINK], node[L.FLOOR] = top_rise if rises else top_fall, inf
            top_rise, top_fall = (row, top_fall) if rises else (top_rise, row)
    head[L.FROM], head[L.MEAN_BEFORE] = opener[L.PARENT], mean_in_tile(t, block_before(opener))

    for turn in range(shortlist(head, filled)):
        position = int(head[L.SHORTLIST + turn])
        if head[L.VALUE_OF + position + 1] > head[L.MEAN_BEFORE + position]:
            top_rise = push(t, pop_broken(t, top_rise, position), position, 1.0)
        else:
            top_fall = push(t, pop_broken(t, top_fall, position), position, -1.0)
    pop_broken(t, top_rise, filled)
    pop_broken(t, top_fall, filled)
    if opener[L.INDEX] == 0:
        opener[L.STANDS], opener[L.SIDE] = 1, 0  # it has no block before it


@inlined
def shortlist(head: Floats, filled: int) -> int:
    """List the positions that pass the rule for the nearest and the farthest r and k: about a quarter."""
    weight, total = head[L.SUM_W + filled], head[L.SUM_X + filled]
    neighbours = head[L.MIN_SIZE] == 1  # or else r = j - 1 might be too close to p
    for position in range(L.TILE):
        own, before = head[L.VALUE_OF + position + 1], head[L.MEAN_BEFORE + position]
        previous = head[L.VALUE_OF + position]
        previous = previous if neighbours & (position > 0) else before
        rest = (total - head[L.SUM_X + position]) / (weight - head[L.SUM_W + position])
        rises = (own > before) & (own > previous) & (rest > before) & (rest > previous)
        falls = (own < before) & (own < previous) & (rest < before) & (rest < previous)
        head[L.SHORTLIST + position] = 1.0 if rises | falls else 0.0
    count = 0
    for position in range(filled):
        passed = int(head[L.SHORTLIST + position])
        head[L.SHORTLIST + count] = position
        count += passed
    return count


@inlined
def pop_broken(t: Tables, top: int, position: int) -> int:
    """Drop candidates from a stack while k = position breaks the rule for them; returns the new top."""
    head = t.head
    while top >= 0:
        node = node_at(t, top)
        if node[L.FLOOR] == inf:  # a settled row, not yet measured from this tile
            own, before = block_from(t, node), block_before(node)
            node[L.FLOOR] = mean_in_tile(t, before) + node[L.LEAST_SHIFT]
            node[L.MARGIN] = own[WEIGHT] * (gap(before, own) - node[L.LEAST_SHIFT])
        above = node[L.MARGIN] + head[L.SUM_X + position] - node[L.FLOOR] * head[L.SUM_W + position]
        if node[L.SIDE] * above > 0:
            break
        node[L.STANDS], top = 0, int(node[L.LINK])
    return top


@inlined
def push(t: Tables, top: int, position: int, side: float) -> int:
    """Put a position on a stack, with the highest mean(r..j) in reach as the floor that it must stay above."""
    head, settled = t.head, int(t.head[L.SETTLED])
    before, parent, shift = head[L.MEAN_BEFORE + position], int(head[L.FROM + position]), 0.0
    if top > parent and index_of(t, top) - index_of(t, parent) >= head[L.MIN_SIZE]:
        weight, total = head[L.SUM_W + position], head[L.SUM_X + position]
        if top < settled:
            own = block_from(t, node_at(t, top))
            weight, total = weight + own[WEIGHT], total + own[WEIGHT] * mean_in_tile(t, own)
        else:
            weight, total = weight - head[L.SUM_W + top - settled], total - head[L.SUM_X + top - settled]
        rounding = 1e-12 * abs(before)  # it matters in a tile that starts at a wild value
        shift = side * max(side * (total / weight - before) - rounding, 0.0)
    node = node_at(t, settled + position)
    node[L.STANDS], node[L.SIDE], node[L.LEAST_SHIFT], node[L.LINK] = 1, side, shift, top
    node[L.FLOOR] = before + shift
    node[L.MARGIN] = node[L.FLOOR] * head[L.SUM_W + position] - head[L.SUM_X + position]
    return settled + position


@inlined
def index_of(t: Tables, row: int) -> float:
    settled = int(t.head[L.SETTLED])
    return node_at(t, min(row, settled))[L.INDEX] + max(row - settled, 0)
