"""A channel's past, kept to expect its cycles from: the mean of each slot of time, in a ring.

Rings lie in the stream's bulk, as float32, with the channels interleaved. The bulk grows as they fill.
"""

from math import inf, isnan, nan

from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto.averages import clear, clip

# Slots are numbered from the ring's first. OPEN is the one that is being summed, and KEPT counts
# those up to the newest stored. A value is stored as its distance from ORIGIN, in UNITs.
START, STRIDE, LENGTH, ORIGIN, UNIT, OPEN, KEPT, TOTAL, POINTS, SIZE = range(10)
LARGEST_STORED = 1e30  # leaves float32 room for sums
RESOLUTION = 1e-6  # float32's rounding, with a margin


def new_state(start: int, length: int, channel: int, channels: int) -> list[float]:
    return [start * channels + channel, channels, length, *[0.0] * (SIZE - ORIGIN)]


@inlined
def place_of(ring: Floats, slot: float) -> int:
    return int(ring[START]) + int(ring[STRIDE]) * (int(slot) % int(ring[LENGTH]))


@inlined
def reach(ring: Floats) -> float:
    """The length of bulk that storing the open slot will need."""
    slots = min(max(ring[OPEN] + 1, ring[KEPT]), ring[LENGTH])
    return ring[START] + ring[STRIDE] * slots if ring[POINTS] or ring[KEPT] else 0.0


@inlined
def oldest(ring: Floats) -> float:
    """The first slot that is still kept."""
    return max(ring[KEPT] - ring[LENGTH], 0.0)


@inlined
def read(ring: Floats, bulk: Floats, slot: float) -> float:
    """NaN for a slot that had no point, or is no longer kept."""
    if not oldest(ring) <= slot < ring[KEPT]:
        return nan
    return ring[ORIGIN] + ring[UNIT] * bulk[place_of(ring, slot)]


@inlined
def write(ring: Floats, bulk: Floats, slot: float, value: float) -> None:
    if not ring[KEPT]:
        ring[ORIGIN] = value
    if not ring[UNIT]:
        ring[UNIT] = abs(value - ring[ORIGIN])
    stored = (value - ring[ORIGIN]) / ring[UNIT] if ring[UNIT] else 0.0
    bulk[place_of(ring, slot)] = clip(stored, -LARGEST_STORED, LARGEST_STORED)


@compiled
def enter(ring: Floats, bulk: Floats, slot: float, value: float) -> float:
    """Count a value into its slot. Returns how many slots on that is from the last."""
    former = ring[OPEN]
    if not ring[POINTS]:
        former = -inf
    elif slot != former:
        for empty in range(int(max(ring[KEPT], former - ring[LENGTH])), int(former)):
            bulk[place_of(ring, empty)] = nan
        write(ring, bulk, former, ring[TOTAL] / ring[POINTS])
        ring[KEPT], ring[TOTAL], ring[POINTS] = max(ring[KEPT], former + 1), 0.0, 0.0
    ring[OPEN] = slot
    ring[TOTAL] += value
    ring[POINTS] += 1
    return slot - former


@compiled
def rescale(ring: Floats, bulk: Floats, end: float, shift: float, gain: float) -> None:
    """Make the slots before `end` look as they would have at a new level."""
    for slot in range(int(oldest(ring)), int(min(end, ring[KEPT]))):
        value = read(ring, bulk, slot)
        if not isnan(value):
            write(ring, bulk, slot, shift + gain * value)


@compiled
def empty(ring: Floats, bulk: Floats) -> None:
    for slot in range(int(min(ring[KEPT], ring[LENGTH]))):
        bulk[place_of(ring, slot)] = 0.0
    clear(at(ring, ORIGIN), SIZE - ORIGIN)
