"""The recurrence for one Gaussian channel, eight ends at a time.

Totals follow from the tile's running sums. Lanes past the tile's last cell hold rubbish, which
nothing reads.
"""

from math import inf

from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import compiled, inlined
from streaming_core.kernel.lanes import LANES, Lanes, bits, counting, least, load, lowest_bit, store, where
from streaming_core.kernel.layout import DOUBT, TIE, Tables, block_from, node_at
from streaming_core.kernel.means import WEIGHT
from streaming_core.kernel.model import FIT, Floats
from streaming_core.kernel.tile import base_at, first_end, mean_in_tile


@compiled
def maximise_squares(t: Tables) -> None:
    """As `maximise_tile`, with the bounds renewed for each run of eight cells."""
    head, settled, filled = t.head, int(t.head[L.SETTLED]), int(t.head[L.FILLED])
    if not head[L.SOLVED]:
        total_settled(t)
    first_leader, runner_up = int(node_at(t, settled)[L.PARENT]), node_at(t, settled)[L.RUNNER_UP]

    for before in range(int(head[L.SOLVED]) & -LANES, filled, LANES):
        first, last = before + 1, min(before + LANES, filled)
        store(head, L.OPT + first, -inf)
        # The likely winners go first, to set the mark that the others must reach.
        leader = int(head[L.WINNER + before]) if before else first_leader
        store(head, L.WINNER + first, leader)  # a real row, even if every total is NaN
        if leader < settled:
            offer_settled(t, leader, first)
        else:
            offer_start(t, leader - settled, first)
        offer_run(t, before, last)
        likely = load(head, L.WINNER + first)

        needed = needed_at(head, 0, first, last)
        if runner_up > needed or leader != first_leader:
            for row in range(settled):
                if node_at(t, row)[L.TOTAL_BEFORE_TILE] > needed and row != leader:
                    offer_settled(t, row, first)
        hopeful = hopeful_starts(head, before, needed_at(head, before, first, last))
        while hopeful:
            offer_start(t, lowest_bit(hopeful), first)
            hopeful &= hopeful - 1
        if bits(load(head, L.WINNER + first) != likely):  # which raised the bases of the run's own starts
            offer_run(t, before, last)


@inlined
def total_settled(t: Tables) -> None:
    """Each settled candidate's total before the tile, and the greatest of those but the leader's."""
    opener, runner_up = node_at(t, int(t.head[L.SETTLED])), -inf
    for row in range(int(t.head[L.SETTLED])):
        node = node_at(t, row)
        node[L.TOTAL_BEFORE_TILE] = total = node[L.BASE] + block_from(t, node)[FIT]
        runner_up = total if (total > runner_up) & (row != opener[L.PARENT]) else runner_up
    opener[L.RUNNER_UP] = runner_up


@inlined
def offer_run(t: Tables, before: int, last: int) -> None:
    """Where blocks of one cell are allowed opt only falls, so the first start to fail ends the search."""
    head = t.head
    for start in range(before, last):
        if head[L.MIN_SIZE] == 1 and head[L.OPT + start] - head[L.PENALTY] + DOUBT < head[L.OPT + last]:
            break
        offer_start(t, start, before + 1)


@inlined
def hopeful_starts(head: Floats, before: int, needed: float) -> int:
    """As bits, the starts in earlier runs whose totals at `before` reach what is needed."""
    weight, total, hopeful = head[L.SUM_W + before], head[L.SUM_X + before], 0
    needed += head[L.PENALTY] + 0.5 * head[L.SUM_XX + before]
    for earlier in range(0, before, LANES):
        block_sum = total - load(head, L.SUM_X + earlier)
        lacking = 2.0 * (needed - load(head, L.OPT + earlier)) - load(head, L.SUM_XX + earlier)
        hopeful |= bits(block_sum * block_sum > lacking * (weight - load(head, L.SUM_W + earlier))) << earlier
    return hopeful


@inlined
def needed_at(head: Floats, start: int, first: int, last: int) -> float:
    """The total that a candidate must have had at `start` to win at an end from `first` to `last`."""
    block_sum = load(head, L.SUM_X + first) - head[L.SUM_X + start]
    explained = block_sum * block_sum / (load(head, L.SUM_W + first) - head[L.SUM_W + start])
    fitness = 0.5 * (explained - (load(head, L.SUM_XX + first) - head[L.SUM_XX + start]))
    return least(where(counting(first) > last, inf, load(head, L.OPT + first) - fitness)) - DOUBT


@inlined
def offer_settled(t: Tables, row: int, first: int) -> None:
    head, node = t.head, node_at(t, row)
    own, added, tile_sum = block_from(t, node), load(head, L.SUM_W + first), load(head, L.SUM_X + first)
    mean, each = mean_in_tile(t, own), 1.0 / (own[WEIGHT] + added)
    old_part, new_part = own[WEIGHT] * each * mean, tile_sum * each
    explained = tile_sum * (new_part + 2.0 * old_part) - added * old_part * mean
    totals = node[L.TOTAL_BEFORE_TILE] + 0.5 * (explained - load(head, L.SUM_XX + first))
    keep_best(head, first, first_end(t, node[L.INDEX]), totals, row, old_part + new_part)


@inlined
def offer_start(t: Tables, start: int, first: int) -> None:
    head, settled = t.head, int(t.head[L.SETTLED])
    block_sum = load(head, L.SUM_X + first) - head[L.SUM_X + start]
    means = block_sum / (load(head, L.SUM_W + first) - head[L.SUM_W + start])
    totals = base_at(t, start) + 0.5 * (
        block_sum * means - (load(head, L.SUM_XX + first) - head[L.SUM_XX + start])
    )
    keep_best(head, first, first_end(t, node_at(t, settled)[L.INDEX] + start), totals, settled + start, means)


@inlined
def keep_best(head: Floats, first: int, legal: float, totals: Lanes, row: int, means: Lanes) -> None:
    best, rows = load(head, L.OPT + first), load(head, L.WINNER + first)
    wins = (totals > best + where(rows > row, -TIE, TIE)) & (counting(first + 1) > legal)
    store(head, L.OPT + first, where(wins, totals, best))
    store(head, L.WINNER + first, where(wins, row, rows))
    store(head, L.MEAN_BEFORE + first, where(wins, means, load(head, L.MEAN_BEFORE + first)))
