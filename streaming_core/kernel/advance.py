"""A point's way through the kernels: cell, tile, recurrence, events, pruning."""

from streaming_core.kernel import layout as L
from streaming_core.kernel.changes import follow_path
from streaming_core.kernel.hull import index_of
from streaming_core.kernel.intake import Intake, admit, take_gaussian_points, take_points
from streaming_core.kernel.jit import Integers, at, call, copy, inlined
from streaming_core.kernel.lanes import LANES, bits, load, store
from streaming_core.kernel.layout import Tables, cell_at, node_at
from streaming_core.kernel.model import Floats
from streaming_core.kernel.pruning import close_tile
from streaming_core.kernel.recurrence import solve
from streaming_core.kernel.stepping import Columns, is_cramped
from streaming_core.kernel.telling import announce
from streaming_core.kernel.tile import fill_path, take_cell


def advance(
    head: Floats,
    times: Floats,
    fine: Floats,
    values: Floats,
    weights: Floats,
    present: int,
    count: int,
    opt: Floats,
    lastchange: Integers,
    expected: Floats,
) -> float:
    """Add points until they, the room or the work allowed run out, and write each new cell's entries.

    Returns the number of points used. With no points, it solves the open tile that was loaded.
    """
    t = L.tables_of(head)
    for position in range(int(head[L.SOLVED]), int(head[L.FILLED])):
        take_cell(t, position)
    given, taken, made = Columns(times, fine, values, weights, present), Intake(0, False, 0.0, 0.0), 0
    most = 1.0 if head[L.AFTER_CELL_CODE] else head[L.CELL_ROOM]  # cells at a time
    while True:
        old = int(head[L.FILLED])
        tile_opt, tile_lastchange = at(opt, made - old), at(lastchange, made - old)
        stop = min(count, taken.used + int(min(most, max(head[L.TILE_LENGTH] - old, 1.0))))
        if taken.waiting:
            take_cell(t, 0)
            admit(t, taken.time, taken.constant, tile_opt)
            taken = Intake(taken.used, False, 0.0, 0.0)
        elif head[L.SHAPE] == L.GAUSSIAN and taken.used < stop:
            taken = take_gaussian_points(t, given, taken.used, stop, tile_opt)
        else:
            taken = take_points(t, given, taken.used, stop, tile_opt, at(expected, made - old))

        filled = int(head[L.FILLED])
        if head[L.SOLVED] < filled:
            solve(t)
        publish(t, old, tile_opt, tile_lastchange)
        made += filled - old
        if head[L.AFTER_CELL_CODE] and filled > old:
            fill_path(t, filled)
            call(head[L.AFTER_CELL_CODE], head)
        if taken.waiting or (filled >= head[L.TILE_LENGTH] and filled > old):
            close_tile(t)
            copy(cell_at(t, 0), cell_at(t, filled), t.width)
        if taken.waiting:
            continue
        if taken.used == count or is_cramped(head) or head[L.WORK] > head[L.WORK_LIMIT]:
            fill_path(t, int(head[L.FILLED]))
            return float(taken.used)


@inlined
def publish(t: Tables, old: int, opt: Floats, lastchange: Integers) -> None:
    """Write the entries and events of the tile's new cells in order, as if each had come alone."""
    head, filled, opener = t.head, int(t.head[L.FILLED]), node_at(t, int(t.head[L.SETTLED]))
    first, winner, n = opener[L.INDEX], int(head[L.WINNER + old] if old else opener[L.PARENT]), old
    start = int(index_of(t, winner))
    while n < filled:
        nothing_due = n + LANES <= filled and first + n + LANES < head[L.NEXT_REVIEW]
        if nothing_due and not bits(load(head, L.WINNER + n + 1) != winner):
            store(opt, n, load(opt, n) + load(head, L.OPT + n + 1))
            for lane in range(LANES):
                lastchange[n + lane] = start
            n += LANES
            continue
        n += 1
        turned = head[L.WINNER + n] != winner
        if turned or first + n >= head[L.NEXT_REVIEW]:
            winner = int(head[L.WINNER + n])
            start = int(index_of(t, winner))
            if head[L.CONFIRM] != L.NO_EVENTS:
                fill_path(t, n)
                if turned:
                    follow_path(t)
                announce(t)
        opt[n - 1] += head[L.OPT + n]
        lastchange[n - 1] = start
    head[L.COUNT] = first + filled
