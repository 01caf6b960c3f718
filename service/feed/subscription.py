"""One subscriber's way through the logs: reading them itself while it is behind, then fed live."""

import asyncio
import math
from collections import deque
from collections.abc import AsyncIterator
from typing import Any, Protocol

import orjson

from service.contract.problems import Unavailable
from service.store.incidents import Incidents
from service.store.keys import LOGS
from service.store.log import Entry
from service.store.store import Store

from .messages import Message, Selection, event_message, gap, notice

# Past this, the subscriber goes back to the log. Messages are shared, so a queue costs 8 bytes an entry.
_QUEUED = 2000
_PAGE = 200
_RETRY_SECONDS = 0.5


class Live(Protocol):
    """How far the process's reader has come."""

    epoch: bytes
    positions: list[int]


class Subscription:
    def __init__(self, store: Store, live: Live, selection: Selection, start: list[int], lost: bool) -> None:
        self._log = store.log
        self._incidents = Incidents(store.link)
        self._live = live
        self._selection = selection
        self._lost = lost
        self._behind: list[int] | None = start  # where to go on after the queue; None while fed live
        self._queue: deque[Message] = deque()
        self._wake = asyncio.Event()
        self._ended = False
        self._messages = self._sifted()

    def offer(self, message: Message) -> None:
        """Called before the live positions move past the message."""
        if self._behind is not None:
            self._lost |= message.type == "gap"
        elif self._selection.wants(message):
            if len(self._queue) < _QUEUED or message.type == "gap":
                self._queue.append(message)
            else:
                self._behind = self._live.positions.copy()
            self._wake.set()

    def end(self) -> None:
        self._ended = True
        self._wake.set()

    def __aiter__(self) -> AsyncIterator[Message]:
        return self._messages

    async def _sifted(self) -> AsyncIterator[Message]:
        """Without repeated gaps, or incidents of other streams, which a message alone may not tell."""
        last = ""
        async for message in self._follow():
            if self._ended:
                return
            if message.type == "incident" and not await self._is_ours(orjson.loads(message.text)):
                continue
            if not message.type == last == "gap":
                yield message
            last = message.type

    async def _is_ours(self, incident: dict[str, Any]) -> bool:
        while not self._ended:
            try:
                return await self._incidents.involves(incident, self._selection.matches)
            except Unavailable:
                await asyncio.sleep(_RETRY_SECONDS)
        return False

    async def _follow(self) -> AsyncIterator[Message]:
        assert self._behind is not None
        yield notice("subscribed", self._live.epoch, self._behind)
        while not self._ended:
            if self._queue:
                yield self._queue.popleft()
            elif self._behind is not None:
                start, self._behind = self._behind, None
                async for message in self._catch_up(start, self._live.positions.copy()):
                    yield message
            else:
                self._wake.clear()
                await self._wake.wait()

    async def _catch_up(self, positions: list[int], ends: list[int]) -> AsyncIterator[Message]:
        epoch = self._live.epoch
        positions = [own if self._selection.reads(n) else ends[n] for n, own in enumerate(positions)]
        if self._lost:
            self._lost = False
            yield gap(epoch, positions)
        while (behind := [n for n, end in enumerate(ends) if positions[n] < end]) and not self._ended:
            try:
                pages = [await self._log.between(LOGS[n], positions[n], ends[n], _PAGE) for n in behind]
            except Unavailable:
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            for shard, page in zip(behind, pages, strict=True):
                if not page:  # all of it has been trimmed
                    positions[shard] = ends[shard]
                    yield gap(epoch, positions)
            for entry in _in_order(pages):
                if entry.previous != positions[entry.shard]:
                    positions[entry.shard] = entry.previous
                    yield gap(epoch, positions)
                positions[entry.shard] = entry.position
                if self._selection.wants(message := event_message(entry, epoch, positions)):
                    yield message


def _in_order(pages: list[list[Entry]]) -> list[Entry]:
    """Oldest first, as far as every page reaches."""
    entries = sorted(entry for page in pages for entry in page)
    reach = min((page[-1].position for page in pages if len(page) == _PAGE), default=math.inf)
    return [entry for entry in entries if entry.position <= reach]
