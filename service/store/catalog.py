"""Listing streams, by merging the shards' sorted sets."""

import asyncio
import heapq
from collections import deque
from collections.abc import AsyncGenerator

from .keys import SHARDS, Shard
from .link import Link

Listed = tuple[float, bytes]  # minus the time of the newest change (0 for none), and the name

_FIRST_FETCH, _LARGEST_FETCH = 64, 1024


class _Reader:
    """One shard's streams in order."""

    def __init__(self, link: Link, shard: Shard, start: bytes | None) -> None:
        self.link, self.shard, self.start = link, shard, start
        self.waiting: deque[Listed] = deque()
        self.rank = 0
        self.size = _FIRST_FETCH
        self.ended = False

    async def fetch(self) -> None:
        if self.start is None:
            reply = await self.link.call(
                "ZRANGE", self.shard.changed, self.rank, self.rank + self.size - 1, "WITHSCORES"
            )
            self.waiting += zip(map(float, reply[1::2]), reply[::2], strict=True)
        else:
            names = await self.link.call(
                "ZRANGE", self.shard.names, b"[" + self.start, "+", "BYLEX", "LIMIT", 0, self.size
            )
            if names:
                self.start = names[-1] + b"\0"
                scores = await self.link.call("ZMSCORE", self.shard.changed, *names)
                self.waiting += ((float(score or 0), name) for score, name in zip(scores, names, strict=True))
        self.rank += len(self.waiting)
        self.ended = len(self.waiting) < self.size
        self.size = min(4 * self.size, _LARGEST_FETCH)

    def order(self) -> Listed:
        return self.waiting[0] if self.start is None else (0.0, self.waiting[0][1])


async def scan(link: Link, start: bytes | None) -> AsyncGenerator[tuple[str, float | None], None]:
    """Names and times of newest change: by name from `start`, or with None the newest change first."""
    readers = [_Reader(link, shard, start) for shard in SHARDS]
    await asyncio.gather(*(reader.fetch() for reader in readers))
    heap = sorted((reader.order(), number) for number, reader in enumerate(readers) if reader.waiting)
    while heap:
        reader = readers[number := heap[0][1]]
        score, name = reader.waiting.popleft()
        yield name.decode(), -score or None
        if not reader.waiting and not reader.ended:
            await reader.fetch()
        if reader.waiting:
            heapq.heapreplace(heap, (reader.order(), number))
        else:
            heapq.heappop(heap)
