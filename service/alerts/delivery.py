"""One receiver's way through the event log."""

import asyncio
import contextlib
import logging
import time
from functools import partial
from typing import Any
from urllib.parse import quote

import orjson

from service.feed.feed import Feed
from service.feed.following import follow
from service.feed.messages import Message, Selection
from service.store.lease import Turn, lead
from service.store.receivers import Notes
from service.store.stream import Stream
from service.worker import metrics

from .receiver import Alert, Receiver
from .sending import Gone, Sender

logger = logging.getLogger("lastchange")


class Delivery:
    def __init__(self, receiver: Receiver, feed: Feed, public_url: str) -> None:
        self._receiver = receiver
        self._feed = feed
        self._public_url = public_url
        self._selection = Selection(receiver.stream)
        self._notes = Notes(feed.store.link, receiver.name)
        self._sender = Sender(receiver)
        self._gaps = metrics.delivery_gaps.labels(receiver.name)

    async def run(self) -> None:
        async with contextlib.aclosing(self._sender):
            await lead(self._feed.store.link, self._notes.job, self._deliver)

    async def _deliver(self, turn: Turn) -> None:
        try:
            await follow(self._feed, turn, Selection(), partial(self._handle, turn))
        except Gone:
            name = self._receiver.name
            logger.warning("receiver %s answered 410, so it gets nothing until a restart", name)
            await asyncio.Future()  # keeping the lease, so that no other process tries

    async def _handle(self, turn: Turn, messages: list[Message]) -> None:
        for message in messages:
            if message.type == "gap":
                self._gaps.inc()
                logger.warning("receiver %s: events left the log unsent", self._receiver.name)
            elif message.stream and self._selection.wants(message):
                await self._deal_with(turn, message)
            turn.pass_to(message.cursor)

    async def _deal_with(self, turn: Turn, message: Message) -> None:
        event = orjson.loads(message.text)
        del event["cursor"]
        kind, stream, change, live = message.type, message.stream, event["change"], not event["backfill"]
        told: float | None = 0.0
        if change is not None and not (live and kind == "detected"):
            told = await self._notes.told(stream, change)
        if told is None:  # the change is history, or older than the receiver
            return
        if sent := live and self._receiver.wants(kind):
            rate = change is not None and await self._is_counter(stream)
            await self._sender.send(Alert(message.id, event, self._link_to(event), told, rate))
        notes = []
        if live and kind == "detected":
            notes.append(self._notes.note_change(stream, change, time.time() if sent else 0.0))
        elif kind in ("detected", "retracted", "final"):  # a stream that is created again reuses ids
            notes.append(self._notes.note_change(stream, change, None))
        if sent or notes:
            await turn.save(message.cursor, notes)

    async def _is_counter(self, name: str) -> bool:
        stream = (await self._feed.store.load({name: None})).streams.get(name)
        return isinstance(stream, Stream) and stream.monitor.settings.counter

    def _link_to(self, event: dict[str, Any]) -> str:
        if not self._public_url:
            return ""
        chart = f"{self._public_url.rstrip('/')}/#stream={quote(event['stream'], safe='')}"
        return chart if event["change"] is None else f"{chart}&at={event['time']:.0f}"
