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
from streaming_core.kernel.lanes import LANES, Lanes, bits, counting, load, lowest_bit, where
from streaming_core.kernel.layout import DOUBT, Tables, block_before, block_from, node_at
from streaming_core.kernel.means import WEIGHT, gap
from streaming_core.kernel.model import Floats
from streaming_core.kernel.squares import hopeful_starts
from streaming_core.kernel.tile import mean_in_tile

NEAR = 4  # cells


@compiled
def keep_hull(t: Tables) -> int:
    """Clear SURVIVES on the settled rows that have left the hull. Returns the tile's starts on it."""
    head, settled, filled = t.head, int(t.head[L.SETTLED]), int(t.head[L.FILLED])
    opener = node_at(t, settled)
    head[L.WINNER], head[L.MEAN_BEFORE] = opener[L.PARENT], mean_in_tile(t, block_before(opener))
    rises, falls = shortlist(head, filled)
    if head[L.SHAPE] >= L.SQUARES and head[L.COUNT] >= head[L.MIN_SIZE]:
        # The test of PELT: a change in the tile ends the starts before it, though they stay on the hull.
        leading = hopeful_starts(head, filled, head[L.OPT + filled] - head[L.PENALTY] - DOUBT)
        rises, falls = rises & leading, falls & leading
    top_rise = top_fall = -1
    for row in range(settled):
        node = node_at(t, row)
        side = node[L.SURVIVES] * node[L.HULL_SIDE]
        node[L.HULL_BELOW], node[L.HULL_SLOPE] = top_rise if side > 0 else top_fall, inf
        top_rise, top_fall = row if side > 0 else top_rise, row if side < 0 else top_fall
    surviving = climb(t, top_rise, rises, 1.0) | climb(t, top_fall, falls, -1.0)
    if opener[L.INDEX] == 0:  # it has no block before it
        opener[L.HULL_SIDE] = opener[L.LEAST_SHIFT] = 0
        surviving |= 1
    return surviving


@inlined
def shortlist(head: Floats, filled: int) -> tuple[int, int]:
    """The positions that pass the rule for the nearest r and k, the farthest, and one between."""
    weight, total, rises, falls = head[L.SUM_W + filled], head[L.SUM_X + filled], 0, 0
    # A near r counts where it is in the tile and after p, and cannot be too close to p.
    after = 0.0 if head[L.MIN_SIZE] == 1 else inf
    for first in range(0, filled, LANES):
        sums, weights = load(head, L.SUM_X + first), load(head, L.SUM_W + first)
        own, before = load(head, L.CELL_VALUE + first + 1), load(head, L.MEAN_BEFORE + first)
        rest, parent = (total - sums) / (weight - weights), load(head, L.WINNER + first) - head[L.SETTLED]
        previous = where(counting(first) > after, load(head, L.CELL_VALUE + first), before)
        soon = where(counting(first + NEAR) > filled, rest, mean_up_to(head, first + NEAR, sums, weights))
        in_reach = counting(first - NEAR + 1) > higher(parent, after)
        lately = where(in_reach, mean_up_to(head, first - NEAR, sums, weights), before)
        rises |= bits(lower(own, lower(rest, soon)) > higher(before, higher(previous, lately))) << first
        falls |= bits(lower(before, lower(previous, lately)) > higher(own, higher(rest, soon))) << first
    return rises & ((1 << filled) - 1), falls & ((1 << filled) - 1)


@inlined
def mean_up_to(head: Floats, other: int, sums: Lanes, weights: Lanes) -> Lanes:
    return (load(head, L.SUM_X + other) - sums) / (load(head, L.SUM_W + other) - weights)


@inlined
def lower(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, b, a)


@inlined
def higher(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, a, b)


@compiled
def climb(t: Tables, top: int, positions: int, side: float) -> int:
    """Take each position as a k for one side's stack, and then as a j. Returns the positions that stay."""
    head, settled, filled = t.head, int(t.head[L.SETTLED]), int(t.head[L.FILLED])
    waiting = positions | 1 << filled
    while True:
        position = lowest_bit(waiting)
        waiting &= waiting - 1
        weight, total = head[L.SUM_W + position], head[L.SUM_X + position]
        while top >= 0:
            node = node_at(t, top)
            if node[L.HULL_SLOPE] == inf:  # a settled row, not yet measured from this tile
                own, earlier = block_from(t, node), block_before(node)
                node[L.HULL_SLOPE] = mean_in_tile(t, earlier) + node[L.LEAST_SHIFT]
                node[L.HULL_MARGIN] = own[WEIGHT] * (gap(earlier, own) - node[L.LEAST_SHIFT])
            if side * (node[L.HULL_MARGIN] + total - node[L.HULL_SLOPE] * weight) > 0:
                break
            positions &= ~((top >= settled) << ((top - settled) & 63))
            node[L.SURVIVES], top = 0, int(node[L.HULL_BELOW])
        if position == filled:
            return positions
        push(t, top, position, side)
        top = settled + position


@inlined
def push(t: Tables, top: int, position: int, side: float) -> None:
    """Put a position on a stack, with the highest mean(r..j) in reach as its HULL_SLOPE."""
    head, settled = t.head, int(t.head[L.SETTLED])
    before, parent, shift = head[L.MEAN_BEFORE + position], int(head[L.WINNER + position]), 0.0
    if top > parent and (head[L.MIN_SIZE] == 1 or index_of(t, top) - index_of(t, parent) >= head[L.MIN_SIZE]):
        weight, total = head[L.SUM_W + position], head[L.SUM_X + position]
        if top < settled:
            own = block_from(t, node_at(t, top))
            weight, total = weight + own[WEIGHT], total + own[WEIGHT] * mean_in_tile(t, own)
        else:
            weight, total = weight - head[L.SUM_W + top - settled], total - head[L.SUM_X + top - settled]
        shift = max(side * (total / weight - before), 0.0)
    # A stuck or repeating metric puts its starts on one straight line, and rounding must not save them.
    shift = side * (shift + 1e-12 * (shift + abs(before) + abs(head[L.CELL_VALUE + position + 1])))
    node = node_at(t, settled + position)
    node[L.HULL_SIDE], node[L.LEAST_SHIFT] = side, shift
    node[L.HULL_BELOW], node[L.HULL_SLOPE] = top, before + shift
    node[L.HULL_MARGIN] = (before + shift) * head[L.SUM_W + position] - head[L.SUM_X + position]


@inlined
def index_of(t: Tables, row: int) -> float:
    settled = int(t.head[L.SETTLED])
    return node_at(t, min(row, settled))[L.INDEX] + max(row - settled, 0)
