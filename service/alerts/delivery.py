"""One receiver's way through the event log. Every worker stands by, and the one with the lease delivers."""

import asyncio
import contextlib
import logging
import time
from typing import Any
from urllib.parse import quote

import orjson

from service import metrics
from service.feed import cursors
from service.feed.feed import Feed
from service.feed.messages import Message, Selection
from service.problems import Unavailable
from service.store.integrations import Note, Progress
from service.store.log import to_position

from .receiver import Alert, Receiver
from .sending import Gone, Sender

logger = logging.getLogger("lastchange")

# After kill -9, alerts wait this long. It outlasts a call to a frozen Redis (4.5 s) and a pause.
_LEASE_SECONDS = 6
_RENEW_SECONDS = 1
_STANDBY_SECONDS = 0.5
_LATER_NEWS = ("moved", "retracted", "final")


class _LeaseLost(Exception):
    pass


class Delivery:
    def __init__(self, receiver: Receiver, feed: Feed, public_url: str) -> None:
        self._receiver = receiver
        self._feed = feed
        self._public_url = public_url
        self._selection = Selection(receiver.stream)
        self._progress = Progress(feed.store.link, receiver.name, _LEASE_SECONDS)
        self._sender = Sender(receiver)
        self._gaps = metrics.delivery_gaps.labels(receiver.name)
        self._started = time.monotonic()
        self._cursor = ""  # everything up to it has been dealt with
        self._saving = asyncio.Lock()  # so that an older cursor cannot overtake a newer one

    async def run(self) -> None:
        try:
            while True:
                try:
                    await self._take_turn()
                except* (Unavailable, _LeaseLost, TimeoutError):
                    pass
                await asyncio.sleep(_STANDBY_SECONDS)
        finally:
            with contextlib.suppress(Unavailable, TimeoutError):
                await asyncio.wait_for(self._progress.release(self._cursor), 1)
            await self._sender.close()

    async def _take_turn(self) -> None:
        self._cursor, asked = "", asyncio.get_running_loop().time()
        if (turn := await self._progress.take()) is None:
            return
        # Our clock for the lease starts before Redis's, so we stop before another process can begin.
        async with asyncio.timeout_at(asked + _LEASE_SECONDS) as lease:
            self._cursor = turn.cursor or await self._first_cursor(turn.now)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._renew(lease))
                tasks.create_task(self._follow())

    async def _first_cursor(self, now: int) -> str:
        """A new receiver begins where the log was when this process started."""
        store, started = self._feed.store, now - round(1000 * (time.monotonic() - self._started))
        await store.open()
        newest = await store.log.newest(1, upto=to_position(b"%d-0" % started))
        return cursors.encode(store.epoch, [entries[0].position if entries else 0 for entries in newest])

    async def _renew(self, lease: asyncio.Timeout) -> None:
        while True:
            asked = asyncio.get_running_loop().time()
            with contextlib.suppress(Unavailable):
                await self._save()
                if not lease.expired():
                    lease.reschedule(asked + _LEASE_SECONDS)
            await asyncio.sleep(_RENEW_SECONDS)

    async def _follow(self) -> None:
        try:
            # To all streams, or the cursor of a receiver that is seldom alerted would fall off the log.
            async with self._feed.subscribe(Selection(), self._cursor) as subscription:
                async for message in subscription:
                    if message.type == "gap":
                        self._gaps.inc()
                        logger.warning("receiver %s: events left the log unsent", self._receiver.name)
                    elif message.stream and self._selection.wants(message):
                        await self._deal_with(message)
                    self._cursor = message.cursor
        except Gone:  # the lease is kept, so that no other process tries
            logger.warning(
                "receiver %s answered 410, so it gets nothing until a restart", self._receiver.name
            )

    async def _deal_with(self, message: Message) -> None:
        event, told = orjson.loads(message.text), 0.0
        del event["cursor"]
        stream, change = message.stream, event["change"]
        if message.type in _LATER_NEWS:
            if (known := await self._progress.told(stream, change)) is None:
                return  # of a change that was history, or older than the receiver
            told = known
        if sent := self._receiver.wants(message.type) and not event["backfill"]:
            await self._sender.send(Alert(message.id, event, self._link_to(event), told))
        note = None
        if message.type == "detected" and not event["backfill"]:
            note = Note(stream, change, time.time() if sent else 0.0)
        # A stream that is created again reuses ids, so a detection in history must wipe any old note.
        elif message.type in ("detected", "retracted", "final"):
            note = Note(stream, change, None)
        if sent or note:
            await self._save(message.cursor, note)

    async def _save(self, cursor: str = "", note: Note | None = None) -> None:
        async with self._saving:
            if not await self._progress.save(cursor or self._cursor, note):
                raise _LeaseLost
            self._cursor = cursor or self._cursor

    def _link_to(self, event: dict[str, Any]) -> str:
        if not self._public_url:
            return ""
        chart = f"{self._public_url.rstrip('/')}/#stream={quote(event['stream'], safe='')}"
        return chart if event["change"] is None else f"{chart}&at={event['time']:.0f}"
