"""What a stream has produced: its tapes, and whatever waits for the next commit."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from service.contract import limits
from service.contract.encoding import to_json
from service.detect.monitor import Notice
from streaming_core.arrays import F64
from streaming_core.engine import Step
from streaming_core.results import Block, Event

from .tape import Changes, Tape

POINT = struct.Struct("<dd")  # time, value; more values follow with several channels
CELL = np.dtype([("opt", "<f8"), ("lastchange", "<i8")])
START = np.dtype([("time", "<f8"), ("start", "<i8")])  # of a final block
_pack_cell = _pack_start = struct.Struct("<dq").pack


@dataclass(slots=True)
class Recorded:
    """An event as JSON, without its cursor: that comes from its place in the log."""

    seq: int
    type: str
    text: bytes
    position: int = 0  # known once it is committed


def points_tape(channels: int) -> Tape:
    return Tape(b"p", 8 * (1 + channels))


@dataclass(slots=True)
class Ledger:
    """The journal of a stored stream's monitor."""

    name: str
    points: Tape = field(default_factory=lambda: points_tape(1))
    cells: Tape = field(default_factory=lambda: Tape(b"c", CELL.itemsize, tail=bytearray(_pack_cell(0.0, 0))))
    starts: Tape = field(default_factory=lambda: Tape(b"s", START.itemsize))
    seq: int = 0
    stored_seq: int = 0
    # Most writes add one point, and the engine is several times the size of the rest. So it is saved only now
    # and then, and the newest `unsaved` points are pushed through it again when the stream is loaded.
    unsaved: int = 0
    save_engine: bool = False
    events: list[Recorded] = field(default_factory=list)
    blocks: list[bytes] = field(default_factory=list)

    def add_point(self, time: float, value: float, opt: float, lastchange: int) -> None:
        self.points.tail += POINT.pack(time, value)
        self.cells.tail += _pack_cell(opt, lastchange)
        self.unsaved += 1

    def add_points(self, times: F64, values: F64, step: Step) -> None:
        if not len(self.points):
            self.points = points_tape(values.shape[1])
        self.points.tail += np.column_stack([times, values]).astype("<f8", copy=False).tobytes()
        cells = np.empty(len(step.opt), CELL)
        cells["opt"], cells["lastchange"] = step.opt, step.lastchange
        self.cells.tail += cells.tobytes()
        self.save_engine = True

    def add_results(self, events: Sequence[Event | Notice], blocks: Sequence[Block], backfill: bool) -> None:
        self.save_engine = True
        self.seq += max(len(events) - limits.KEPT_EVENTS, 0)
        for event in events[-limits.KEPT_EVENTS :]:
            self.seq += 1
            ours = to_json({"stream": self.name, "seq": self.seq, "backfill": backfill})
            kind = event.type if isinstance(event, Event) else event["type"]
            self.events.append(Recorded(self.seq, kind, b"%b,%b" % (to_json(event)[:-1], ours[1:])))
        for block in blocks:
            self.starts.tail += _pack_start(block.start_time, block.start)
            self.blocks.append(to_json(block))

    def flush(self, retention: int, changes: Changes) -> None:
        """Hand over all that waits, except for the events themselves."""
        self.points.flush(retention, changes)
        self.cells.flush(retention + 1, changes)
        if self.blocks:
            oldest, total = self.starts.first, len(self.starts)
            stored = total - len(self.blocks)
            self.starts.flush(limits.KEPT_BLOCKS, changes)
            if (end := min(self.starts.first, stored)) > oldest:
                changes.append(("TRIM", (b"b", oldest, end - 1)))
            kept = range(max(stored, self.starts.first), total)
            changes.append(
                ("HSET", [part for n in kept for part in (block_field(n), self.blocks[n - stored])])
            )
            self.blocks = []
        if self.events:
            stored, self.stored_seq = self.stored_seq, self.seq
            if (end := min(first_seq(self.seq), stored + 1)) > first_seq(stored):
                changes.append(("TRIM", (b"e", first_seq(stored), end - 1)))
            del self.events[: -limits.KEPT_EVENTS]


def first_seq(last_seq: int) -> int:
    """The oldest event that is kept."""
    return max(last_seq - limits.KEPT_EVENTS, 0) + 1


def block_field(number: int) -> bytes:
    return b"b%d" % number


def event_field(seq: int) -> bytes:
    return b"e%d" % seq
