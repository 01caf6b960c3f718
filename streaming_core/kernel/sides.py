"""What an event says of a change: where it is, and how the blocks on its two sides differ."""

from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import at, call, compiled
from streaming_core.kernel.layout import Tables, block_before, cell_at, node_at
from streaming_core.models.model import FIT, Floats


@compiled
def locate(t: Tables, report: Floats, node: Floats, child: Floats) -> None:
    """Write the place and the evidence of the change at `node`, whose block ends at `child`."""
    head, before, after, both = t.head, block_before(node), block_before(child), cell_at(t, L.SPARE)
    report[L.WHERE], report[L.WHEN] = node[L.INDEX], node[L.START_TIME]
    report[L.CELLS_BEFORE] = node[L.INDEX] - node_at(t, int(node[L.PARENT]))[L.INDEX]
    report[L.CELLS_AFTER] = child[L.INDEX] - node[L.INDEX]
    call(head[L.JOIN], both, before, after, L.memory_of(t))
    if head[L.SCORE]:
        call(head[L.SCORE], both, 1.0, float(t.width))
    report[L.EVIDENCE] = before[FIT] + after[FIT] - both[FIT]


@compiled
def compare(t: Tables, report: Floats, before: Floats, after: Floats) -> bool:
    """Write the levels and the direction. Returns whether the shift reaches `min_change`."""
    head = t.head
    channel = int(call(head[L.LEVELS], at(report, L.SIDES), before, after, L.memory_of(t)))
    was = report[L.SIDES + channel]
    shift = report[L.SIDES + int(head[L.SIDE_LEVELS]) + channel] - was
    report[L.UP] = shift >= 0
    return abs(shift) >= max(head[L.MIN_CHANGE], head[L.MIN_SHARE] * abs(was))
