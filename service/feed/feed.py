"""A process's one reader of the logs, which hands each event to the subscribers that are up to date."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Sequence

from service.contract.problems import Unavailable
from service.store.keys import LOGS, Shard
from service.store.log import Entry
from service.store.store import Store

from . import cursors
from .messages import Message, Selection, event_message, gap
from .subscription import Subscription

_RETRY_SECONDS = 0.2
_OPENING_SECONDS = 5


class Feed:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.created = time.monotonic()
        self.epoch = b""
        self.positions = [0] * len(LOGS)
        self._started: set[int] = set()  # the shards whose position has been read
        self._subscriptions: set[Subscription] = set()
        self._closed = False

    def close(self) -> None:
        """End every subscription, for a shutdown."""
        self._closed = True
        for subscription in self._subscriptions:
            subscription.end()

    @contextlib.asynccontextmanager
    async def subscribe(
        self, selection: Selection, cursor: str | None = None, recent: int = 0
    ) -> AsyncIterator[Subscription]:
        """Events after the cursor; with none, from `recent` events before now."""
        newest = await self.store.log.newest(max(recent, 1))
        ends = [entries[0].position if entries else 0 for entries in newest]
        recents = [entries for log, entries in enumerate(newest) if selection.reads(log)]
        start, lost = await self._resume(cursor, ends) if cursor else (_rewind(ends, recents, recent), False)
        await self._reach(ends)
        if self._closed:
            raise Unavailable("this server is shutting down")
        subscription = Subscription(self.store, self, selection, start, lost)
        self._subscriptions.add(subscription)
        try:
            yield subscription
        finally:
            self._subscriptions.discard(subscription)

    async def watch_epoch(self) -> None:
        while True:
            with contextlib.suppress(Unavailable):
                await self.store.open()
                if self.epoch != self.store.epoch:  # Redis was emptied or replaced
                    self.epoch = self.store.epoch
                    self._send(gap(self.epoch, self.positions))
            await asyncio.sleep(1 if self.epoch else _RETRY_SECONDS)

    async def follow(self, group: Sequence[Shard]) -> None:
        entries: list[Entry] = []
        while True:
            try:
                if not entries:
                    await self._check_ends(group)
                entries = await self.store.log.wait(group, self.positions)
            except Unavailable:
                entries = []
                await asyncio.sleep(_RETRY_SECONDS)
            for entry in entries:
                if entry.previous != self.positions[entry.shard]:
                    self._jump(entry.shard, entry.previous)
                if self._subscriptions:
                    after = self.positions.copy()
                    after[entry.shard] = entry.position
                    self._send(event_message(entry, self.epoch, after))
                self.positions[entry.shard] = entry.position
                if len(entries) > 1 and len(self._subscriptions) > 100:
                    await asyncio.sleep(0)

    async def _resume(self, text: str, ends: list[int]) -> tuple[list[int], bool]:
        """Where to start, and whether it is already plain that events were lost."""
        cursor = cursors.decode(text)
        if cursor is None:
            return ends, True
        if cursor.epoch != self.store.epoch:
            await self.store.open()
        if cursor.epoch != self.store.epoch:
            return [0] * len(ends), True
        known = cursor.positions
        if len(known) < len(ends):  # positions are times, so the other shards start at the same moment
            earlier = await self.store.log.newest(1, upto=max(known.values()))
            known = {n: entries[0].position if entries else 0 for n, entries in enumerate(earlier)} | known
        start = [min(known[shard], end) for shard, end in enumerate(ends)]
        return start, start != list(known.values())

    async def _reach(self, ends: Sequence[int]) -> None:
        """A cursor from another replica may be a moment ahead of this one's reader."""
        deadline = time.monotonic() + _OPENING_SECONDS
        while not (
            self.epoch == self.store.epoch != b""
            and len(self._started) == len(ends)
            and all(position >= end for position, end in zip(self.positions, ends, strict=True))
        ):
            if time.monotonic() > deadline:
                raise Unavailable("this server is behind with the event log; try again")
            await asyncio.sleep(0.005)

    async def _check_ends(self, group: Sequence[Shard]) -> None:
        for shard, end in zip(group, await self.store.log.ends(group), strict=True):
            if shard.number not in self._started:
                self._started.add(shard.number)
                self.positions[shard.number] = end
            elif end < self.positions[shard.number]:  # a failover or a restore lost events that we have sent
                self._jump(shard.number, end)

    def _jump(self, shard: int, position: int) -> None:
        self.positions[shard] = position
        self._send(gap(self.epoch, self.positions))

    def _send(self, message: Message) -> None:
        for subscription in self._subscriptions:
            subscription.offer(message)


def _rewind(ends: list[int], newest: list[list[Entry]], count: int) -> list[int]:
    start = ends.copy()
    for entry in sorted((entry for entries in newest for entry in entries), reverse=True)[:count]:
        start[entry.shard] = entry.previous
    return start
