"""Calling `advance` from compiled code. It is reached by address, so that it is compiled only once."""

from typing import NamedTuple

from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import Integers, call, inlined
from streaming_core.kernel.model import Floats

HAS_TIMES, HAS_FINE, HAS_WEIGHTS, WANTS_EXPECTED = 1, 2, 4, 8


class Columns(NamedTuple):
    times: Floats
    fine: Floats
    values: Floats
    weights: Floats
    present: int  # of the flags above. Without times, a point's time is its index.


@inlined
def step(head: Floats, given: Columns, count: int, opt: Floats, last: Integers, expected: Floats) -> int:
    columns = given.times, given.fine, given.values, given.weights, given.present
    return int(call(head[L.ADVANCE_CODE], head, *(columns + (count, opt, last, expected))))  # noqa: RUF005


@inlined
def is_cramped(head: Floats) -> bool:
    """Whether CELL_ROOM more cells could overrun a table; `State.make_room` explains the sizes."""
    return (
        head[L.SETTLED] + head[L.FILLED] + head[L.CELL_ROOM] >= head[L.NODE_ROOM]
        or head[L.MOST_CHANGES] + head[L.CELL_ROOM] > head[L.CHANGE_ROOM]
        or head[L.LOGGED] > head[L.LOG_LIMIT]
        or head[L.BULK_NEEDED] > head[L.BULK_ROOM]
    )
