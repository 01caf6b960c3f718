"""The two ways from Python into `advance`: many points, or one."""

from math import isnan

from streaming_core.arrays import F64, I64
from streaming_core.kernel import layout as L
from streaming_core.kernel.advance import is_cramped
from streaming_core.kernel.intake import HAS_FINE, HAS_TIMES, HAS_WEIGHTS
from streaming_core.kernel.jit import call, entry, holding, start_of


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


@entry(release_gil=False)  # winning the GIL back from a busy thread would cost far more than the work
def add_point(
    head: F64, nodes: F64, changes: F64, log: F64, time: float, value: float
) -> tuple[float, int, bool]:
    """Returns opt, lastchange, and whether the log or the room needs attention."""
    tables = start_of(head), start_of(nodes), start_of(changes), start_of(log)
    absent, opt, lastchange = holding(0.0), holding(0.0), holding(0)
    point = holding(time), absent, holding(value), absent, HAS_TIMES * (not isnan(time)), 1
    call(head[L.ADVANCE], *(tables + point + (opt, lastchange)))
    return opt[0], lastchange[0], head[L.LOGGED] > 0 or is_cramped(start_of(head))
