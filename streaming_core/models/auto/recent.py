"""A channel's latest values with cycle and trend taken out, ever coarser with age.

Tier 0 holds points, and each further tier the means of four entries of the one before. A stream
keeps the time at which each entry starts in the same way.
"""

from streaming_core.kernel.jit import compiled, inlined
from streaming_core.kernel.model import Floats
from streaming_core.models.auto.averages import clip

TIERS, ENTRIES, MERGED = 5, 24, 4
COUNT, FORGOTTEN, FIRST_ENTRY = range(3)  # the points up to FORGOTTEN are no longer of use
SIZE = FIRST_ENTRY + TIERS * ENTRIES


@inlined
def points_in(tier: int) -> int:
    return 1 << 2 * tier


@inlined
def place_of(state: Floats, tier: int, back: int) -> int:
    return FIRST_ENTRY + tier * ENTRIES + ((int(state[COUNT]) >> 2 * tier) - 1 - back) % ENTRIES


@inlined
def entry(state: Floats, tier: int, back: int) -> float:
    """0 is the newest."""
    return state[place_of(state, tier, back)]


@inlined
def entries(state: Floats, tier: int) -> int:
    first = (int(state[FORGOTTEN]) + points_in(tier) - 1) >> 2 * tier
    return min((int(state[COUNT]) >> 2 * tier) - first, ENTRIES)


@inlined
def age_of(state: Floats, tier: int, count: int) -> int:
    """The points since the start of the newest `count` entries."""
    return count * points_in(tier) + int(state[COUNT]) % points_in(tier)


@inlined
def tiers_renewed(state: Floats) -> int:
    """By the newest point."""
    tiers = 1
    while tiers < TIERS and int(state[COUNT]) % points_in(tiers) == 0:
        tiers += 1
    return tiers


@inlined
def tier_for(age: float) -> int:
    """The finest in which so many points fill half the entries at most."""
    tier = 0
    while tier + 1 < TIERS and 2 * age > ENTRIES * points_in(tier):
        tier += 1
    return tier


@inlined
def mean(state: Floats, tier: int, first: int, end: int) -> float:
    total = 0.0
    for back in range(first, end):
        total += entry(state, tier, back)
    return total / (end - first)


@inlined
def add(state: Floats, value: float, is_time: bool) -> None:
    state[COUNT] += 1
    state[place_of(state, 0, 0)] = value
    for tier in range(1, tiers_renewed(state)):
        merged = entry(state, tier - 1, MERGED - 1) if is_time else mean(state, tier - 1, 0, MERGED)
        state[place_of(state, tier, 0)] = merged


@inlined
def forget(state: Floats) -> None:
    state[FORGOTTEN] = state[COUNT]


@compiled
def close_step(state: Floats, age: float, size: float) -> None:
    """Move what came before a step to the level after it, so that the step is seen only once."""
    for tier in range(TIERS):
        for back in range(entries(state, tier)):
            share_before = clip((age_of(state, tier, back + 1) - age) / points_in(tier), 0.0, 1.0)
            state[place_of(state, tier, back)] += share_before * size


@compiled
def around(state: Floats, age: float, is_over: bool) -> tuple[float, float]:
    """The means before and since a place `age` points back. What `is_over` leaves the newest point out."""
    tier = tier_for(age)
    since = int(clip(age // points_in(tier), 1.0 + is_over, ENTRIES - 1.0))
    end = max(min(entries(state, tier), since + ENTRIES // 2), since + 1)
    return mean(state, tier, since, end), mean(state, tier, int(is_over), since)
