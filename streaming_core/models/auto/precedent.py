"""Whether a channel has been there before: at a value, and under a cycle at this part of it."""

from math import isnan

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import cycles, rings
from streaming_core.models.auto import forecasts as F

SELDOM = 0.02  # of the past: so little may be an old incident, which is no precedent
NEAR = 1 / 48  # of a cycle on each side, half an hour of a day, counts as the same part of it


@compiled
def has_reached(state: Floats, clock: Floats, bulk: Floats, age: float, value: float, sign: float) -> bool:
    """Whether it often lay past a value, in the direction of `sign`, until `age` points ago."""
    has_slots = state[cycles.SLOT_WIDTH] > 0
    ring, known, beyond = at(state, cycles.SLOT_RING if has_slots else cycles.POINT_RING), 0, 0
    end = ring[rings.OPEN] - (age / cycles.points_in_slot(state, clock) if has_slots else age)
    for slot in range(int(rings.oldest(ring)), int(min(end, ring[rings.KEPT]))):
        own = rings.read(ring, bulk, slot)
        if not isnan(own) and is_same_part(state, slot, ring[rings.OPEN]):
            known, beyond = known + 1, beyond + ((own - value) * sign > 0)
    return beyond > SELDOM * known


@inlined
def is_same_part(state: Floats, slot: float, now: float) -> bool:
    """A gradual change spans a cycle of less than a day, so all its parts count."""
    kind = state[cycles.FOLLOWED]
    if kind < cycles.DAILY:
        return True
    day, weekdays = cycles.forecast_of(state, cycles.DAILY)[F.LAG], cycles.forecast_of(state, cycles.WEEKDAYS)
    is_like_today = kind == cycles.DAILY or F.is_weekend(weekdays, slot) == F.is_weekend(weekdays, now)
    return is_like_today and (now - slot + NEAR * day) % day <= 2 * NEAR * day
