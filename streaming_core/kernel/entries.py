"""The ways from Python into the kernels: many points, one point, or the points of many streams."""

from math import inf, isnan

from streaming_core.arrays import F64, I64
from streaming_core.kernel import layout as L
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import Integers, at, entry, floats_at, holding, inlined, start_of
from streaming_core.kernel.model import Floats
from streaming_core.kernel.stepping import (
    HAS_FINE,
    HAS_TIMES,
    HAS_WEIGHTS,
    WANTS_EXPECTED,
    Columns,
    is_cramped,
    step,
)
from streaming_core.kernel.telling import measure_sides


@inlined
def columns_from(row: int, times: F64, fine: F64, values: F64, weights: F64, expected: F64) -> Columns:
    """An empty array stands for an absent column."""
    present = HAS_TIMES * (len(times) > 0) + HAS_FINE * (len(fine) > 0) + HAS_WEIGHTS * (len(weights) > 0)
    first = row * values.shape[1]
    return Columns(
        at(start_of(times), row),
        at(start_of(fine), row),
        at(start_of(values), first),
        at(start_of(weights), first),
        present + WANTS_EXPECTED * (len(expected) > 0),
    )


@inlined
def needs_attention(head: Floats) -> bool:
    return head[L.LOGGED] > 0 or is_cramped(head)


@entry(release_gil=True)
def add_points(
    head: F64,
    times: F64,
    fine: F64,
    values: F64,
    weights: F64,
    opt: F64,
    lastchange: I64,
    expected: F64,
    max_work: float,
) -> int:
    """Returns the number of points used."""
    given = columns_from(0, times, fine, values, weights, expected)
    head[L.WORK_LIMIT] = head[L.WORK] + max_work / head[L.CHANNEL_COUNT]
    return step(start_of(head), given, len(values), start_of(opt), start_of(lastchange), start_of(expected))


@entry(release_gil=True)
def add_to_each(
    heads: F64,
    offsets: I64,
    times: F64,
    fine: F64,
    values: F64,
    weights: F64,
    opt: F64,
    lastchange: I64,
    expected: F64,
    max_work: float,
    used: I64,
    cells: I64,
    waiting: I64,
) -> int:
    """Give each head, by address, its rows, and count the points that it used and the cells that it made.

    Lists in `waiting` the heads that need Python's attention, and returns how many. If the offsets or
    the channels do not fit, it changes nothing and returns -1 less the place of the first such head.
    """
    for i in range(len(heads)):
        has_rows = offsets[i] < offsets[i + 1]
        if not 0 <= offsets[i] <= offsets[i + 1] <= len(values):
            return -1 - i
        if has_rows and (not heads[i] or floats_at(heads[i])[L.INPUTS] != values.shape[1]):
            return -1 - i
    found = 0
    for i in range(len(heads)):
        first, count = offsets[i], offsets[i + 1] - offsets[i]
        used[i] = cells[i] = 0
        if not count:
            continue
        head = floats_at(heads[i])
        before, head[L.WORK_LIMIT] = head[L.COUNT], head[L.WORK] + max_work / head[L.CHANNEL_COUNT]
        if not is_cramped(head):
            given = columns_from(first, times, fine, values, weights, expected)
            entries = at(start_of(opt), first), at(start_of(lastchange), first), at(start_of(expected), first)
            used[i] = step(head, given, count, *entries)
        cells[i] = head[L.COUNT] - before
        if needs_attention(head):
            waiting[found], found = i, found + 1
    return found


@inlined
def add_one(head: Floats, time: float, fine: float, value: float, opt: Floats, lastchange: Integers) -> bool:
    """Returns whether the log or the room needs attention. A time of NaN stands for the point's index."""
    unused, head[L.WORK_LIMIT] = holding(0.0), inf
    present = HAS_TIMES * (not isnan(time)) + HAS_FINE
    step(
        head,
        Columns(holding(time), holding(fine), holding(value), unused, present),
        1,
        opt,
        lastchange,
        unused,
    )
    return needs_attention(head)


# These two keep the GIL: winning it back from a busy thread would cost far more than the work.
@entry(release_gil=False)
def add_point(head: F64, time: float, fine: float, value: float) -> tuple[float, int, bool]:
    opt, lastchange = holding(0.0), holding(0)
    news = add_one(start_of(head), time, fine, value, opt, lastchange)
    return opt[0], lastchange[0], news


@entry(release_gil=False)
def add_point_to(head: F64, opt: F64, lastchange: I64, time: float, value: float) -> bool:
    """Writes the new entries of the whole arrays, and also asks for attention when those are full."""
    n = int(head[L.COUNT]) + 1
    news = add_one(start_of(head), time, 0.0, value, at(start_of(opt), n), at(start_of(lastchange), n))
    return news or n + 1 == len(opt)


@entry(release_gil=True)
def measure_blocks(head: F64, blocks: F64, reports: F64) -> None:
    """Write a report for each change between rows of blocks."""
    t, last = L.tables_of(start_of(head)), start_of(blocks[-1])
    for row in range(len(reports)):
        report, before, after = start_of(reports[row]), start_of(blocks[row]), start_of(blocks[row + 1])
        R.clear(report, int(head[L.CHANNEL_COUNT]))
        report[R.KIND], report[R.CHANGE_ID] = R.FINAL, row + 1
        report[R.SPLIT_INDEX], report[R.SPLIT_TIME] = after[L.BLOCK_START], after[L.BLOCK_START_TIME]
        report[R.AT_INDEX], report[R.AT_TIME] = last[L.BLOCK_END] - 1, last[L.BLOCK_END_TIME]
        report[R.CELLS_BEFORE] = before[L.BLOCK_END] - before[L.BLOCK_START]
        report[R.CELLS_AFTER] = after[L.BLOCK_END] - after[L.BLOCK_START]
        measure_sides(t, report, at(before, L.BLOCK_SUMMARY), at(after, L.BLOCK_SUMMARY))
