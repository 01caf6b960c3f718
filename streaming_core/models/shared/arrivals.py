"""Cells from event times.

Cell i belongs to the i-th distinct time. It holds the events at that time and reaches back to the
time before; the first has none before it, and takes the width of the second. More events may come
at the same time, so a cell closes only when a later time arrives.
"""

from math import inf

from streaming_core.arrays import F64
from streaming_core.kernel.jit import inlined
from streaming_core.kernel.model import CHANNELS, FINE, TIME, VALUE, Floats, ModelSettings
from streaming_core.units import SMALLEST

IS_OPEN, OPEN_TIME, OPEN_FINE, OPEN_COUNT, OPEN_WIDTH = range(CHANNELS + 1, CHANNELS + 6)
END_OF_SERIES = inf  # a time that closes the last cell


def memory(settings: ModelSettings, channels: int, penalty: float) -> list[float]:
    return [0.0] * 5


def is_sound(memory: F64, fresh: F64) -> bool:
    return bool(0 <= memory[OPEN_COUNT] < inf and 0 <= memory[OPEN_WIDTH] < inf)


@inlined
def closed_cell(point: Floats, memory: Floats) -> tuple[float, float]:
    """The count and width of the cell that a point closes, whose time it takes; width 0 if none."""
    time, count, width = point[TIME], 0.0, 0.0
    if memory[IS_OPEN]:
        gap = (time - memory[OPEN_TIME]) + (point[FINE] - memory[OPEN_FINE])
        if gap <= 0:
            memory[OPEN_COUNT] += point[VALUE]
            return 0.0, 0.0
        gap = max(gap, SMALLEST) if time < END_OF_SERIES else 1.0
        count, width = memory[OPEN_COUNT], memory[OPEN_WIDTH] if memory[OPEN_WIDTH] else gap
        memory[OPEN_WIDTH], point[TIME] = gap, memory[OPEN_TIME]
    memory[IS_OPEN], memory[OPEN_TIME], memory[OPEN_FINE], memory[OPEN_COUNT] = (
        1,
        time,
        point[FINE],
        point[VALUE],
    )
    return count, width
