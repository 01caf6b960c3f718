"""Rows of the kernels' log as events and blocks."""

from streaming_core.arrays import F64
from streaming_core.kernel import layout as L
from streaming_core.kernel.model import Model
from streaming_core.kernel.state import State
from streaming_core.results import Block, Event, Side


def events_of(rows: F64, channels: int) -> list[Event]:
    return [_event(row, channels) for row in rows.tolist()]


def _event(row: list[float], channels: int) -> Event:
    before, after = row[L.SIDES : L.SIDES + channels], row[L.SIDES + channels : L.SIDES + 2 * channels]
    return Event(
        L.KINDS[int(row[L.KIND])],
        int(row[L.ID]),
        int(row[L.WHERE]),
        row[L.WHEN],
        int(row[L.AT_INDEX]),
        row[L.AT_TIME],
        Side(before if channels > 1 else before[0], int(row[L.CELLS_BEFORE])),
        Side(after if channels > 1 else after[0], int(row[L.CELLS_AFTER])),
        L.DIRECTIONS[int(row[L.UP])],
        row[L.EVIDENCE],
    )


def blocks_of(rows: F64, model: Model, state: State) -> list[Block]:
    memory, blocks = state.memory, []
    for _, start, end, start_time, end_time, *summary in rows[:, : L.BLOCK_SUMMARY + state.width].tolist():
        level, parameters = model.describe(summary, memory, start_time, end_time)
        blocks.append(Block(int(start), int(end), start_time, end_time, level, parameters))
    return blocks
