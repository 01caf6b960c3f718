"""A finding as the report of an event, in the user's units."""

from streaming_core.kernel import layout as L
from streaming_core.kernel import report as R
from streaming_core.kernel.jit import at, compiled, inlined
from streaming_core.kernel.layout import Tables, node_at
from streaming_core.kernel.model import CHANNELS, Floats
from streaming_core.models.auto import channel as H
from streaming_core.models.auto import clock as C
from streaming_core.models.auto import ledger, recent
from streaming_core.models.auto import memory as M
from streaming_core.models.auto.findings import Finding

GRADUAL_REACH = 1 / 3  # of its age: how far a bend or a change of spread may lie from where it was placed


@compiled
def describe(t: Tables, leader: int, found: Finding, report: Floats) -> None:
    """The channels other than the `leader`, which made the finding, are given as they stand."""
    memory, index = L.memory_of(t), t.head[L.COUNT] - found.age
    channels, is_spike = int(memory[CHANNELS]), found.aspect == R.SPIKE
    is_sudden = is_spike or found.aspect == R.LEVEL
    R.clear(report, channels)
    report[R.ASPECT], report[R.UP], report[R.EVIDENCE] = found.aspect, found.new > found.old, found.evidence
    report[R.SPLIT_INDEX], report[R.SPLIT_TIME] = index, found.time
    report[R.CELLS_BEFORE] = max(index - last_start_before(t, index - ledger.SAME_PLACE), 1.0)
    report[R.CELLS_AFTER] = found.age - is_spike
    R.set_range(
        report, R.reach_for(2 * found.evidence / found.age) if is_sudden else GRADUAL_REACH * found.age // 1
    )

    for channel in range(channels):
        state, levels = M.channel_at(memory, channel), at(report, R.LEVELS + channel)
        offset, unit = H.offset_of(state), H.unit_of(state)
        before, after = recent.around(at(state, H.RECENT), found.age, is_spike)
        old = new = state[H.SLOPE if found.aspect == R.TREND else H.SIGMA]
        if channel == leader:
            old, new, before, after = found.old, found.new, found.before, found.after
        if found.aspect == R.TREND:
            offset -= old * found.age  # as it was at the bend
            slopes, per_time = (
                at(R.slopes_of(report, channels), channel),
                unit / C.spacing(at(memory, M.CLOCK)),
            )
            slopes[0], slopes[channels] = old * per_time, new * per_time
        elif found.aspect == R.SPREAD:
            spreads = at(R.spreads_of(report, channels), channel)
            spreads[0], spreads[channels] = old * unit, new * unit
        levels[0], levels[channels] = (
            H.in_user_units(state, before + offset),
            H.in_user_units(state, after + offset),
        )
        if is_sudden and offset:  # the offset has moved meanwhile, so the values are taken as they came
            levels[channels] = H.given_mean(state, int(is_spike), int(found.age))
            levels[0] = levels[channels] - (after - before) * unit


@inlined
def last_start_before(t: Tables, index: float) -> float:
    node = node_at(t, int(t.head[L.NEWEST_ROW]))
    for _ in range(int(t.head[L.CHANGE_COUNT]) + 1):
        if node[L.INDEX] >= index:
            node = node_at(t, int(node[L.PARENT]))
    return node[L.INDEX]
