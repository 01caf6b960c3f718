"""After each cell: every channel learns from the partition, and looks for what that cannot see."""

from streaming_core.kernel import layout as L
from streaming_core.kernel import means
from streaming_core.kernel.jit import at, inlined, singles_at
from streaming_core.kernel.layout import block_before, node_at
from streaming_core.kernel.model import BULK_AT, CHANNELS, Floats
from streaming_core.models.auto import (
    bends,
    conditioner,
    cycles,
    expectation,
    jumps,
    ledger,
    raising,
    rarity,
    recent,
    swings,
    wander,
)
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import clock as C
from streaming_core.models.auto import memory as M
from streaming_core.models.auto.findings import NOTHING, Finding, find_spread, nothing

ABRUPT = 8.0  # a change that shows within so many points is no wander
SETTLING = 4.0  # points after a new forecast, in which the partition's changes are its doing


def after_cell(head: Floats) -> None:
    """What is learned here shapes later cells, so it must not depend on the settings for alerts."""
    t = L.tables_of(head)
    memory, newest = L.memory_of(t), node_at(t, int(head[L.NEWEST_ROW]))
    clock, bulk = at(memory, M.CLOCK), singles_at(L.point_of(t)[BULK_AT])
    start, rarest, rarest_channel = node_at(t, int(newest[L.PARENT])), nothing(), 0
    for channel in range(int(memory[CHANNELS])):
        state, block = M.channel_at(memory, channel), at(block_before(newest), means.WIDTH * channel)
        if start[L.INDEX] > state[H.BLOCK_START] + ledger.SAME_PLACE:
            size = means.gap(at(block_before(start), means.WIDTH * channel), block)
            expectation.note_change(at(state, H.EXPECTATION), head[L.COUNT] - start[L.INDEX], size)
            if head[L.COUNT] - start[L.INDEX] <= ABRUPT:
                wander.skip_break(at(state, H.CONDITIONER + conditioner.WANDER))
            state[H.BLOCK_START] = start[L.INDEX]
        found = look(state, clock, at(memory, M.TIMES)) if state[H.IS_JUDGED] else nothing()
        if found.aspect != NOTHING and (rarest.aspect == NOTHING or found.rarity > rarest.rarity):
            rarest, rarest_channel = found, channel
        if H.follow_best_cycle(state, clock, bulk, means.mean(block)):
            ledger.add(at(memory, M.LEDGER), ledger.ANY_ASPECT, head[L.COUNT], head[L.COUNT] + SETTLING)
        head[L.BULK_NEEDED] = max(head[L.BULK_NEEDED], cycles.bulk_needed(at(state, H.CYCLES)))
    if head[L.CONFIRM] != L.NO_EVENTS:
        if rarest.aspect != NOTHING:
            raising.take_up(t, rarest_channel, rarest)
        raising.review_open(t)


@inlined
def look(state: Floats, clock: Floats, times: Floats) -> Finding:
    """At most one finding, which the channel has already taken in."""
    values, found = at(state, H.RECENT), nothing()
    state[H.JUMP_AGE] += state[H.JUMP_AGE] > 0
    for tier in range(recent.tiers_renewed(values)):
        entries = recent.entries(values, tier)
        if entries >= 2 * swings.LATEST and found.aspect == NOTHING:
            is_moving = tier + 1 >= swings.WINDOWS or jumps.measure_swing(state, tier) > bends.WORTH_FITTING
            if is_moving or entries < recent.ENTRIES:
                found = bends.find(state, times, tier)
    if clock[C.COUNT] <= recent.ENTRIES and not state[H.JUMP_AGE]:
        jumps.find_early_step(state)
    rarity.count_point(state, C.spacing(clock))
    if found.aspect == NOTHING and state[H.JUMP_AGE]:
        found = jumps.settle(state, times)
    return find_spread(state, clock[C.TIME]) if found.aspect == NOTHING else found
