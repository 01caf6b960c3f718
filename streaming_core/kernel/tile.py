"""The open tile: the newest cells, and summaries of blocks that end among them.

Calls into the model go by address, so the kernels are compiled once for all models. Only the
arithmetic of one Gaussian channel, which most streams use, is compiled in.
"""

from math import inf

from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import call, compiled, copy, inlined
from streaming_core.kernel.layout import Tables, block_before, block_from, block_grown, cell_at, node_at
from streaming_core.kernel.means import ANCHOR, CARRIED, REST, WEIGHT, carried, join_one
from streaming_core.kernel.model import FIT, Floats

# Sums over a tile cancel if its cells differ by too much, in squared deviation or in weight.
# Such a cell starts a new tile, which keeps the rounding in any total near 1e-9 at worst.
WIDEST_SPREAD = 1e4


@inlined
def join(t: Tables, out: Floats, earlier: Floats, later: Floats) -> None:
    if t.head[L.SHAPE] >= L.SQUARES:
        for place in range(CARRIED, t.width):
            out[place] = carried(earlier, earlier[place], later, later[place])
        join_one(out, earlier, later)
    else:
        call(t.head[L.JOIN_CODE], out, earlier, later, L.memory_of(t))


@inlined
def sums_at(head: Floats, position: int) -> tuple[float, float, float]:
    return head[L.SUM_W + position], head[L.SUM_X + position], head[L.SUM_XX + position]


@inlined
def take_value(
    head: Floats, position: int, sums: tuple[float, float, float], value: float, weight: float
) -> tuple[float, float, float]:
    """Extend the sums by a cell, whose value is measured from the tile's first."""
    sums = sums[0] + weight, sums[1] + weight * value, sums[2] + weight * value * value
    head[L.SUM_W + position + 1], head[L.SUM_X + position + 1], head[L.SUM_XX + position + 1] = sums
    head[L.CELL_VALUE + position + 1] = value
    return sums


@inlined
def is_in_scale(tile_weight: float, value: float, weight: float) -> bool:
    return (weight * WIDEST_SPREAD >= tile_weight) & (weight * value * value <= WIDEST_SPREAD)


@compiled
def take_cell(t: Tables, position: int) -> bool:
    """Extend the tile's running figures by the cell at a position; false if it needs a new tile."""
    head, cell = t.head, cell_at(t, position)
    value = cell[ANCHOR] - cell_at(t, 0)[ANCHOR]
    if head[L.SHAPE] >= L.ONE_MEAN:
        take_value(head, position, sums_at(head, position), value, cell[WEIGHT])
    if head[L.SHAPE] >= L.SQUARES:
        return is_in_scale(head[L.SUM_W + position], value, cell[WEIGHT])
    whole = cell_at(t, L.SPARE + position + 1)
    if position:
        call(head[L.JOIN_CODE], whole, cell_at(t, L.SPARE + position), cell, L.memory_of(t))
    else:
        copy(whole, cell, t.width)
    head[L.JOINT_FIT + position + 1] = whole[FIT]
    head[L.SPLIT_FIT + position + 1] = head[L.SPLIT_FIT + position] + cell[FIT]
    in_scale = is_in_scale(head[L.SUM_W + position], 0.0, cell[WEIGHT]) and whole[FIT] >= -WIDEST_SPREAD
    return in_scale or head[L.SHAPE] == L.GENERAL


@compiled
def summarise(t: Tables, out: Floats, start: int, end: int) -> None:
    """The summary of the tile's cells from one position up to another."""
    head = t.head
    if head[L.SHAPE] >= L.SQUARES:
        weight, total = (
            head[L.SUM_W + end] - head[L.SUM_W + start],
            head[L.SUM_X + end] - head[L.SUM_X + start],
        )
        out[WEIGHT], out[ANCHOR], out[REST] = weight, cell_at(t, 0)[ANCHOR], total / weight
        out[FIT] = 0.5 * (total * out[REST] - (head[L.SUM_XX + end] - head[L.SUM_XX + start]))
        for place in range(CARRIED, t.width):
            first, total = cell_at(t, start)[place], 0.0
            for position in range(start + 1, end):
                total += cell_at(t, position)[WEIGHT] * (cell_at(t, position)[place] - first)
            out[place] = first + total / weight
    elif start == 0:
        copy(out, cell_at(t, L.SPARE + end), t.width)
    else:
        copy(out, cell_at(t, start), t.width)
        for position in range(start + 1, end):
            call(head[L.JOIN_CODE], out, out, cell_at(t, position), L.memory_of(t))


