"""One run of commit.lua: the changes of several streams, and what became of each.

A stream that has only new records is *appended* to its sheet. Any other is *saved* to its hash.
"""

import math
import os
import time
import zlib
from collections.abc import Sequence
from itertools import groupby

import orjson

from service.contract import limits

from . import fields
from .ledger import Recorded, event_field
from .link import Argument, Link, Script
from .log import to_position
from .meta import FORMAT, fence_of, outgrown
from .sheet import ID_BYTES, MOST_STREAMS, RECORD_BYTES, RECORDS_A_SAVE, SLOT, VACANT, Seat, Sheet, appended
from .stream import Stream

_COMMIT = Script("commit")
_UNPACKED = 4000  # Lua's unpack takes about 8,000 values
# Streams that are written together move to a common sheet once they are this many, and twice their width.
_WORTH_MOVING = 8


class Commit:
    """Making one empties the streams of their pending changes: if it then fails, they must be discarded."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        self.shard = streams[0].shard
        self.saved: list[Stream] = []
        self.events: dict[int, list[Recorded]] = {}  # by the unit's number, from 1
        self._id = os.urandom(ID_BYTES)
        self._units: list[Sequence[Stream]] = []  # each is written whole or not at all
        self._places: dict[bytes, int] = {}  # of the keys
        # The client takes microseconds over each argument, so all the small facts go in one.
        self._plan: list[tuple[int, str, int, int]] = []
        self._operands: list[Argument] = []
        self._untidy: set[Sheet] = set()

        moving, by_sheet = _new_seats(streams), dict[Sheet, list[Stream]]()
        for stream in streams:
            monitor, seat = stream.monitor, stream.seat
            full = len(monitor.records) > stream.room or monitor.channels != 1
            if stream.expired:
                self._remove(stream)
            elif seat is None or full or monitor.needs_saving or stream.name in moving:
                self._save(stream, moving.get(stream.name))
            else:
                by_sheet.setdefault(seat.sheet, []).append(stream)
        for sheet, members in by_sheet.items():
            self._append(sheet, members)
        self._units.append(())
        for sheet in self._untidy:
            self._add("TIDY", sheet.key, (sheet.width, sheet.width * RECORDS_A_SAVE))

    async def run(self, link: Link, writer: bytes) -> list[Stream]:
        """Returns the streams that someone else had changed. `writer` has no other commit under way."""
        keys = [self.shard.marker(writer), fence_of(link, self.shard), *self._places]
        arguments = [self._id, FORMAT, limits.LOG_EVENTS, orjson.dumps(self._plan), *self._operands]
        if (replies := await link.run(_COMMIT, keys, arguments)) is None:
            raise outgrown()
        conflicted: list[Stream] = []
        for number, ids in replies:
            if ids == 0:
                conflicted += self._units[number - 1]
                self.events.pop(number, None)
            else:
                for event, entry in zip(self.events[number], ids, strict=True):
                    event.position = to_position(entry)
        return conflicted

    def _append(self, sheet: Sheet, streams: list[Stream]) -> None:
        self._units.append(streams)
        if len(streams) == 1:  # where it costs little, notice at once a hash that was changed by hand
            self._add("VERSION", streams[0].key, (streams[0].version,))
        rows = []
        for stream in streams:
            assert stream.seat
            column, slot, records = stream.seat.column, stream.slot, stream.monitor.records
            added, stream.slot = appended(column, slot, self._id, records[stream.appended :])
            stream.appended = len(records)
            rows.append((column, slot, stream.slot, added))
        columns, before, after, entries = zip(*sorted(rows), strict=True)
        self._add("SLOTS", sheet.key, (sheet.width, bytes(columns), b"".join(before), b"".join(after)))
        self._add("APPEND", sheet.key, (b"".join(entries),))
        self._plan_receipts(streams)

    def _save(self, stream: Stream, new_seat: Seat | None) -> None:
        self._units.append((stream,))
        self.saved.append(stream)
        stream.record_news()
        stream.fold()
        self._add("VERSION", stream.key, (stream.version,))
        slot = SLOT.pack(self._id, self._id, stream.monitor.newest.time)
        if stream.seat:
            sheet, column = stream.seat
            self._add(
                "SLOTS", sheet.key, (sheet.width, bytes([column]), stream.slot, VACANT if new_seat else slot)
            )
            self._untidy.add(sheet)
        if new_seat:
            sheet, column = new_seat
            self._add("SET", sheet.key, (bytes(sheet.slot_bytes), "NX"))
            self._add("SETRANGE", sheet.key, (column * SLOT.size, slot))
            self._add("HSET", stream.key, (b"seat", new_seat.to_bytes()))
            # Sheets fill at different moments, so that a fleet's saves are spread over its scrapes.
            stream.seat, stream.room = new_seat, zlib.crc32(sheet.key) % RECORDS_A_SAVE * RECORD_BYTES
        self._plan_indexes(stream)
        for command, operands in fields.save(stream, self._id.hex()):
            self._add(command, stream.key, operands)
        self._plan_events(stream)
        self._plan_receipts((stream,))
        stream.version, stream.slot = self._id.hex(), slot

    def _remove(self, stream: Stream) -> None:
        self._units.append((stream,))
        self._add("VERSION", stream.key, (stream.version,))
        if stream.seat:
            sheet, column = stream.seat
            self._add("SLOTS", sheet.key, (sheet.width, bytes([column]), stream.slot, VACANT))
            self._untidy.add(sheet)
        self._add("UNLINK", stream.key, ())
        for index in stream.shard.indexes:
            self._add("ZREM", index, (stream.name,))

    def _plan_indexes(self, stream: Stream) -> None:
        shard = stream.shard
        if not stream.version:
            for index in (shard.names, shard.changed):
                self._add("ZADD", index, (0, stream.name))
        if any(event.type == "detected" for event in stream.ledger.events):
            stream.changed_at = time.time()
            self._add("ZADD", shard.changed, (-stream.changed_at, stream.name))
        if drop := stream.monitor.dropping(time.time()):
            self._add("ZADD", shard.dropping, (drop.at, stream.name))
        # A timer that fires early is just set again, so a busy stream need not move it on every write.
        due = stream.monitor.due()
        if due < stream.timer or stream.reset_timer:
            stream.timer, stream.reset_timer = due, False
            if due == math.inf:
                self._add("ZREM", shard.timers, (stream.name,))
            else:
                self._add("ZADD", shard.timers, (due, stream.name))

    def _plan_events(self, stream: Stream) -> None:
        if events := stream.ledger.events:
            self.events[len(self._units)], stream.ledger.events = events, []
        for backfill, run in groupby(events, lambda event: event.backfill):
            places = self._place(stream.key), self._place(stream.shard.backfilled)
            pairs = [part for event in run for part in (event_field(event.seq), event.text)]
            self._operands += (*places, int(backfill), *pairs)
            self._plan.append((len(self._units), "EVENTS", self._place(stream.shard.log), 3 + len(pairs)))

    def _plan_receipts(self, streams: Sequence[Stream]) -> None:
        by_key: dict[bytes, list[Argument]] = {}
        for stream in streams:
            while stream.receipts:
                key, receipt = stream.receipts.popitem()
                by_key.setdefault(stream.shard.receipts(key), []).extend((stream.name, receipt))
        for key, pairs in by_key.items():
            self._add("HSET", key, pairs)
            self._add("EXPIRE", key, (limits.RECEIPT_SECONDS,))

    def _add(self, command: str, key: bytes, operands: Sequence[Argument]) -> None:
        unit, place = len(self._units), self._place(key)
        self._operands += operands
        for start in range(0, len(operands) or 1, _UNPACKED):
            self._plan.append((unit, command, place, min(len(operands) - start, _UNPACKED)))

    def _place(self, key: bytes) -> int:
        """In KEYS, where the marker and the fence come first."""
        return self._places.setdefault(key, len(self._places) + 3)


def _new_seats(streams: Sequence[Stream]) -> dict[str, Seat]:
    """For the streams that have none, and those that would be better off together."""
    by_shard: dict[int, list[Stream]] = {}
    for stream in streams:
        if not stream.expired and (stream.seat is None or 2 * stream.seat.sheet.width < MOST_STREAMS):
            by_shard.setdefault(stream.shard.number, []).append(stream)
    seats: dict[str, Seat] = {}
    for scattered in by_shard.values():
        widest = max([one.seat.sheet.width if one.seat else 0 for one in scattered])
        together = len(scattered) >= max(_WORTH_MOVING, 2 * widest)
        moving = scattered if together else [one for one in scattered if one.seat is None]
        sheets = math.ceil(len(moving) / MOST_STREAMS)
        for number in range(sheets):
            members = moving[number * len(moving) // sheets : (number + 1) * len(moving) // sheets]
            sheet = Sheet.new(members[0].shard, len(members))
            seats |= {stream.name: Seat(sheet, column) for column, stream in enumerate(members)}
    return seats
