"""Streams in Redis: opening the store, loading, committing and deleting."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from service.contract.problems import Corrupt, no_such_stream
from service.worker import metrics

from .commit import Commit
from .keys import Shard, shard_of
from .link import Link, Script
from .log import Log
from .meta import open_meta
from .stream import Stream

_LOAD, _CLAIM, _DELETE, _POSTPONE = (Script(name) for name in ("load", "claim", "delete", "postpone"))


class Loaded(NamedTuple):
    streams: dict[str, Stream | Corrupt]  # those that exist
    receipts: dict[tuple[str, bytes], bytes]  # by stream and key
    claims: dict[str, str]  # the claimant of each stream that has one


class Store:
    def __init__(self, url: str, cluster: bool = False) -> None:
        self.link = Link(url, cluster)
        self.log = Log(self.link)
        self.epoch = b""  # tells this store from an earlier or another one; empty until it is opened
        self._idle_writers: list[bytes] = []

    async def open(self) -> None:
        """Check that Redis answers and holds our format. Safe to repeat."""
        self.epoch = await open_meta(self.link)

    def group_of(self, name: str) -> int:
        """Streams can be loaded and committed together if this is the same."""
        return shard_of(name).number if self.link.cluster else 0

    async def load(
        self, known: Mapping[str, Stream | None], receipts: Sequence[tuple[str, bytes]] = ()
    ) -> Loaded:
        """Load streams of one group. A known stream that is still current is returned as it is."""
        if not self.epoch:
            await self.open()
        keys = [stream.key if stream else shard_of(name).stream(name) for name, stream in known.items()]
        keys += [shard_of(name).receipts(key) for name, key in receipts]
        versions = [stream.version if stream else "" for stream in known.values()]
        arguments = [len(known), *versions, *(name for name, _ in receipts)]
        now, *replies = await self.link.run(_LOAD, keys, arguments)  # type: ignore[arg-type]
        found = zip(receipts, replies[len(known) :], strict=True)
        loaded = Loaded({}, {asked: receipt for asked, receipt in found if receipt}, {})
        for (name, stream), reply in zip(known.items(), replies, strict=False):
            if reply == 0:
                continue
            loaded.streams[name] = current = stream if stream and reply == 1 else _decode(name, reply)
            if isinstance(current, Stream) and current.version.startswith("claim "):
                _, claimant, until = current.version.split()
                if int(until) > now:
                    loaded.claims[name] = claimant
        return loaded

    async def get(self, name: str) -> Stream:
        """A private copy of a stream as it is now."""
        stream = (await self.load({name: None})).streams.get(name) or no_such_stream(name)
        if isinstance(stream, Exception):
            raise stream
        return stream

    async def claim(self, names: Sequence[str], claimant: str, seconds: float) -> None:
        keys = [shard_of(name).stream(name) for name in names]
        await self.link.run(_CLAIM, keys, [claimant, round(1000 * seconds)])

    async def commit(self, commit: Commit) -> list[Stream]:
        """Returns the streams that conflicted, and so were not written."""
        # A writer's marker remembers only its last commit, so one whose fate is unknown retires the writer.
        writer = self._idle_writers.pop() if self._idle_writers else _fresh_id()
        conflicted = await commit.run(self.link, writer)
        self._idle_writers.append(writer)
        return conflicted

    async def delete(self, name: str) -> None:
        shard = shard_of(name)
        keys = [shard.marker(_fresh_id()), shard.stream(name), shard.names, shard.changed, shard.timers]
        if not await self.link.run(_DELETE, keys, [name]):
            raise no_such_stream(name)

    async def count(self) -> int:
        return sum(await self.link.everywhere(lambda shard: shard.names, "ZCARD"))

    async def due(self, group: Sequence[Shard], now: float, most: int) -> list[str]:
        """The streams whose timers have run out: at most `most` of each shard."""
        command = "ZRANGE", "-inf", repr(now), "BYSCORE", "LIMIT", 0, most
        replies = await self.link.each(group, lambda shard: shard.timers, *command)
        return [name.decode() for names in replies for name in names]

    async def postpone(self, name: str, until: float) -> None:
        shard = shard_of(name)
        await self.link.run(_POSTPONE, [shard.timers, shard.stream(name)], [name, until])


def _decode(name: str, fields: Any) -> Stream | Corrupt:
    try:
        return Stream.from_fields(name, fields)
    except Corrupt as problem:
        metrics.corrupt.inc()
        return problem


def _fresh_id() -> bytes:
    return os.urandom(8).hex().encode()
