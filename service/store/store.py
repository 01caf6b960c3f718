"""Streams in Redis: opening the store, loading, committing and deleting."""

import contextlib
import os
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import TypeVar

from service.contract.problems import NoSuchStream
from service.detect.monitor import DROPPING_SECONDS

from .commit import Commit
from .history import History, Replaced
from .keys import Shard, shard_of
from .link import Link, Script
from .loading import Loaded, Loader
from .log import Log
from .meta import FORMAT, fence_of, open_meta, outgrown
from .sheet import CLAIMED, SLOT
from .stream import Stream
from .summaries import seat_in, seats_of

_CLAIM, _DELETE, _POSTPONE = (Script(name) for name in ("claim", "delete", "postpone"))

Result = TypeVar("Result")

_READS = 3  # of a stream that is replaced each time


class Store:
    def __init__(self, url: str, cluster: bool = False) -> None:
        self.link = Link(url, cluster)
        self.log = Log(self.link)
        self.epoch = b""  # tells this store from an earlier or another one; empty until it is opened
        self._idle_writers: list[bytes] = []

    async def open(self) -> None:
        """Check that Redis answers and holds our format. Safe to repeat."""
        self.epoch = await open_meta(self.link)

    async def load(
        self, known: Mapping[str, Stream | None], receipts: Sequence[tuple[str, bytes]] = ()
    ) -> Loaded:
        """Load streams of one group. A known one may be updated in place, so no one else may be using it."""
        if not self.epoch:
            await self.open()
        return await Loader(self.link, receipts).load(known)

    async def get(self, name: str) -> Stream:
        """A private copy of a stream as it is now, for reading."""
        stream = (await self.load({name: None})).streams.get(name) or NoSuchStream(name)
        if isinstance(stream, Exception):
            raise stream
        stream.fold()
        return stream

    async def read(self, name: str, reader: Callable[[History], Awaitable[Result]]) -> Result:
        """What the reader makes of a stream's past. If a rebuild comes in between, it starts again."""
        for _ in range(_READS - 1):
            with contextlib.suppress(Replaced):
                return await reader(History(self.link, await self.get(name)))
        return await reader(History(self.link, await self.get(name)))

    async def claim(self, names: Sequence[str], claimant: str, seconds: float) -> None:
        keys, places = list[bytes](), list[int]()
        for name, seat in zip(names, await seats_of(self.link, names), strict=True):
            key = shard_of(name).stream(name)
            keys += key, seat.sheet.key if seat else key
            places.append(seat.column * SLOT.size if seat else 0)
        await self.link.run(_CLAIM, keys, [claimant, round(1000 * seconds), CLAIMED, *places])

    async def commit(self, commit: Commit) -> list[Stream]:
        """Returns the streams that conflicted, and so were not written."""
        # A writer's marker remembers only its last commit, so one whose fate is unknown retires the writer.
        writer = self._idle_writers.pop() if self._idle_writers else _fresh_id()
        conflicted = await commit.run(self.link, writer)
        self._idle_writers.append(writer)
        return conflicted

    async def delete(self, name: str) -> None:
        shard = shard_of(name)
        keys = [shard.marker(_fresh_id()), fence_of(self.link, shard), shard.stream(name)]
        keys += shard.indexes
        found = await self.link.run(_DELETE, keys, [FORMAT, name, ""])
        while isinstance(found, bytes):  # its seat, since a script may touch only the keys that it is given
            seat = seat_in(name, found)
            place = (seat.column * SLOT.size, SLOT.size, seat.sheet.slot_bytes) if seat else ()
            sheets = [seat.sheet.key] if seat else []
            found = await self.link.run(_DELETE, keys + sheets, [FORMAT, name, found, *place])
        if found is None:
            raise outgrown()
        if not found:
            raise NoSuchStream(name)

    async def count(self) -> int:
        return sum(await self.link.everywhere(lambda shard: shard.names, "ZCARD"))

    async def dropping(self, most: int) -> tuple[int, list[str]]:
        """How many streams have dropped points lately, and the names of some."""
        since = time.time() - DROPPING_SECONDS
        counts = await self.link.everywhere(lambda shard: shard.dropping, "ZCOUNT", repr(since), "+inf")
        if not (most and any(counts)):
            return sum(counts), []
        command = "ZRANGE", repr(since), "+inf", "BYSCORE", "LIMIT", 0, most
        replies = await self.link.everywhere(lambda shard: shard.dropping, *command)
        return sum(counts), sorted(name.decode() for names in replies for name in names)[:most]

    async def due(self, group: Sequence[Shard], now: float, most: int) -> list[str]:
        """The streams whose timers have run out: at most `most` of each shard."""
        command = "ZRANGE", "-inf", repr(now), "BYSCORE", "LIMIT", 0, most
        replies = await self.link.each(group, lambda shard: shard.timers, *command)
        return [name.decode() for names in replies for name in names]

    async def postpone(self, name: str, until: float) -> None:
        shard = shard_of(name)
        await self.link.run(_POSTPONE, [shard.timers, shard.stream(name)], [name, until])


def _fresh_id() -> bytes:
    return os.urandom(8).hex().encode()
