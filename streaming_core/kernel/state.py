"""The kernels' arrays as one Python object: making them, growing them, and reading their log."""

from collections.abc import Callable
from math import inf

import numpy as np

from streaming_core.arrays import F64
from streaming_core.kernel import layout as L
from streaming_core.kernel import report as R
from streaming_core.kernel.model import BULK_AT, CHANNELS, VALUE, ZONE_AT, Model
from streaming_core.kernel.wiring import PythonScorer, wiring
from streaming_core.kernel.zones import table_for

NO_COLUMN, NO_TABLE = np.empty(0), np.empty((0, 0))
OWN_EVENTS = 8  # the most that a model's `after_cell` may log for one cell
NO_BULK = np.empty(0, np.float32)
_BULK_STEP = 256  # floats by which the bulk grows
_SPARE_LOG_ROWS = 1_000  # so that a long batch seldom returns to Python


class State:
    __slots__ = (
        "bulk",
        "changes",
        "channels",
        "head",
        "log",
        "memory",
        "model",
        "nodes",
        "scorer",
        "width",
        "zone",
    )

    def __init__(self, model: Model, memory: F64, timezone: str | None) -> None:
        self.model = model
        self.channels = channels = int(memory[CHANNELS])
        self.width = width = 1 + model.width * channels
        inputs, report = channels * model.inputs, R.size(channels)
        memory_start = L.TILE_SUMMARIES + L.SUMMARY_SLOTS * width + VALUE + 2 * inputs
        self.head = head = np.zeros(memory_start + len(memory))
        self.memory = head[memory_start:]
        self.memory[:] = memory
        self.nodes = np.zeros((0, L.SUMMARIES + 3 * width))
        self.changes = np.zeros((0, L.REPORT + report))
        self.log = np.zeros((0, max(report, L.BLOCK_SUMMARY + width)))
        self.scorer = PythonScorer(model.score, width) if model.score else None
        sizes = width, channels, inputs, memory_start, self.changes.shape[1], self.log.shape[1]
        head[L.WIRING : L.SCORE_CODE] = *wiring(model, channels), *sizes
        head[L.SCORE_CODE] = self.scorer.address if self.scorer else 0
        self.bulk, self.zone = NO_BULK, table_for(timezone) if timezone else None
        self._point()[ZONE_AT] = 0 if self.zone is None else self.zone.ctypes.data

    def _point(self) -> F64:
        return self.head[L.TILE_SUMMARIES + L.SUMMARY_SLOTS * self.width :]

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in (self.head, self.nodes, self.changes, self.log, self.bulk))

    def start(self, penalty: float, min_size: int, max_candidates: float) -> None:
        """Before the first cell, opt[0] = 0 and there is one candidate."""
        self.head[L.PENALTY : L.MAX_CANDIDATES + 1] = penalty, min_size, max_candidates
        self.head[L.EXACT], self.head[L.NEXT_REVIEW] = 1, inf
        self.make_room(1)
        self.nodes[0, L.BASE], self.nodes[0, L.DROP_AT] = -penalty, inf

    def make_room(self, points: int) -> None:
        """Size the tables for a tile's worth of that many points.

        A path is an earlier best path and one more node, so a cell adds one to MOST_CHANGES at most.
        At each cell every change may be retracted and another detected; a tile's end logs three rows
        for each, and a wild cell can end two tiles at once.
        """
        head = self.head
        cells, logged = (1, OWN_EVENTS) if self.model.after_cell else (min(points, L.TILE), 0)
        nodes = int(head[L.SETTLED] + head[L.FILLED]) + cells + 1
        if nodes > len(self.nodes):
            self.nodes, head[L.NODES_AT] = _with_rows(self.nodes, nodes + 8 + nodes // 8)
        changes = int(head[L.MOST_CHANGES]) + cells
        if not changes <= len(self.changes) // 2 <= 2 * changes + 2:
            kept, rows = self.changes[: int(head[L.CHANGE_COUNT])], 2 * (changes + 1 + changes // 8)
            self.changes, head[L.CHANGES_AT] = _with_rows(kept, rows)
        logged += (2 * cells + 6) * (len(self.changes) // 2)
        if head[L.CONFIRM] == L.NO_EVENTS:  # then `changes` stays empty, and any node may end a final block
            logged += len(self.nodes)
        unread = int(head[L.LOGGED])  # none, unless Ctrl-C cut the last call short
        limit = unread + min(points // 8, _SPARE_LOG_ROWS)
        if limit + logged != len(self.log):
            self.log, head[L.LOG_AT] = _with_rows(self.log[:unread], limit + logged, np.empty)
        head[L.NODE_ROOM : L.LOG_LIMIT + 1] = len(self.nodes), len(self.changes) // 2, cells, limit
        if head[L.BULK_NEEDED] > head[L.BULK_ROOM]:
            bulk = np.zeros(int(head[L.BULK_NEEDED] // _BULK_STEP + 1) * _BULK_STEP, np.float32)
            bulk[: len(self.bulk)] = self.bulk
            self.bulk, self._point()[BULK_AT], head[L.BULK_ROOM] = bulk, bulk.ctypes.data, len(bulk)

    def read_log(self) -> tuple[F64, F64]:
        """Empty the log into its events and its blocks."""
        logged, self.head[L.LOGGED] = int(self.head[L.LOGGED]), 0
        rows = self.log[:logged]
        if not logged:
            return rows.copy(), rows.copy()
        is_block = rows[:, R.KIND] == R.BLOCK
        return rows.compress(~is_block, axis=0), rows.compress(is_block, axis=0)

    def open_block_rows(self) -> F64:
        """The best partition after the last final block, as rows of the log."""
        path, width = [int(self.head[L.NEWEST_ROW])], self.width
        while path[-1]:
            path.append(int(self.nodes[path[-1], L.PARENT]))
        nodes = self.nodes[path[::-1]]
        first, after = nodes[:-1], nodes[1:]
        rows = np.full((len(first), self.log.shape[1]), float(R.BLOCK))
        rows[:, L.BLOCK_START], rows[:, L.BLOCK_START_TIME] = first[:, L.INDEX], first[:, L.START_TIME]
        rows[:, L.BLOCK_END], rows[:, L.BLOCK_END_TIME] = after[:, L.INDEX], after[:, L.PRIOR_TIME]
        rows[:, L.BLOCK_SUMMARY :][:, :width] = after[:, L.SUMMARIES :][:, :width]
        return rows


def _with_rows(table: F64, rows: int, make: Callable[[tuple[int, int]], F64] = np.zeros) -> tuple[F64, int]:
    """A longer table and its address, to be stored in one statement so that they never disagree."""
    grown = make((rows, table.shape[1]))
    grown[: len(table)] = table
    return grown, grown.ctypes.data
