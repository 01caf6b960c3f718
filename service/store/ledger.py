"""What a stream has produced: its tapes, and whatever waits for the next commit."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from service.contract import limits
from service.contract.encoding import to_json
from service.contract.labels import Labels
from service.detect import records
from service.detect.monitor import News
from streaming_core.arrays import F64
from streaming_core.results import Block, Event

from .tape import Changes, Tape

CELL = np.dtype([("opt", "<f8"), ("lastchange", "<i8")])
START = np.dtype([("time", "<f8"), ("start", "<i8")])  # of a final block
_pack_cell = _pack_start = struct.Struct("<dq").pack

# Tapes with a record for each point, which a stream has only from the first point that needs one.
SURPRISES, FINE_PARTS, WEIGHTS, TOTALS = "x", "f", "w", "t"  # a surprise is the value less what was expected
EXTRAS = {SURPRISES: "<f4", FINE_PARTS: "<f4", WEIGHTS: "<f8", TOTALS: "<f8"}


@dataclass(slots=True)
class Recorded:
    """An event as JSON, without its cursor: that comes from its place in the log."""

    seq: int
    type: str
    text: bytes
    position: int = 0  # known once it is committed
    backfill: bool = False


@dataclass(slots=True)
class Ledger:
    name: str
    generation: int = 0  # rises when its pages and blocks are replaced, which tells a reader to start again
    seq: int = 0
    stored_seq: int = 0
    ids_used: int = 0  # by the changes of earlier generations; this one's engine counts from 1 again
    origin: bytes = b""  # a counter's first reading, which made no point: time, fine part and totals
    points: Tape = field(init=False)
    cells: Tape = field(init=False)
    starts: Tape = field(init=False)
    extras: dict[str, Tape] = field(default_factory=dict)
    events: list[Recorded] = field(default_factory=list)
    blocks: list[bytes] = field(default_factory=list)  # the newest of `starts`, not yet stored
    stored_blocks: range = range(0)
    discarded: Changes = field(default_factory=list)  # what an earlier generation left in Redis

    def __post_init__(self) -> None:
        self.points, self.starts = Tape(b"p", 16), Tape(b"s", START.itemsize)
        self.cells = Tape(b"c", CELL.itemsize)
        self.cells.tail += _pack_cell(0.0, 0)

    def succeed(self, old: "Ledger", last_id: int) -> None:
        """Take the place of a stream's ledger. The events go on, and no change's id is used again."""
        self.generation, self.ids_used = old.generation + 1, max(old.ids_used, last_id)
        self.seq, self.stored_seq, self.events = old.seq, old.stored_seq, old.events
        fields = {tape.letter: range(tape.trimmed, tape.pages) for tape in old.tapes().values()}
        fields[b"b"] = old.stored_blocks
        trims = [("TRIM", (letter, numbers[0], numbers[-1])) for letter, numbers in fields.items() if numbers]
        self.discarded = [*old.discarded, *trims]

    def tapes(self) -> dict[str, Tape]:
        return {"p": self.points, "c": self.cells, "s": self.starts, **self.extras}

    def add_records(self, table: F64, counter: bool, retention: int) -> None:
        self._add_cells(table[:, records.OPT], table[:, records.LASTCHANGE])
        if counter:
            sent, _, shown = records.channels_of(table)
            if len(table) and np.isnan(shown[0, 0]) and not self.origin and not len(self.points):
                self.origin = np.append(table[0, [records.TIME, records.FINE]], sent[0]).tobytes()
            table = table[~np.isnan(shown[:, 0])]
        if len(table):
            self._add_points(table, counter)
        for tape in (self.points, *self.extras.values()):
            tape.keep(retention)
        self.cells.keep(retention + 1)

    def add_blocks(self, blocks: Sequence[Block]) -> None:
        for block in blocks:
            self.starts.tail += _pack_start(block.start_time, block.start)
            self.blocks.append(to_json(block))
        self.starts.keep(limits.KEPT_BLOCKS)
        del self.blocks[: -limits.KEPT_BLOCKS]

    def add_events(self, news: Sequence[News], labels: Labels) -> list[Recorded]:
        self.seq += max(len(news) - limits.KEPT_EVENTS, 0)
        ours, added = to_json({"stream": self.name, "labels": labels})[1:-1], []
        for event, backfill in news[-limits.KEPT_EVENTS :]:
            self.seq += 1
            kind = event.type if isinstance(event, Event) else event["type"]
            if self.ids_used and isinstance(event, Event):
                ends = None if event.ends is None else event.ends + self.ids_used
                event = replace(event, change=event.change + self.ids_used, ends=ends)
            parts = to_json(event)[:-1], ours, self.seq, to_json(backfill)
            added.append(Recorded(self.seq, kind, b'%b,%b,"seq":%d,"backfill":%b}' % parts, 0, backfill))
        self.events += added
        return added

    def flush(self, changes: Changes) -> None:
        """Hand over all that waits, except for the events themselves."""
        changes += self.discarded
        self.discarded = []
        for tape in self.tapes().values():
            tape.flush(changes)
        if self.blocks:
            stored, self.stored_blocks = self.stored_blocks, range(self.starts.first, len(self.starts))
            if (end := min(self.starts.first, stored.stop)) > stored.start:
                changes.append(("TRIM", (b"b", stored.start, end - 1)))
            numbered = enumerate(self.blocks, len(self.starts) - len(self.blocks))
            changes.append(("HSET", [part for n, text in numbered for part in (b"b%d" % n, text)]))
            self.blocks = []
        if self.events:
            before, self.stored_seq = self.stored_seq, self.seq
            if (end := min(first_seq(self.seq), before + 1)) > first_seq(before):
                changes.append(("TRIM", (b"e", first_seq(before), end - 1)))
            del self.events[: -limits.KEPT_EVENTS]

    def _add_cells(self, opt: F64, lastchange: F64) -> None:
        if np.isnan(opt.sum()):
            opt, lastchange = opt[~np.isnan(opt)], lastchange[~np.isnan(opt)]
        cells = np.empty(len(opt), CELL)
        cells["opt"], cells["lastchange"] = opt, lastchange
        self.cells.tail += cells.tobytes()

    def _add_points(self, table: F64, counter: bool) -> None:
        before, shown = len(self.points), records.channels_of(table).shown
        rows = np.empty((len(table), 1 + shown.shape[1]), "<f8")
        rows[:, 0], rows[:, 1:] = table[:, records.TIME], shown
        if not before:
            self.points = Tape(b"p", rows[0].nbytes)
        self.points.tail += rows.tobytes()
        for letter, column in self._extras(table, counter):
            if letter not in self.extras:
                self.extras[letter] = Tape(
                    letter.encode(), column[0].size * np.dtype(EXTRAS[letter]).itemsize
                )
                self.extras[letter].skip_to(before)
            with np.errstate(over="ignore"):  # a surprise beyond 10³⁸ is read back as none
                self.extras[letter].tail += column.astype(EXTRAS[letter]).tobytes()

    def _extras(self, table: F64, counter: bool) -> Iterator[tuple[str, F64]]:
        sent, weights, shown = records.channels_of(table)
        if SURPRISES in self.extras or not np.isnan(table[:, records.EXPECTED]).all():
            yield SURPRISES, shown[:, 0] - table[:, records.EXPECTED]
        if FINE_PARTS in self.extras or table[:, records.FINE].any():
            yield FINE_PARTS, table[:, records.FINE]
        if WEIGHTS in self.extras or not np.isnan(weights).all():
            yield WEIGHTS, weights
        if counter:
            yield TOTALS, sent


def first_seq(last_seq: int) -> int:
    """The oldest event that is kept."""
    return max(last_seq - limits.KEPT_EVENTS, 0) + 1


def event_field(seq: int) -> bytes:
    return b"e%d" % seq
