"""Waking the streams whose held points are ripe, or that have gone silent or expired.

Every process does this. The commit's compare-and-set lets only one of them succeed.
"""

import asyncio
import contextlib
import time
from collections.abc import Sequence

from service.contract.problems import Problem, Unavailable
from service.store.keys import Shard
from service.store.store import Store

from .actions import Tick
from .cache import Cache
from .writer import Writer

_POLL_SECONDS = 0.2
_STREAMS_A_SHARD = 100
_RETRY_BROKEN_SECONDS = 60
_SWEEP_SECONDS = 5


async def run_timers(store: Store, writer: Writer, group: Sequence[Shard]) -> None:
    while True:
        pause = _POLL_SECONDS
        with contextlib.suppress(Unavailable):
            names = await store.due(group, time.time(), _STREAMS_A_SHARD)
            for name, result in (await writer.act(names, Tick())).items():
                if isinstance(result, Unavailable):
                    raise result
                if isinstance(result, Problem):
                    await store.postpone(name, time.time() + _RETRY_BROKEN_SECONDS)
            if len(names) >= _STREAMS_A_SHARD:
                pause = 0
        await asyncio.sleep(pause)


async def sweep(cache: Cache) -> None:
    while True:
        await asyncio.sleep(_SWEEP_SECONDS)
        cache.forget_expired(time.time())
