"""The kernels' arrays as one Python object: making them, growing them, saving and loading them."""

import struct
import zlib
from collections.abc import Callable
from math import inf

import numpy as np

from streaming_core.arrays import F64, I64
from streaming_core.errors import StateError
from streaming_core.kernel import layout as L
from streaming_core.kernel.entries import add_points
from streaming_core.kernel.model import CHANNELS, VALUE, Model
from streaming_core.kernel.wiring import PythonScorer, wiring

FORMAT = 1
NO_COLUMN, NO_TABLE = np.empty(0), np.empty((0, 0))
_PREFIX = struct.Struct("<4sHHI")  # magic, format, channels, CRC-32 of what follows
_MAGIC = b"LCHD"


class State:
    __slots__ = ("changes", "channels", "head", "log", "memory", "nodes", "scorer", "width")

    def __init__(self, model: Model, memory: list[float]) -> None:
        self.channels = channels = int(memory[CHANNELS])
        self.width = width = 1 + model.width * channels
        inputs = channels * model.inputs
        memory_at = L.CELLS + (L.FOOT + 1) * width + VALUE + 2 * inputs
        self.head = head = np.zeros(memory_at + len(memory))
        self.memory = head[memory_at:]
        self.memory[:] = memory
        head[L.WIRING : L.NODE_ROOM] = *wiring(model, channels), width, channels, inputs, memory_at
        self.scorer = PythonScorer(model.score, width) if model.score else None
        head[L.SCORE] = self.scorer.address if self.scorer else 0
        self.nodes = np.zeros((0, L.SUMMARIES + 3 * width))
        self.changes = np.zeros((0, L.REPORT + L.SIDES + 2 * channels))
        self.log = np.zeros((0, max(L.SIDES + 2 * channels, L.BLOCK_SUMMARY + width)))

    def start(self, penalty: float, min_size: int, max_candidates: float) -> None:
        """Before the first cell, opt[0] = 0 and there is one candidate."""
        self.head[L.PENALTY : L.MAX_CANDIDATES + 1] = penalty, min_size, max_candidates
        self.head[L.EXACT], self.head[L.NEXT_DUE] = 1, inf
        self.make_room(1)
        self.nodes[0, L.BASE], self.nodes[0, L.DOOM] = -penalty, inf

    def add(self, columns: list[F64], opt: F64, lastchange: I64) -> int:
        """Add points, as times, fine, values and weights, while there is room. Returns how many."""
        times, fine, values, weights = columns
        tables = self.head, self.nodes, self.changes, self.log
        return add_points(*tables, times, fine, values, weights, opt, lastchange)

    def make_room(self, points: int) -> None:
        """Size the arrays for a tile's worth of that many points.

        A path is an earlier best path and one more node, so a cell deepens `changes` by one at most.
        At each cell every change may be retracted and another detected; a tile's end adds three rows
        for each, and a wild cell can end two tiles at once.
        """
        head, reach = self.head, min(points, L.TILE)
        nodes = int(head[L.SETTLED] + head[L.FILLED]) + reach + 1
        if nodes > len(self.nodes):
            self.nodes, head[L.NODES_AT] = _with_rows(self.nodes, nodes + 8 + nodes // 8)
        changes = int(head[L.DEEPEST]) + reach
        if not changes <= len(self.changes) // 2 <= 2 * changes + 2:
            rows = 2 * (changes + 1 + changes // 8)
            self.changes, head[L.CHANGES_AT] = _with_rows(self.changes[: int(head[L.CHANGES])], rows)
        unread = int(head[L.LOGGED])  # none, unless Ctrl-C cut the last call short
        log = unread + (2 * reach + 6) * (len(self.changes) // 2) + min(points // 8, 1_000)
        if head[L.CONFIRM] == L.NO_EVENTS:  # then `changes` stays empty, and any node may end a final block
            log += len(self.nodes)
        if log != len(self.log):
            self.log, head[L.LOG_AT] = _with_rows(self.log[:unread], log, np.empty)
        head[L.NODE_ROOM : L.REACH + 1] = len(self.nodes), len(self.changes) // 2, log, reach

    def read_log(self) -> tuple[F64, F64]:
        """Empty the log into its events and its blocks."""
        rows = self.log[: int(self.head[L.LOGGED])]
        self.head[L.LOGGED] = 0
        if not len(rows):
            return rows.copy(), rows.copy()
        is_block = rows[:, L.KIND] == L.BLOCK
        return rows.compress(~is_block, axis=0), rows.compress(is_block, axis=0)

    def open_block_rows(self) -> F64:
        """The best partition after the last final block, as rows of the log."""
        path = [int(self.head[L.NEWEST])]
        while path[-1]:
            path.append(int(self.nodes[path[-1], L.PARENT]))
        nodes = self.nodes[path[::-1]]
        first, after = nodes[:-1], nodes[1:]
        rows = np.full((len(first), self.log.shape[1]), float(L.BLOCK))
        rows[:, L.BLOCK_START], rows[:, L.BLOCK_END] = first[:, L.INDEX], after[:, L.INDEX]
        rows[:, L.BLOCK_START_TIME], rows[:, L.BLOCK_END_TIME] = (
            first[:, L.START_TIME],
            after[:, L.PRIOR_TIME],
        )
        rows[:, L.BLOCK_SUMMARY :][:, : self.width] = after[:, L.SUMMARIES :][:, : self.width]
        return rows

    def _saved_parts(self) -> list[F64]:
        head, filled = self.head, int(self.head[L.FILLED])
        return [
            head[L.SAVED_FROM : L.TIMES + filled],
            head[L.CELLS : L.CELLS + filled * self.width],
            head[L.CELLS + L.FOOT * self.width :][: self.width],
            self.memory,
            self.nodes[: int(head[L.SETTLED]) + 1, L.NODE_SAVED_FROM : L.SUMMARIES + 2 * self.width],
            self.changes[: int(head[L.CHANGES])],
        ]

    def to_bytes(self) -> bytes:
        body = b"".join([part.astype("<f8", copy=False).tobytes() for part in self._saved_parts()])
        return _PREFIX.pack(_MAGIC, FORMAT, self.channels, zlib.crc32(body)) + body

    @classmethod
    def from_bytes(cls, model: Model, data: bytes, new_memory: Callable[[int], list[float]]) -> "State":
        channels, body = _unpack(data)
        state = cls(model, new_memory(channels))
        head = state.head
        head[L.SAVED_FROM : L.TIMES] = body[: L.TIMES - L.SAVED_FROM]
        sizes = head[[L.SETTLED, L.CHANGES, L.DEEPEST, L.FILLED]]
        if not (sizes >= 0).all() or sizes.max() > 2**24 or head[L.FILLED] >= head[L.TILE_CELLS]:
            raise StateError(f"the saved head does not suit the {model.name} model")
        state.make_room(1)
        parts = state._saved_parts()
        if sum(part.size for part in parts) != len(body):
            raise StateError(f"the saved head does not suit these settings of the {model.name} model")
        for part in parts:
            part[...], body = body[: part.size].reshape(part.shape), body[part.size :]
        state.add([NO_COLUMN, NO_COLUMN, NO_TABLE, NO_TABLE], NO_COLUMN, np.empty(0, np.int64))
        return state


def _unpack(data: bytes) -> tuple[int, F64]:
    if len(data) < _PREFIX.size + 8 * (L.TIMES - L.SAVED_FROM) or data[:4] != _MAGIC:
        raise StateError("these bytes are not a saved head")
    _, version, channels, checksum = _PREFIX.unpack_from(data)
    if version != FORMAT:
        raise StateError(f"the head is in format {version}, and this version reads {FORMAT}: upgrade")
    body = memoryview(data)[_PREFIX.size :]
    if zlib.crc32(body) != checksum or len(body) % 8 or not 1 <= channels <= len(body) // 8:
        raise StateError("the saved head is damaged: its checksum does not match")
    return channels, np.frombuffer(body, "<f8")


def _with_rows(table: F64, rows: int, make: Callable[[tuple[int, int]], F64] = np.zeros) -> tuple[F64, int]:
    """A longer table and its address, to be stored in one statement so that they never disagree."""
    grown = make((rows, table.shape[1]))
    grown[: len(table)] = table
    return grown, grown.ctypes.data
