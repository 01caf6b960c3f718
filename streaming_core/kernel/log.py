"""Rows of the kernels' log as events and blocks."""

import gc

import numpy as np

from streaming_core.arrays import F64
from streaming_core.kernel import layout as L
from streaming_core.kernel.state import State
from streaming_core.models.model import Model
from streaming_core.results import Block, Event, Side

_KINDS = np.array(L.KINDS, dtype=object)
_DIRECTIONS = np.array(["down", "up"], dtype=object)


def events_of(rows: F64, channels: int) -> list[Event]:
    """Column by column, since a long series can make tens of thousands."""
    if not len(rows):
        return []
    whole = rows[:, [L.KIND, L.UP, L.ID, L.WHERE, L.AT_INDEX, L.CELLS_BEFORE, L.CELLS_AFTER]].T.astype(
        np.int64
    )
    change, index, at_index, cells_before, cells_after = whole[2:].tolist()
    time, at_time, evidence = rows[:, [L.WHEN, L.AT_TIME, L.EVIDENCE]].T.tolist()
    levels = rows[:, L.SIDES : L.SIDES + 2 * channels]
    before, after = (levels.T if channels == 1 else levels.reshape(-1, 2, channels).swapaxes(0, 1)).tolist()
    kind, direction = _KINDS[whole[0]].tolist(), _DIRECTIONS[whole[1]].tolist()
    sides = map(Side, before, cells_before), map(Side, after, cells_after)
    # The collector would walk the whole heap several times over these objects, which hold no cycles.
    paused = len(rows) > 1000 and gc.isenabled()
    if paused:
        gc.disable()
    try:
        return list(map(Event, kind, change, index, time, at_index, at_time, *sides, direction, evidence))
    finally:
        if paused:
            gc.enable()


def blocks_of(rows: F64, model: Model, state: State) -> list[Block]:
    memory, blocks = state.memory, []
    for _, start, end, start_time, end_time, *summary in rows[:, : L.BLOCK_SUMMARY + state.width].tolist():
        level, parameters = model.describe(summary, memory, start_time, end_time)
        blocks.append(Block(int(start), int(end), start_time, end_time, level, parameters))
    return blocks
