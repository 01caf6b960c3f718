"""A point's way through the kernels: cell, tile, recurrence, events, pruning."""

from math import isnan, nan

from streaming_core.kernel import layout as L
from streaming_core.kernel.changes import announce, follow_path
from streaming_core.kernel.hull import index_of
from streaming_core.kernel.jit import Integers, at, call, compiled, copy, inlined
from streaming_core.kernel.layout import Tables, cell_at, node_at
from streaming_core.kernel.pruning import close_tile
from streaming_core.kernel.recurrence import solve
from streaming_core.kernel.tile import fill_path, take_cell, take_square
from streaming_core.models.model import CHANNELS, FINE, FIT, TIME, VALUE, Floats
from streaming_core.models.shared import means

HAS_TIMES, HAS_FINE, HAS_WEIGHTS = 1, 2, 4


@inlined
def is_cramped(head: Floats) -> bool:
    """Whether REACH more cells could overrun an array; `State.make_room` explains the sizes."""
    reach = head[L.REACH]
    return (
        head[L.SETTLED] + head[L.FILLED] + reach >= head[L.NODE_ROOM]
        or head[L.DEEPEST] + reach > head[L.CHANGE_ROOM]
        or head[L.LOGGED] + (2 * reach + 6) * head[L.CHANGE_ROOM] > head[L.LOG_ROOM]
    )


@compiled
def advance(
    head: Floats,
    nodes: Floats,
    changes: Floats,
    log: Floats,
    times: Floats,
    fine: Floats,
    values: Floats,
    weights: Floats,
    columns: int,
    count: int,
    opt: Floats,
    lastchange: Integers,
) -> float:
    """Add points until they or the room run out, and write opt and lastchange for each new cell.

    Returns the number of points used. With no points, it rebuilds what loading left out.
    """
    t = Tables(head, nodes, changes, log, int(head[L.WIDTH]))
    if head[L.SOLVED] < head[L.FILLED]:
        for position in range(int(head[L.FILLED])):
            take_cell(t, position)
        solve(t)
    memory, inputs = L.memory_of(t), int(head[L.INPUTS])
    point, shortest = at(memory, -VALUE - 2 * inputs), head[L.SHAPE] == L.UNIT_CELLS
    used = made = 0
    while used < count and not is_cramped(head):
        filled, first = int(head[L.FILLED]), node_at(t, int(head[L.SETTLED]))[L.INDEX]
        stop = min(count, used + int(min(head[L.REACH], head[L.TILE_CELLS] - filled)))
        fits, constant, time = True, 0.0, 0.0
        while used < stop:
            time = times[used] if columns & HAS_TIMES else first + filled
            if shortest:  # the `gaussian` model's cell, without a call
                weight = 1 / (weights[used] * weights[used]) if columns & HAS_WEIGHTS else nan
                weight, cell = memory[CHANNELS + 1] if isnan(weight) else weight, cell_at(t, filled)
                cell[FIT] = 0.0
                means.start(cell, values[used], weight)
                fits = take_square(head, filled, values[used] - cell_at(t, 0)[means.ANCHOR], weight)
            else:
                point[TIME], point[FINE] = time, fine[used] if columns & HAS_FINE else 0.0
                for i in range(inputs):
                    point[VALUE + 2 * i] = values[used * inputs + i]
                    point[VALUE + 2 * i + 1] = weights[used * inputs + i] if columns & HAS_WEIGHTS else nan
                constant = call(head[L.CELL], cell_at(t, filled), point, memory)
                if isnan(constant):
                    used += 1
                    continue
                time, fits = point[TIME], take_cell(t, filled)
            used += 1
            if not fits:
                break
            head[L.OFFSET] += constant
            head[L.TIMES + filled], opt[made] = time, head[L.OFFSET]
            filled, made = filled + 1, made + 1

        report(t, filled, at(opt, made), at(lastchange, made))
        if not fits or filled == head[L.TILE_CELLS]:
            close_tile(t)
        if not fits:
            copy(cell_at(t, 0), cell_at(t, filled), t.width)
            take_cell(t, 0)
            head[L.OFFSET] += constant
            head[L.TIMES], opt[made] = time, head[L.OFFSET]
            made += 1
            report(t, 1, at(opt, made), at(lastchange, made))
    fill_path(t, int(head[L.FILLED]))
    return float(used)


@compiled
def report(t: Tables, filled: int, opt_end: Floats, lastchange_end: Integers) -> None:
    """Solve the tile's new cells, then go through them in order as if each had come alone."""
    head, old = t.head, int(t.head[L.FILLED])
    if filled == old:
        return
    head[L.FILLED] = filled
    solve(t)
    opener = node_at(t, int(head[L.SETTLED]))
    winner = int(head[L.FROM + old] if old else opener[L.PARENT])
    first, start = opener[L.INDEX], int(index_of(t, winner))
    for n in range(old + 1, filled + 1):
        turned = head[L.FROM + n] != winner
        if turned or first + n >= head[L.NEXT_DUE]:
            winner = int(head[L.FROM + n])
            start = int(index_of(t, winner))
            if head[L.CONFIRM] != L.NO_EVENTS:
                fill_path(t, n)
                if turned:
                    follow_path(t)
                announce(t)
        opt_end[n - filled - 1] += head[L.BEST + n]
        lastchange_end[n - filled - 1] = start
    head[L.COUNT] = first + filled