@compiled
def grow_blocks(t: Tables) -> None:
    """Extend every settled candidate's block to the tile's end; for general models, the tile's own too."""
    head = t.head
    settled, filled, whole = int(head[L.SETTLED]), int(head[L.FILLED]), cell_at(t, L.SPARE)
    summarise(t, whole, 0, filled)
    for row in range(settled):
        node = node_at(t, row)
        if node[L.BASE] > -inf:
            join(t, block_grown(t, node), block_from(t, node), whole)
    head[L.WORK] += settled
    if head[L.SHAPE] >= L.SQUARES:
        return
    later = block_grown(t, node_at(t, settled + filled - 1))
    copy(later, cell_at(t, filled - 1), t.width)
    for position in range(filled - 2, -1, -1):
        block = block_grown(t, node_at(t, settled + position))
        call(head[L.JOIN_CODE], block, cell_at(t, position), later, L.memory_of(t))
        later = block
    if head[L.SCORE_CODE]:
        call(
            head[L.SCORE_CODE],
            block_grown(t, t.nodes),
            float(settled + filled),
            float(L.SUMMARIES + 3 * t.width),
        )


@inlined
def base_at(t: Tables, position: int) -> float:
    """opt[j] - penalty for a start in the tile. No block may start inside the first `min_size` cells."""
    index = node_at(t, int(t.head[L.SETTLED]))[L.INDEX] + position
    return t.head[L.OPT + position] - t.head[L.PENALTY] if not 0 < index < t.head[L.MIN_SIZE] else -inf


@inlined
def first_end(t: Tables, index: float) -> float:
    """The first end in the tile at which a block from this index is legal. A short series is one block."""
    return index + t.head[L.MIN_SIZE] - node_at(t, int(t.head[L.SETTLED]))[L.INDEX] if index else 0.0


@inlined
def mean_in_tile(t: Tables, summary: Floats) -> float:
    return (summary[ANCHOR] - cell_at(t, 0)[ANCHOR]) + summary[REST]


@compiled
def fill_node(t: Tables, position: int) -> None:
    """Write the row of a start in the tile."""
    head, settled = t.head, int(t.head[L.SETTLED])
    node = node_at(t, settled + position)
    if position < head[L.FILLED]:
        node[L.START_TIME] = head[L.TILE_TIMES + position]
    if position == 0:
        return  # the last tile's end wrote the rest
    parent, before = int(head[L.WINNER + position]), block_before(node)
    node[L.INDEX], node[L.PARENT] = node_at(t, settled)[L.INDEX] + position, parent
    node[L.BASE], node[L.DROP_AT] = base_at(t, position), inf
    node[L.PRIOR_TIME] = head[L.TILE_TIMES + position - 1]
    if head[L.SLACK] == inf:
        copy(before, block_grown(t, node_at(t, parent)), t.width)
        return
    summarise(t, before, max(parent - settled, 0), position)
    if parent < settled:
        join(t, before, block_from(t, node_at(t, parent)), before)


@compiled
def fill_path(t: Tables, position: int) -> None:
    """Write the rows of the best partition of the cells before a position, and make that the present."""
    settled = int(t.head[L.SETTLED])
    t.head[L.NEWEST_ROW] = settled + position
    t.head[L.COUNT] = node_at(t, settled)[L.INDEX] + position
    while position >= 0:
        fill_node(t, position)
        position = int(t.head[L.WINNER + position]) - settled if position else -1
