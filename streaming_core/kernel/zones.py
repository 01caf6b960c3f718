"""A time zone as a table that compiled code can read."""

from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from streaming_core.arrays import F64
from streaming_core.kernel.jit import inlined
from streaming_core.kernel.model import Floats

_WEEK, _LAST_TIME = 604_800, 4_102_444_800  # the year 2100; later times keep its offset


@lru_cache(maxsize=1024)
def table_for(name: str) -> F64:
    """The number of periods since 1970, and then for each the time at which it starts and its offset."""
    zone = ZoneInfo(name)

    def offset(time: int) -> float:
        shift = datetime.fromtimestamp(time, zone).utcoffset()
        return shift.total_seconds() if shift else 0.0

    periods = [0.0, offset(0)]
    for late in range(_WEEK, _LAST_TIME, _WEEK):
        early = late - _WEEK
        if offset(late) != periods[-1]:
            while late - early > 1:
                middle = (early + late) // 2
                early, late = (middle, late) if offset(middle) == periods[-1] else (early, middle)
            periods += [late, offset(late)]
    return np.array([len(periods) // 2, *periods])


@inlined
def wall_time(table: Floats, time: float) -> float:
    first, end = 0, int(table[0])
    while end - first > 1:
        middle = (first + end) // 2
        first, end = (middle, end) if table[1 + 2 * middle] <= time else (first, middle)
    return time + table[2 + 2 * first]
