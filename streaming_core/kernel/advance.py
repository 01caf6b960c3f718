"""A point's way through the kernels: cell, tile, recurrence, events, pruning."""

from streaming_core.kernel import layout as L
from streaming_core.kernel.changes import announce, follow_path
from streaming_core.kernel.hull import index_of
from streaming_core.kernel.intake import Columns, Intake, admit, take_gaussian_points, take_points
from streaming_core.kernel.jit import Integers, at, copy, inlined
from streaming_core.kernel.lanes import LANES, bits, load, store
from streaming_core.kernel.layout import Tables, cell_at, node_at
from streaming_core.kernel.model import Floats
from streaming_core.kernel.pruning import close_tile
from streaming_core.kernel.recurrence import solve
from streaming_core.kernel.tile import fill_path, take_cell


@inlined
def is_cramped(head: Floats) -> bool:
    """Whether REACH more cells could overrun an array; `State.make_room` explains the sizes."""
    reach, untracked = head[L.REACH], head[L.NODE_ROOM] if head[L.CONFIRM] == L.NO_EVENTS else 0.0
    return (
        head[L.SETTLED] + head[L.FILLED] + reach >= head[L.NODE_ROOM]
        or head[L.DEEPEST] + reach > head[L.CHANGE_ROOM]
        or head[L.LOGGED] + (2 * reach + 6) * head[L.CHANGE_ROOM] + untracked > head[L.LOG_ROOM]
    )


def advance(
    head: Floats,
    nodes: Floats,
    changes: Floats,
    log: Floats,
    times: Floats,
    fine: Floats,
    values: Floats,
    weights: Floats,
    present: int,
    count: int,
    opt: Floats,
    lastchange: Integers,
) -> float:
    """Add points until they or the room run out, and write opt and lastchange for each new cell.

    Returns the number of points used. With no points, it rebuilds what loading left out.
    """
    t = Tables(head, nodes, changes, log, int(head[L.WIDTH]))
    for position in range(int(head[L.SOLVED]), int(head[L.FILLED])):
        take_cell(t, position)
    given, taken, made = Columns(times, fine, values, weights, present), Intake(0, False, 0.0, 0.0), 0
    while True:
        old = int(head[L.FILLED])
        tile_opt, tile_lastchange = at(opt, made - old), at(lastchange, made - old)
        stop = min(count, taken.used + int(min(head[L.REACH], head[L.TILE_CELLS] - old)))
        if taken.waiting:
            take_cell(t, 0)
            admit(t, taken.time, taken.constant, tile_opt)
            taken = Intake(taken.used, False, 0.0, 0.0)
        elif head[L.SHAPE] == L.GAUSSIAN and taken.used < stop:
            taken = take_gaussian_points(t, given, taken.used, stop, tile_opt)
        else:
            taken = take_points(t, given, taken.used, stop, tile_opt)

        filled = int(head[L.FILLED])
        if head[L.SOLVED] < filled:
            solve(t)
        report(t, old, tile_opt, tile_lastchange)
        made += filled - old
        if taken.waiting or filled == head[L.TILE_CELLS]:
            close_tile(t)
            copy(cell_at(t, 0), cell_at(t, filled), t.width)
        if not taken.waiting and (taken.used == count or is_cramped(head)):
            fill_path(t, int(head[L.FILLED]))
            return float(taken.used)


@inlined
def report(t: Tables, old: int, opt: Floats, lastchange: Integers) -> None:
    """Go through the tile's new cells in order, as if each had come alone."""
    head, filled, opener = t.head, int(t.head[L.FILLED]), node_at(t, int(t.head[L.SETTLED]))
    first, winner, n = opener[L.INDEX], int(head[L.FROM + old] if old else opener[L.PARENT]), old
    start = int(index_of(t, winner))
    while n < filled:
        nothing_due = n + LANES <= filled and first + n + LANES < head[L.NEXT_DUE]
        if nothing_due and not bits(load(head, L.FROM + n + 1) != winner):
            store(opt, n, load(opt, n) + load(head, L.BEST + n + 1))
            for lane in range(LANES):
                lastchange[n + lane] = start
            n += LANES
            continue
        n += 1
        turned = head[L.FROM + n] != winner
        if turned or first + n >= head[L.NEXT_DUE]:
            winner = int(head[L.FROM + n])
            start = int(index_of(t, winner))
            if head[L.CONFIRM] != L.NO_EVENTS:
                fill_path(t, n)
                if turned:
                    follow_path(t)
                announce(t)
        opt[n - 1] += head[L.BEST + n]
        lastchange[n - 1] = start
    head[L.COUNT] = first + filled
