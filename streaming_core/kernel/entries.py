"""The ways from Python into `advance`: many points, or one."""

from math import isnan

from streaming_core.arrays import F64, I64
from streaming_core.kernel import layout as L
from streaming_core.kernel.advance import is_cramped
from streaming_core.kernel.intake import HAS_FINE, HAS_TIMES, HAS_WEIGHTS
from streaming_core.kernel.jit import Integers, at, call, entry, floats_at, holding, inlined, start_of
from streaming_core.kernel.model import Floats


@entry(release_gil=True)
def add_points(
    head: F64,
    nodes: F64,
    changes: F64,
    log: F64,
    times: F64,
    fine: F64,
    values: F64,
    weights: F64,
    opt: F64,
    lastchange: I64,
) -> int:
    """Returns the number of points used. An empty array stands for an absent column."""
    columns = HAS_TIMES * (len(times) > 0) + HAS_FINE * (len(fine) > 0) + HAS_WEIGHTS * (len(weights) > 0)
    tables = start_of(head), start_of(nodes), start_of(changes), start_of(log)
    points = start_of(times), start_of(fine), start_of(values), start_of(weights), columns, len(values)
    return int(call(head[L.ADVANCE], *(tables + points + (start_of(opt), start_of(lastchange)))))


@inlined
def add_one(head: Floats, time: float, value: float, opt: Floats, lastchange: Integers) -> bool:
    """Returns whether the log or the room needs attention. A time of NaN stands for the point's index.

    Each array passed from Python costs about as much as the step, so the head says where the others are.
    """
    tables = head, floats_at(head[L.NODES_AT]), floats_at(head[L.CHANGES_AT]), floats_at(head[L.LOG_AT])
    absent = holding(0.0)
    point = holding(time), absent, holding(value), absent, HAS_TIMES * (not isnan(time)), 1
    call(head[L.ADVANCE], *(tables + point + (opt, lastchange)))
    return head[L.LOGGED] > 0 or is_cramped(head)


# These two keep the GIL: winning it back from a busy thread would cost far more than the work.
@entry(release_gil=False)
def add_point(head: F64, time: float, value: float) -> tuple[float, int, bool]:
    opt, lastchange = holding(0.0), holding(0)
    news = add_one(start_of(head), time, value, opt, lastchange)
    return opt[0], lastchange[0], news


@entry(release_gil=False)
def add_point_to(head: F64, opt: F64, lastchange: I64, time: float, value: float) -> bool:
    """Writes the new entries of the whole arrays, and also asks for attention when those are full."""
    n = int(head[L.COUNT]) + 1
    return add_one(
        start_of(head), time, value, at(start_of(opt), n), at(start_of(lastchange), n)
    ) or n + 1 == len(opt)
