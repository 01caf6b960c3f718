"""One forecast of a channel: the median of what came at the same place in earlier cycles.

So one odd day is never learned. Each forecast also keeps its recent error, beside that of
expecting no cycle at all.
"""

from math import floor, isnan, nan

from streaming_core.kernel.jit import compiled, inlined, scratch
from streaming_core.kernel.model import Floats
from streaming_core.models.auto import rings
from streaming_core.models.auto.averages import average_in, clear, insert_sorted, middle

# LAG is the cycle's length in slots, or 0 while there is none. WEEKEND_FROM is a slot that starts a
# weekend, for a forecast that tells weekends from weekdays. A DOUBT is half the gap between the two
# middle visits of an even number.
LAG, VISITS, WEEKEND_FROM, PREVIOUS, NOW, NEXT, DOUBT, NEXT_DOUBT, VALUE = range(9)
SEEN, BIAS, ERROR, FLAT_LEVEL, FLAT_ERROR, USUAL_RISE, SIZE = range(9, 16)

LEAST_VISITS, MOST_VISITS = 5, 15
VISITED_SLOTS = 200  # a short cycle looks back this far, so that it does not learn a step before it is seen
SURPRISE = 4.0  # times the usual error
FORESEEN = 0.35  # of a move: the most that a forecast may be out by, to have foreseen it
SHARP = 4.0  # times the usual rise from slot to slot: an edge
PLAIN = 5.0  # standard deviations between two values that noise cannot confuse


def new_state() -> list[float]:
    return [0.0, 0.0, *[nan] * (SEEN - WEEKEND_FROM), *[0.0] * (SIZE - SEEN)]


@inlined
def start(forecast: Floats, lag: float) -> None:
    clear(forecast, SIZE)
    for slot in range(WEEKEND_FROM, SEEN):
        forecast[slot] = nan
    forecast[LAG], forecast[VISITS] = lag, middle(LEAST_VISITS, VISITED_SLOTS // lag, MOST_VISITS)


@inlined
def is_weekend(forecast: Floats, slot: float) -> bool:
    return (slot - forecast[WEEKEND_FROM]) // forecast[LAG] % 7 < 2


@compiled
def recall(forecast: Floats, ring: Floats, bulk: Floats, slot: float) -> tuple[float, float]:
    """The median of a slot's latest visits and its doubt; NaN if it has had none."""
    visits, count, lag = scratch(MOST_VISITS), 0, forecast[LAG]
    by_kind = not isnan(forecast[WEEKEND_FROM])
    for cycles in range(1, int(min(min(slot, ring[rings.LENGTH]) / lag, 2 * MOST_VISITS)) + 1):
        past = slot - floor(cycles * lag + 0.5)
        value = rings.read(ring, bulk, past)
        if not isnan(value) and not (by_kind and is_weekend(forecast, past) != is_weekend(forecast, slot)):
            insert_sorted(visits, count, value)
            count += 1
            if count >= min(forecast[VISITS], MOST_VISITS):
                break
    if not count:
        return nan, 0.0
    low, high = visits[(count - 1) // 2], visits[count // 2]
    return (low + high) / 2, (high - low) / 2


@compiled
def move(forecast: Floats, ring: Floats, bulk: Floats, slots_on: float) -> None:
    """Go to the ring's open slot."""
    slot = ring[rings.OPEN]
    if slots_on != 1:
        forecast[NOW] = recall(forecast, ring, bulk, slot - 1)[0]
        forecast[NEXT], forecast[NEXT_DOUBT] = recall(forecast, ring, bulk, slot)
    forecast[PREVIOUS], forecast[NOW], forecast[DOUBT] = forecast[NOW], forecast[NEXT], forecast[NEXT_DOUBT]
    forecast[NEXT], forecast[NEXT_DOUBT] = recall(forecast, ring, bulk, slot + 1)
    rise = abs(forecast[NEXT] - forecast[NOW])
    if not isnan(rise):
        average_in(forecast, USUAL_RISE, rise, forecast[SEEN] + 1, 2 * forecast[LAG])


@inlined
def value_at(forecast: Floats, past_middle: float) -> float:
    """Within the slot it follows the gentler of the two slopes, and so never rounds an edge off."""
    behind, ahead = forecast[NOW] - forecast[PREVIOUS], forecast[NEXT] - forecast[NOW]
    return forecast[NOW] + (past_middle * middle(behind, ahead, 0.0) if behind * ahead > 0 else 0.0)


@inlined
def score(forecast: Floats, value: float, rise: float, level_window: float, error_window: float) -> None:
    """Both errors are taken around a recent level, or a lasting shift would count against the cycle."""
    rest = value - forecast[VALUE]
    forecast[FLAT_LEVEL] += rise
    forecast[SEEN] = seen = forecast[SEEN] + 1
    error, flat_error = abs(rest - forecast[BIAS]), abs(value - forecast[FLAT_LEVEL])
    # What neither expected, such as an incident, says nothing about which is better.
    surprise = max(min(error, flat_error) - SURPRISE * forecast[FLAT_ERROR], 0.0) if seen > SURPRISE else 0.0
    if seen > 1:
        average_in(forecast, ERROR, error - surprise, seen - 1, error_window)
        average_in(forecast, FLAT_ERROR, flat_error - surprise, seen - 1, error_window)
    if surprise and forecast[FLAT_ERROR]:
        level_window *= SURPRISE
    average_in(forecast, BIAS, rest, seen, level_window)
    average_in(forecast, FLAT_LEVEL, value, seen, level_window)


@inlined
def error_share(forecast: Floats) -> float:
    return forecast[ERROR] / forecast[FLAT_ERROR] if forecast[FLAT_ERROR] > 0 else 1.0


@inlined
def nearest(forecast: Floats, wanted: float, sigma: float) -> float:
    """The forecast; but an edge may come a slot early or late, and of two visits either may be right."""
    own = best = forecast[VALUE]
    edge = max(SHARP * forecast[USUAL_RISE], PLAIN * sigma)
    doubt = forecast[DOUBT] if 2 * forecast[DOUBT] > PLAIN * sigma else 0.0
    for other in (forecast[PREVIOUS], forecast[NEXT]):
        if abs(other - own) > edge and abs(other - wanted) < abs(best - wanted):
            best = other
    for other in (own - doubt, own + doubt):
        if abs(other - wanted) < abs(best - wanted):
            best = other
    return best


@inlined
def foresaw(forecast: Floats, value: float, size: float) -> bool:
    """Whether it expected most of a sudden move to this value."""
    sign = 1.0 if size > 0 else -1.0
    for expected in (forecast[PREVIOUS], forecast[NOW], forecast[NEXT]):
        if abs(value - expected) < FORESEEN * abs(size) < (expected - forecast[FLAT_LEVEL]) * sign:
            return True
    return False
