"""One receiver's way through the event log. Every worker stands by, and the one with the lease delivers."""

import asyncio
import contextlib
import logging
import time
from typing import Any
from urllib.parse import quote

import orjson

from service.contract.problems import Unavailable
from service.feed import cursors
from service.feed.feed import Feed
from service.feed.messages import Message, Selection
from service.store.integrations import Note, Progress
from service.store.log import to_position
from service.store.stream import Stream
from service.worker import metrics

from .receiver import Alert, Receiver
from .sending import Gone, Sender

logger = logging.getLogger("lastchange")

# After kill -9, alerts wait this long. It outlasts a call to a frozen Redis (4.5 s) and a pause.
_LEASE_SECONDS = 6
_RENEW_SECONDS = 1
_STANDBY_SECONDS = 0.5
_RELEASE_SECONDS = 1  # a shutdown waits for it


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
        async with contextlib.aclosing(self._sender):
            while True:
                with contextlib.suppress(Unavailable, _LeaseLost, TimeoutError):
                    await self._take_turn()
                await asyncio.sleep(_STANDBY_SECONDS)

    async def _take_turn(self) -> None:
        asked = asyncio.get_running_loop().time()
        if (turn := await self._progress.take()) is None:
            return
        self._cursor = turn.cursor or await self._first_cursor(turn.now)
        try:
            # Our clock for the lease starts before Redis's, so we stop before another process can begin.
            async with asyncio.timeout_at(asked + _LEASE_SECONDS) as lease:
                renewing = asyncio.create_task(self._renew(lease))
                try:
                    await self._follow()
                finally:
                    renewing.cancel()
        finally:
            with contextlib.suppress(Unavailable, TimeoutError):
                async with asyncio.timeout(_RELEASE_SECONDS):
                    await self._progress.release(self._cursor)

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
                kept = await self._save()
                if lease.expired():
                    return
                lease.reschedule(asked + _LEASE_SECONDS if kept else asked)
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
        except Gone:
            name = self._receiver.name
            logger.warning("receiver %s answered 410, so it gets nothing until a restart", name)
            await asyncio.Future()  # keeping the lease, so that no other process tries

    async def _deal_with(self, message: Message) -> None:
        event = orjson.loads(message.text)
        del event["cursor"]
        kind, stream, change, live = message.type, message.stream, event["change"], not event["backfill"]
        told: float | None = 0.0
        if change is not None and not (live and kind == "detected"):
            told = await self._progress.told(stream, change)
        if told is None:  # the change is history, or older than the receiver
            return
        if sent := live and self._receiver.wants(kind):
            rate = change is not None and await self._is_counter(stream)
            await self._sender.send(Alert(message.id, event, self._link_to(event), told, rate))
        note = None
        if live and kind == "detected":
            note = Note(stream, change, time.time() if sent else 0.0)
        elif kind in ("detected", "retracted", "final"):  # a stream that is created again reuses ids
            note = Note(stream, change, None)
        if (sent or note) and not await self._save(message.cursor, note):
            raise _LeaseLost

    async def _save(self, cursor: str = "", note: Note | None = None) -> bool:
        """Whether the lease is still ours."""
        async with self._saving:
            kept = await self._progress.save(cursor or self._cursor, note)
            self._cursor = cursor or self._cursor
        return kept

    async def _is_counter(self, name: str) -> bool:
        stream = (await self._feed.store.load({name: None})).streams.get(name)
        return isinstance(stream, Stream) and stream.monitor.settings.counter

    def _link_to(self, event: dict[str, Any]) -> str:
        if not self._public_url:
            return ""
        chart = f"{self._public_url.rstrip('/')}/#stream={quote(event['stream'], safe='')}"
        return chart if event["change"] is None else f"{chart}&at={event['time']:.0f}"
