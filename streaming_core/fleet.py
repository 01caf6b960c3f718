"""Many engines advanced in one call, which releases the GIL."""

from collections.abc import Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np

from streaming_core.arrays import F64, I64
from streaming_core.engine import Engine, kernel_columns
from streaming_core.errors import InputError
from streaming_core.kernel.entries import add_to_each
from streaming_core.points import Points
from streaming_core.results import Block, Event


class FleetStep(NamedTuple):
    """The first three have a slot for each row. An engine's new entries start at its offset."""

    opt: F64
    lastchange: I64
    expected: F64
    cells: I64
    """For each engine, how many entries it added. Only models of event times add fewer than they use."""
    used: I64
    """For each engine, how many of its rows it took: all, unless `max_work` stopped it."""
    news: dict[int, tuple[list[Event], list[Block]]]
    """The events and final blocks of the engines that have any, by their place."""


def advance_all(engines: Sequence[Engine], offsets: I64, points: Points, max_work: float = inf) -> FleetStep:
    """`extend` each engine by the rows from its offset to the next. `max_work` is for each.

    The engines may have any built-in models, and no other thread may use them meanwhile.
    """
    (rows, channels), count = points.values.shape, len(engines)
    offsets = np.array(offsets, np.int64)
    if offsets.shape != (count + 1,):
        raise InputError("offsets", f"expected one more than the {count} engines, got {offsets.size}")
    addresses = [engine.address for engine in engines]
    if not all(addresses):
        for i, engine in enumerate(engines):
            if not engine.address and offsets[i] < offsets[i + 1]:
                engine.begin(channels)
                addresses[i] = engine.address
    opt, lastchange, expected = np.empty(rows), np.empty(rows, np.int64), np.empty(rows)
    expected.fill(nan)
    used, cells, waiting = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    heads, columns = np.array(addresses, np.float64), kernel_columns(points)
    found = add_to_each(
        heads, offsets, *columns, opt, lastchange, expected, float(max_work), used, cells, waiting
    )
    if found < 0:
        raise InputError("values", "the rows do not suit this engine's channels or model", row=-1 - found)

    news = {}
    for i in waiting[:found].tolist():
        engine, first, end = engines[i], offsets[i], offsets[i + 1]
        events, blocks = engine.news()
        if first + used[i] < end and engine.work_left >= 0:
            room = slice(first + cells[i], end)
            into = opt[room], lastchange[room], expected[room]
            more = engine.grow(points.take(slice(first + used[i], end)), into, engine.work_left)
            used[i], cells[i] = used[i] + more.used, cells[i] + len(more.opt)
            events, blocks = events + more.events, blocks + engine.blocks(more.block_rows)
        if events or blocks:
            news[i] = events, blocks
    return FleetStep(opt, lastchange, expected, cells, used, news)
