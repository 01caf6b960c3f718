"""One run of commit.lua: the changes of several streams, and what became of each."""

import math
import os
import time
from collections.abc import Sequence

from service import limits

from .ledger import Recorded, event_field
from .link import Argument, Link, Script
from .log import to_position
from .stream import Stream

_COMMIT = Script("commit")
_UNPACKED = 4000  # Lua's unpack takes about 8,000 values


class Commit:
    """Making one empties the streams of their pending changes: if it then fails, they must be discarded."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        self.streams = streams
        self.events: dict[int, list[Recorded]] = {}  # by the stream's number, from 1
        self._id = os.urandom(8).hex().encode()
        self._keys = [stream.key for stream in streams]
        self._places: dict[bytes, int] = {}
        self._arguments: list[Argument] = [self._id, len(streams), limits.LOG_EVENTS]
        for number, stream in enumerate(streams, 1):
            commands = self._commands(number, stream)
            self._arguments += stream.version, stream.head(), len(commands)
            self._arguments += commands
            stream.dirty = False

    async def run(self, link: Link, writer: bytes) -> list[Stream]:
        """Returns the streams that someone else had changed. `writer` has no other commit under way."""
        marker = self.streams[0].shard.marker(writer)
        replies = await link.run(_COMMIT, [marker, *self._keys], self._arguments)
        for stream in self.streams:
            stream.version = self._id
        conflicted = []
        for number, ids in replies:
            if ids == 0:
                conflicted.append(self.streams[number - 1])
                self.events.pop(number, None)
            else:
                for event, entry in zip(self.events[number], ids, strict=True):
                    event.position = to_position(entry)
        return conflicted

    def _commands(self, number: int, stream: Stream) -> list[Argument]:
        commands: list[Argument] = []
        shard, ledger = stream.shard, stream.ledger
        written, removed = stream.flush()
        if written:
            self._add(commands, b"HSET", number + 1, written)
        if removed:
            self._add(commands, b"HDEL", number + 1, removed)
        if not stream.version:
            for index in (shard.names, shard.changed):
                self._add(commands, b"ZADD", self._place(index), (0, stream.name))
        if ledger.events:
            self.events[number], ledger.events = ledger.events, []
            pairs = [part for event in self.events[number] for part in (event_field(event.seq), event.text)]
            self._add(commands, b"EVENT", self._place(shard.log), pairs)
            if any(event.type == "detected" for event in self.events[number]):
                stream.changed_at = time.time()
                self._add(commands, b"ZADD", self._place(shard.changed), (-stream.changed_at, stream.name))
        # A timer that fires early is just set again, so a busy stream need not move it on every write.
        due = stream.monitor.due()
        if due < stream.timer or stream.reset_timer:
            stream.timer, stream.reset_timer = due, False
            if due == math.inf:
                self._add(commands, b"ZREM", self._place(shard.timers), (stream.name,))
            else:
                self._add(commands, b"ZADD", self._place(shard.timers), (due, stream.name))
        while stream.receipts:
            key, receipt = stream.receipts.popitem()
            place = self._place(shard.receipts(key))
            self._add(commands, b"HSET", place, (stream.name, receipt))
            self._add(commands, b"EXPIRE", place, (limits.RECEIPT_SECONDS,))
        return commands

    @staticmethod
    def _add(commands: list[Argument], name: bytes, place: int, arguments: Sequence[Argument]) -> None:
        for start in range(0, len(arguments), _UNPACKED):
            part = arguments[start : start + _UNPACKED]
            commands += len(part), name, place, *part

    def _place(self, key: bytes) -> int:
        if key not in self._places:
            self._keys.append(key)
            self._places[key] = len(self._keys) + 1  # Lua counts from 1, and the marker comes first
        return self._places[key]
