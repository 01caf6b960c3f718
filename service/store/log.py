"""Reading the shards' event logs. A position is an entry's id as one integer; 0 is before the first."""

import asyncio
from collections.abc import Sequence
from typing import Any, NamedTuple

from .keys import INCIDENTS, LOGS, Shard
from .link import Link

_PAGE = 500
_SEQUENCE_BITS = 20
_WAIT_MILLISECONDS = 1000


class Entry(NamedTuple):
    position: int
    shard: int
    previous: int
    text: bytes


def to_position(entry_id: bytes) -> int:
    milliseconds, sequence = entry_id.split(b"-")
    return int(milliseconds) << _SEQUENCE_BITS | int(sequence)


def time_of(position: int) -> float:
    """When an entry was added, by Redis's clock."""
    return (position >> _SEQUENCE_BITS) / 1000


def _to_id(position: int) -> bytes:
    return b"%d-%d" % divmod(position, 1 << _SEQUENCE_BITS)


def _entries(shard: Shard, replies: Sequence[Any]) -> list[Entry]:
    # From a script the fields are a flat list; from the client, a dictionary.
    pairs = ((id, fields[1::2] if isinstance(fields, list) else fields.values()) for id, fields in replies)
    return [
        Entry(to_position(id), shard.number, to_position(previous), text) for id, (previous, text) in pairs
    ]


class Log:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.groups = [*link.groups, (INCIDENTS,)]  # the logs that can be read together

    async def newest(self, count: int, upto: int | None = None) -> list[list[Entry]]:
        """Of every log, newest first."""
        end = b"+" if upto is None else _to_id(upto)
        command = "XREVRANGE", end, "-", "COUNT", count
        asked = (self._link.each(group, lambda shard: shard.log, *command) for group in self.groups)
        replies = [reply for group in await asyncio.gather(*asked) for reply in group]
        return [_entries(shard, reply) for shard, reply in zip(LOGS, replies, strict=True)]

    async def ends(self, group: Sequence[Shard]) -> list[int]:
        replies = await self._link.each(group, lambda shard: shard.log, "XREVRANGE", "+", "-", "COUNT", 1)
        return [to_position(reply[0][0]) if reply else 0 for reply in replies]

    async def between(self, shard: Shard, after: int, upto: int, most: int) -> list[Entry]:
        reply = await self._link.call("XRANGE", shard.log, b"(" + _to_id(after), _to_id(upto), "COUNT", most)
        return _entries(shard, reply)

    async def wait(self, group: Sequence[Shard], positions: Sequence[int]) -> list[Entry]:
        """The next entries of a group of shards, or none if a second passes."""
        logs = {shard.log: shard for shard in group}
        ids = [_to_id(positions[shard.number]) for shard in group]
        reply = await self._link.call(
            "XREAD", "COUNT", _PAGE, "BLOCK", _WAIT_MILLISECONDS, "STREAMS", *logs, *ids
        )
        return sorted(entry for log, entries in reply or () for entry in _entries(logs[log], entries))
