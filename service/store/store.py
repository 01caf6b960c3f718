"""Streams in Redis: opening the store, loading, committing and deleting."""

import os
from collections.abc import Mapping, Sequence

from service.contract.problems import Newer, no_such_stream

from .commit import Commit
from .keys import Shard, shard_of
from .link import Link, Script
from .loading import Loaded, Loader
from .log import Log
from .meta import FORMAT, fence_of, open_meta, outgrown
from .sheet import CLAIMED, SLOT
from .stream import Stream
from .summaries import seat_in, seats_of

_CLAIM, _DELETE, _POSTPONE = (Script(name) for name in ("claim", "delete", "postpone"))


class Store:
    def __init__(self, url: str, cluster: bool = False) -> None:
        self.link = Link(url, cluster)
        self.log = Log(self.link)
        self.epoch = b""  # tells this store from an earlier or another one; empty until it is opened
        self._outgrown = False
        self._idle_writers: list[bytes] = []

    async def open(self) -> None:
        """Check that Redis answers and holds our format. Safe to repeat."""
        try:
            self.epoch, self._outgrown = await open_meta(self.link), False
        except Newer:
            self._outgrown = True
            raise

    def group_of(self, name: str) -> int:
        """Streams can be loaded and committed together if this is the same."""
        return shard_of(name).number if self.link.cluster else 0

    async def load(
        self, known: Mapping[str, Stream | None], receipts: Sequence[tuple[str, bytes]] = ()
    ) -> Loaded:
        """Load streams of one group. A known one may be updated in place, so no one else may be using it."""
        if not self.epoch or self._outgrown:
            await self.open()
        return await Loader(self.link, receipts).load(known)

    async def get(self, name: str) -> Stream:
        """A private copy of a stream as it is now, for reading."""
        stream = (await self.load({name: None})).streams.get(name) or no_such_stream(name)
        if isinstance(stream, Exception):
            raise stream
        stream.fold()
        return stream

    async def claim(self, names: Sequence[str], claimant: str, seconds: float) -> None:
        keys, places = list[bytes](), list[int]()
        for name, seat in zip(names, await seats_of(self.link, names), strict=True):
            key = shard_of(name).stream(name)
            keys += key, seat.sheet.key if seat else key
            places.append(seat.column * SLOT.size if seat else 0)
        await self.link.run(_CLAIM, keys, [claimant, round(1000 * seconds), CLAIMED, *places])

    async def commit(self, commit: Commit) -> list[Stream]:
        """Returns the streams that conflicted, and so were not written."""
        if self._outgrown:
            raise outgrown()
        # A writer's marker remembers only its last commit, so one whose fate is unknown retires the writer.
        writer = self._idle_writers.pop() if self._idle_writers else _fresh_id()
        conflicted = await commit.run(self.link, writer)
        self._idle_writers.append(writer)
        return conflicted

    async def delete(self, name: str) -> None:
        shard = shard_of(name)
        keys = [shard.marker(_fresh_id()), fence_of(self.link, shard), shard.stream(name)]
        keys += shard.names, shard.changed, shard.timers
        found = None if self._outgrown else await self.link.run(_DELETE, keys, [FORMAT, name, ""])
        while isinstance(found, bytes):  # its seat, since a script may touch only the keys that it is given
            seat = seat_in(name, found)
            place = (seat.column * SLOT.size, SLOT.size, seat.sheet.slot_bytes) if seat else ()
            sheets = [seat.sheet.key] if seat else []
            found = await self.link.run(_DELETE, keys + sheets, [FORMAT, name, found, *place])
        if found is None:
            raise outgrown()
        if not found:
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


def _fresh_id() -> bytes:
    return os.urandom(8).hex().encode()
