"""What an event says of a change: where it is, and how the blocks on its two sides differ."""

from streaming_core.kernel import layout as L
from streaming_core.kernel.jit import at, call, compiled
from streaming_core.kernel.layout import Tables, block_before, cell_at, node_at
from streaming_core.kernel.model import FIT, Floats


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
    """Write the levels, and the strongest channel's direction. Returns whether any moved by `min_change`."""
    head, levels, channels = t.head, at(report, L.SIDES), int(t.head[L.SIDE_LEVELS])
    strongest, large = int(call(head[L.LEVELS], levels, before, after, L.memory_of(t))), False
    report[L.UP] = levels[channels + strongest] >= levels[strongest]
    for channel in range(channels):
        least = max(head[L.MIN_CHANGE], head[L.MIN_SHARE] * abs(levels[channel]))
        shift = abs(levels[channels + channel] - levels[channel])
        large |= shift >= least and (shift > 0 or channel == strongest)  # any share of 0 is 0
    return large
