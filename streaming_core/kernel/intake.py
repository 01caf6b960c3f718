"""Points become cells of the open tile."""

from math import isnan, nan
from typing import NamedTuple

from streaming_core.kernel import layout as L
from streaming_core.kernel import means
from streaming_core.kernel.jit import at, call, inlined
from streaming_core.kernel.layout import Tables, cell_at, node_at
from streaming_core.kernel.model import CHANNELS, EXPECTED, FINE, FIT, TIME, VALUE, Floats
from streaming_core.kernel.stepping import HAS_FINE, HAS_TIMES, HAS_WEIGHTS, WANTS_EXPECTED, Columns
from streaming_core.kernel.tile import is_in_scale, sums_at, take_cell, take_value


class Intake(NamedTuple):
    used: int  # points so far
    waiting: bool  # a cell that is out of scale with the tile lies past its end, to start the next
    time: float  # that cell's
    constant: float  # and the part of its fitness that its summary leaves out


@inlined
def admit(t: Tables, time: float, constant: float, opt: Floats) -> None:
    """Count the cell past the tile's end into it. Its entry of opt starts as the offset of the moment."""
    filled = int(t.head[L.FILLED])
    t.head[L.OPT_OFFSET] += constant
    t.head[L.TILE_TIMES + filled], opt[filled], t.head[L.FILLED] = time, t.head[L.OPT_OFFSET], filled + 1


@inlined
def take_points(t: Tables, given: Columns, used: int, stop: int, opt: Floats, expected: Floats) -> Intake:
    head, memory, inputs = t.head, L.memory_of(t), int(t.head[L.INPUTS])
    point, first = L.point_of(t), node_at(t, int(head[L.SETTLED]))[L.INDEX]
    for row in range(used, stop):
        filled = int(head[L.FILLED])
        point[TIME] = given.times[row] if given.present & HAS_TIMES else first + filled
        point[FINE] = given.fine[row] if given.present & HAS_FINE else 0.0
        point[EXPECTED] = nan
        for i in range(inputs):
            point[VALUE + 2 * i] = given.values[row * inputs + i]
            point[VALUE + 2 * i + 1] = given.weights[row * inputs + i] if given.present & HAS_WEIGHTS else nan
        constant = call(head[L.CELL_CODE], cell_at(t, filled), point, memory)
        if isnan(constant):
            continue
        if given.present & WANTS_EXPECTED:
            expected[filled] = point[EXPECTED]
        if not take_cell(t, filled):
            return Intake(row + 1, True, point[TIME], constant)
        admit(t, point[TIME], constant, opt)
    return Intake(stop, False, 0.0, 0.0)


@inlined
def take_gaussian_points(t: Tables, given: Columns, used: int, stop: int, opt: Floats) -> Intake:
    """The same for one channel of the `gaussian` model, with no call and the sums in registers."""
    head, filled = t.head, int(t.head[L.FILLED])
    first, offset = node_at(t, int(head[L.SETTLED]))[L.INDEX], head[L.OPT_OFFSET]
    centre = cell_at(t, 0)[means.ANCHOR] if filled else given.values[used]
    sums, usual, fits, time = sums_at(head, filled), L.memory_of(t)[CHANNELS + 1], True, 0.0
    while used < stop and fits:
        value, weight = given.values[used], usual
        if given.present & HAS_WEIGHTS and not isnan(given.weights[used]):
            weight = 1 / (given.weights[used] * given.weights[used])
        time = given.times[used] if given.present & HAS_TIMES else first + filled
        cell = at(head, L.TILE_SUMMARIES + (1 + means.WIDTH) * filled)
        cell[FIT], head[L.TILE_TIMES + filled], opt[filled] = 0.0, time, offset
        means.start(cell, value, weight)
        fits = is_in_scale(sums[0], value - centre, weight)
        sums = take_value(head, filled, sums, value - centre, weight)
        used, filled = used + 1, filled + 1
    head[L.FILLED] = filled if fits else filled - 1
    return Intake(used, not fits, time, 0.0)
