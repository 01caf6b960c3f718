"""One run of commit.lua: the changes of several streams, and what became of each."""

import math
import os
import time
from collections.abc import Sequence

import orjson

from service.contract import limits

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
        self._id = os.urandom(8).hex()
        self._keys = [stream.key for stream in streams]
        self._places: dict[bytes, int] = {}
        # The client takes microseconds over each argument, so all the small facts go in one.
        self._plan: list[tuple[int, str, int, int]] = []
        self._operands: list[Argument] = []
        heads = []
        for number, stream in enumerate(streams, 1):
            self._plan_commands(number, stream)
            heads.append(stream.head())
            stream.dirty = False
        plan = orjson.dumps([[stream.version for stream in streams], self._plan])
        self._arguments = [self._id, limits.LOG_EVENTS, plan, *heads, *self._operands]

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

    def _plan_commands(self, number: int, stream: Stream) -> None:
        shard, ledger = stream.shard, stream.ledger
        for command, operands in stream.flush():
            self._add(number, command, stream.key, operands)
        if not stream.version:
            for index in (shard.names, shard.changed):
                self._add(number, "ZADD", index, (0, stream.name))
        if ledger.events:
            self.events[number], ledger.events = ledger.events, []
            pairs = [part for event in self.events[number] for part in (event_field(event.seq), event.text)]
            self._add(number, "EVENT", shard.log, pairs)
            if any(event.type == "detected" for event in self.events[number]):
                stream.changed_at = time.time()
                self._add(number, "ZADD", shard.changed, (-stream.changed_at, stream.name))
        # A timer that fires early is just set again, so a busy stream need not move it on every write.
        due = stream.monitor.due()
        if due < stream.timer or stream.reset_timer:
            stream.timer, stream.reset_timer = due, False
            if due == math.inf:
                self._add(number, "ZREM", shard.timers, (stream.name,))
            else:
                self._add(number, "ZADD", shard.timers, (due, stream.name))
        while stream.receipts:
            key, receipt = stream.receipts.popitem()
            self._add(number, "HSET", shard.receipts(key), (stream.name, receipt))
            self._add(number, "EXPIRE", shard.receipts(key), (limits.RECEIPT_SECONDS,))

    def _add(self, number: int, command: str, key: bytes, operands: Sequence[Argument]) -> None:
        if key is not self._keys[number - 1] and key not in self._places:
            self._keys.append(key)
            self._places[key] = len(self._keys)
        place = self._places.get(key, number) + 1  # in KEYS, where the marker comes first
        self._operands += operands
        for start in range(0, len(operands), _UNPACKED):
            self._plan.append((number, command, place, min(len(operands) - start, _UNPACKED)))
