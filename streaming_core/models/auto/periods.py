"""The search for a steady period among the latest points.

For each lag it takes the mean distance between points that far apart, as a share of the mean over
all shorter lags. That is near 1 for noise and for wander, and dips at a period.
"""

from math import isnan

from streaming_core.kernel.jit import compiled, inlined, single_scratch
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import rings

LONGEST = 512
POINTS = 3 * LONGEST  # that are kept: three visits of the longest period
LAGS = LONGEST + 1
FIRST_SEARCH = 16
SEARCH_EVERY = 1024  # points, at most
DIP = 0.85  # deep enough to try the period as a forecast
ALIKE = 0.15  # a dip within this share of the deepest is as good


@inlined
def next_search(count: float) -> float:
    """Soon while the stream is young; later at a cost of about 500 subtractions a point."""
    return max(count + min(count // 4, SEARCH_EVERY), FIRST_SEARCH)


@compiled
def search(ring: Floats, bulk: Floats, current: float) -> float:
    """The period in points, which need not be whole; `current` if that still serves; or 0."""
    latest, dips = single_scratch(POINTS), single_scratch(LAGS)
    count = int(min(ring[rings.KEPT], POINTS))
    longest = min(count // 2, LONGEST)
    for age in range(count):
        latest[age] = bulk[rings.place_of(ring, ring[rings.KEPT] - 1 - age)]
        if isnan(latest[age]):
            latest[age] = latest[age - 1] if age else 0.0
    for lag in range(longest + 1):
        dips[lag] = 0.0
    for age in range(0, count - longest - 1, 2):  # two at a time, as storing costs more than subtracting
        one, other = latest[age], latest[age + 1]
        for lag in range(1, longest + 1):
            dips[lag] += abs(one - latest[age + lag]) + abs(other - latest[age + 1 + lag])

    total, best = 0.0, 1
    for lag in range(1, longest + 1):
        total += dips[lag]
        dips[lag] = dips[lag] * lag / total if total else 1.0
        best = lag if dips[lag] < dips[best] else best
    if (best == longest and not current) or not dips[best] < DIP:
        return 0.0
    good = dips[best] + ALIKE * (1 - dips[best])
    if 0 < current < longest and dips[int(current + 0.5)] < good:
        return current
    for times in range(best // 2, 1, -1):  # every multiple of a period dips too
        if dips[int(best / times + 0.5)] < good:
            return best / times
    return float(best)
