"""One subscriber's way through the logs: reading them itself while it is behind, then fed live."""

import asyncio
import math
from collections import deque
from collections.abc import AsyncIterator
from typing import Protocol

from service.contract.problems import Unavailable
from service.store.keys import SHARDS
from service.store.log import Entry, Log

from .messages import Message, Selection, event_message, gap, notice

# Past this, the subscriber goes back to the log. Messages are shared, so a queue costs 8 bytes an entry.
_QUEUED = 2000
_PAGE = 200


class Live(Protocol):
    """How far the process's reader has come."""

    epoch: bytes
    positions: list[int]


class Subscription:
    def __init__(self, log: Log, live: Live, selection: Selection, start: list[int], lost: bool) -> None:
        self._log = log
        self._live = live
        self._selection = selection
        self._lost = lost
        self._behind: list[int] | None = start  # where to go on after the queue; None while fed live
        self._queue: deque[Message] = deque()
        self._wake = asyncio.Event()
        self._ended = False
        self._messages = self._without_repeated_gaps()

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

    async def _without_repeated_gaps(self) -> AsyncIterator[Message]:
        last = ""
        async for message in self._follow():
            if self._ended:
                return
            if not message.type == last == "gap":
                yield message
            last = message.type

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
        if self._lost:
            self._lost = False
            yield gap(epoch, positions)
        while (behind := [n for n, end in enumerate(ends) if positions[n] < end]) and not self._ended:
            try:
                pages = [await self._log.between(SHARDS[n], positions[n], ends[n], _PAGE) for n in behind]
            except Unavailable:
                await asyncio.sleep(0.5)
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
