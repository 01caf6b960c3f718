"""One candidate's totals for a range of the tile's ends, each kept where it is the best so far.

For one Gaussian channel the totals follow from the tile's sums, in loops of fixed length that
compile to vector instructions. Those loops also write past the tile's last cell; nothing reads there.
"""

from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import at, call, compiled, copy, inlined
from streaming_core.kernel.layout import Tables, block_from, cell_at, node_at
from streaming_core.models.model import FIT, Floats
from streaming_core.models.shared.means import ANCHOR, REST, WEIGHT

TIE = 1e-10  # totals this close are equal but for rounding
RUN = 8  # ends that a start inside the tile is offered at once


@inlined
def keep_if(head: Floats, n: int, wins: bool, total: float, row: float, mean: float) -> None:
    best, start, before = head[L.BEST + n], head[L.FROM + n], head[L.MEAN_BEFORE + n]
    head[L.BEST + n] = total if wins else best
    head[L.FROM + n] = row if wins else start
    head[L.MEAN_BEFORE + n] = mean if wins else before


@inlined
def mean_in_tile(t: Tables, summary: Floats) -> float:
    return (summary[ANCHOR] - cell_at(t, 0)[ANCHOR]) + summary[REST]


@inlined
def first_end(t: Tables, index: float) -> int:
    """The first end in the tile that makes a block from this index long enough. A short series is one block."""
    return int(index + t.head[L.MIN_SIZE] - node_at(t, int(t.head[L.SETTLED]))[L.INDEX]) if index else 0


@compiled
def offer_settled(t: Tables, row: int, first: int, last: int, margin: float) -> None:
    head, node = t.head, node_at(t, row)
    own, legal = block_from(t, node), first_end(t, node[L.INDEX])
    so_far = node[L.BASE] + own[FIT]
    if head[L.SHAPE] >= L.SQUARES:
        weight, mean = own[WEIGHT], mean_in_tile(t, own)
        for n in range(1, L.TILE + 1):
            added, tile_sum = head[L.SUM_W + n], head[L.SUM_X + n]
            each = 1 / (weight + added)
            old_part, new_part = weight * each * mean, tile_sum * each
            explained = tile_sum * (new_part + 2 * old_part) - added * old_part * mean
            total = so_far + 0.5 * (explained - head[L.SUM_XX + n])
            wins = (total > head[L.BEST + n] + margin) & (n >= legal)
            keep_if(head, n, wins, total, float(row), old_part + new_part)
        return
    block, memory = cell_at(t, L.SPARE), L.memory_of(t)
    for n in range(max(first, legal), last + 1):
        if so_far + head[L.JOINT + n] + head[L.SLACK] >= head[L.BEST + n] - 1e-6:
            call(head[L.JOIN], block, own, cell_at(t, L.SPARE + n), memory)
            head[L.WORK] += 1
            total = node[L.BASE] + block[FIT]
            keep_if(head, n, total > head[L.BEST + n] + margin, total, float(row), mean_in_tile(t, block))


@inlined
def offer_start(t: Tables, start: int, base: float, first: int, last: int) -> None:
    """The same for a candidate that starts at a position in the tile."""
    head, row = t.head, t.head[L.SETTLED] + start
    legal = max(first_end(t, node_at(t, int(head[L.SETTLED]))[L.INDEX] + start), start + 1)
    if head[L.SHAPE] >= L.SQUARES:
        weight, tile_sum, squares = head[L.SUM_W + start], head[L.SUM_X + start], head[L.SUM_XX + start]
        run = at(head, first)
        for n in range(RUN):
            block_sum = run[L.SUM_X + n] - tile_sum
            mean = block_sum / (run[L.SUM_W + n] - weight)
            total = base + 0.5 * (block_sum * mean - (run[L.SUM_XX + n] - squares))
            keep_if(run, n, (total > run[L.BEST + n] + TIE) & (first + n >= legal), total, row, mean)
        return
    block, memory = cell_at(t, L.SPARE), L.memory_of(t)
    copy(block, cell_at(t, start), t.width)
    for n in range(start + 1, last + 1):
        if n > start + 1:
            call(head[L.JOIN], block, block, cell_at(t, n - 1), memory)
        total = base + block[FIT]
        if n >= max(first, legal) and total > head[L.BEST + n] + TIE:
            keep_if(head, n, True, total, row, mean_in_tile(t, block))


@inlined
def bound_squares(head: Floats) -> None:
    for n in range(1, L.TILE + 1):
        tile_sum = head[L.SUM_X + n]
        head[L.JOINT + n] = 0.5 * (tile_sum / head[L.SUM_W + n] * tile_sum - head[L.SUM_XX + n])
