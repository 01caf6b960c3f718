"""A stream's pace: how many points it has had, how far apart they come, and what the wall clock shows."""

from math import floor

from streaming_core.kernel.jit import inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto.averages import average_in, clip

HOUR, DAY, WEEK = 3600.0, 86_400.0, 604_800.0
# POSITION is COUNT plus the points that regular times show to be missing.
COUNT, POSITION, TIME, WALL_TIME, GAP, GAPS, REGULAR, IS_TIMED, SIZE = range(9)

GAP_WINDOW = 16  # gaps that set the pace
JITTER = 0.25  # a gap within this share of the usual one is regular
MOSTLY = 0.7  # with this share of regular gaps, a longer one stands for missing points
LURCH = 4.0  # one gap counts as this many usual ones at most, so that a pause leaves the pace alone
MOST_MISSING = 1e9


@inlined
def tick(clock: Floats, time: float, wall_time: float, index: float) -> None:
    """Without times, a point's time is its index."""
    gap, steps = time - clock[TIME], 1.0
    if clock[COUNT] and gap > 0:
        clock[GAPS] += 1
        usual = clock[GAP] if clock[GAPS] > 1 else gap
        is_regular = abs(gap - usual) < JITTER * usual
        if clock[REGULAR] > MOSTLY and not is_regular:
            steps = clip(floor(min(gap / usual, MOST_MISSING) + 0.5), 1.0, MOST_MISSING)
            gap /= steps
        average_in(clock, REGULAR, is_regular, clock[GAPS] + 1, GAP_WINDOW)
        average_in(clock, GAP, clip(gap, usual / LURCH, usual * LURCH), clock[GAPS], GAP_WINDOW)
    clock[COUNT] += 1
    clock[POSITION] += steps
    clock[TIME], clock[WALL_TIME] = time, wall_time
    clock[IS_TIMED] = max(clock[IS_TIMED], time != index)


@inlined
def spacing(clock: Floats) -> float:
    return clock[GAP] if clock[GAP] > 0 else 1.0
