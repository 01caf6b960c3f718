"""Following the logs under a lease, from where the job's last turn stopped."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable

from service.store.lease import Turn
from service.store.log import to_position

from . import cursors
from .feed import Feed
from .messages import Message, Selection

_BATCH = 2000  # some tens of milliseconds of work
_TICK_SECONDS = 0.5


async def follow(
    feed: Feed, turn: Turn, selection: Selection, handle: Callable[[list[Message]], Awaitable[None]]
) -> None:
    """Hand over the messages in batches, and an empty one when a tick passes with none, until shutdown.

    `handle` moves the turn's place. A place on a log that is never selected would fall off its end.
    """
    queue = asyncio.Queue[Message](_BATCH)

    async def fill(cursor: str) -> None:
        async with feed.subscribe(selection, cursor) as subscription:
            async for message in subscription:
                await queue.put(message)

    filling = asyncio.create_task(fill(turn.place or await _first_cursor(feed, turn)))
    try:
        while not filling.done():
            batch = []
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_TICK_SECONDS):
                    batch.append(await queue.get())
            await handle(batch + [queue.get_nowait() for _ in range(min(queue.qsize(), _BATCH - 1))])
        filling.result()
    finally:
        filling.cancel()


async def _first_cursor(feed: Feed, turn: Turn) -> str:
    """A new job begins where the logs were when this process started."""
    started = round(1000 * (turn.began - (time.monotonic() - feed.created)))
    await feed.store.open()
    newest = await feed.store.log.newest(1, upto=to_position(b"%d-0" % started))
    cursor = cursors.encode(feed.store.epoch, [entries[0].position if entries else 0 for entries in newest])
    turn.pass_to(cursor)
    return cursor
