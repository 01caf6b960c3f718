"""One receiver's way through the logs."""

import asyncio
import contextlib
import logging
from functools import partial

from service.feed.feed import Feed
from service.feed.following import follow
from service.feed.messages import TYPES, Message, Selection
from service.incidents.remarks import Remarks
from service.store.lease import Turn, lead
from service.store.receivers import Notes
from service.worker import metrics

from .change_alerts import ChangeAlerts
from .incident_alerts import IncidentAlerts
from .outlet import Outlet
from .receiver import Receiver
from .sending import Gone, Sender

logger = logging.getLogger("lastchange")


class Delivery:
    def __init__(self, receiver: Receiver, feed: Feed, remarks: Remarks, public_url: str) -> None:
        self._receiver = receiver
        self._feed = feed
        self._streams = Selection(receiver.stream)
        self._takes_events = set(receiver.types) != {"incident"}
        self._notes = Notes(feed.store.link, receiver.name)
        self._sender = Sender(receiver)
        outlet = Outlet(receiver, self._sender, self._notes, remarks, public_url)
        self._changes, self._incidents = ChangeAlerts(outlet), IncidentAlerts(outlet)
        self._gaps = metrics.delivery_gaps.labels(receiver.name)

    async def run(self) -> None:
        async with contextlib.aclosing(self._sender):
            await lead(self._notes.link, self._notes.job, self._deliver)

    async def _deliver(self, turn: Turn) -> None:
        await self._incidents.begin()
        try:
            await follow(self._feed, turn, Selection(types=TYPES), partial(self._handle, turn))
        except Gone:
            name = self._receiver.name
            logger.warning("receiver %s answered 410, so it gets nothing until a restart", name)
            await asyncio.Future()  # keeping the lease, so that no other process tries

    async def _handle(self, turn: Turn, messages: list[Message]) -> None:
        for message in messages:
            if message.type == "gap":
                self._gaps.inc()
                logger.warning("receiver %s: events left the log unsent", self._receiver.name)
            elif message.type == "incident" and self._receiver.wants("incident"):
                await self._incidents.hear(turn, message)
            elif message.stream and self._takes_events and self._streams.matches(message.stream):
                await self._changes.deal_with(turn, message)
                await self._incidents.send_due(turn)  # so that it does not wait for the whole batch
            turn.pass_to(message.cursor)
        await self._incidents.send_due(turn)
