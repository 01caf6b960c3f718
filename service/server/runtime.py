"""The parts of one worker, wired together: parse -> detect -> commit -> feed -> subscribers."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Coroutine
from functools import partial
from typing import Any

from service.alerts.delivery import Delivery
from service.commit.cache import Cache
from service.commit.fleets import Fleets
from service.commit.ingest import Ingest
from service.commit.kinds import Kinds
from service.commit.rebuilding import Rebuilds
from service.commit.timers import run_timers, sweep
from service.commit.writer import Writer
from service.feed.feed import Feed
from service.incidents.keeper import keep_incidents
from service.incidents.remarks import Remarks
from service.promql.poller import poll
from service.server import demo
from service.server.config import Rules
from service.server.options import ServerOptions
from service.store.incidents import Incidents
from service.store.lease import lead
from service.store.store import Store
from service.worker.threads import Threads

logger = logging.getLogger("lastchange")


class Runtime:
    def __init__(self, options: ServerOptions) -> None:
        self.options = options
        self.store = Store(options.redis, options.cluster)
        self.threads = Threads(2)
        self.partitions = Threads(2)  # apart, so that long partitions cannot starve writes and reads
        self._cache = cache = Cache(options.cache_mb * 2**20)
        self.writer = Writer(self.store, cache)
        rules = Rules(options.config.rules)
        self.ingest = Ingest(self.store, cache, self.writer, self.threads, options.max_streams, rules.choose)
        self.rebuilds = Rebuilds(self.store, self.writer, self.partitions)
        self.fleets = Fleets(self.ingest, Kinds(self.store, self.rebuilds, rules.choose))
        self.feed = Feed(self.store)
        self.incidents = Incidents(self.store.link)
        self.remarks = Remarks(self.store.link)
        self.body_bytes = 0  # of the requests under way
        self.subscribers = 0
        self._tasks: list[asyncio.Task[None]] = []

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self.spawn(self.feed.watch_epoch())
        for logs in self.store.log.groups:
            self.spawn(self.feed.follow(logs))
        for group in self.store.link.groups:
            self.spawn(run_timers(self.store, self.writer, group))
        self.spawn(sweep(self._cache))
        self.spawn(keep_incidents(self.feed, self.remarks, self.options.config.grouping))
        for receiver in self.options.config.receivers:
            self.spawn(Delivery(receiver, self.feed, self.remarks, self.options.config.public_url).run())
        for query in self.options.config.queries:
            self.spawn(poll(query, self.store.link, self.fleets, self.threads))
        if self.options.demo:
            feed_shop = partial(demo.run, self.store.link, self.fleets, self.remarks)
            self.spawn(lead(self.store.link, "demo", feed_shop))
        try:
            yield
        finally:
            # More than once if need be: on Python 3.11 the Redis client can swallow a cancellation.
            while running := [task for task in self._tasks if task.cancel()]:
                await asyncio.wait(running, timeout=1)
            await self.writer.close()
            self.threads.close()
            self.partitions.close()
            await self.store.link.close()

    def spawn(self, coroutine: Coroutine[Any, Any, None]) -> None:
        """Run something in the background until shutdown."""
        self._tasks.append(task := asyncio.create_task(coroutine))
        task.add_done_callback(_report)

    @property
    def healthy(self) -> bool:
        """False once a background task has crashed, which only a restart mends."""
        return not any(task.done() and not task.cancelled() and task.exception() for task in self._tasks)


def _report(task: asyncio.Task[None]) -> None:
    if not task.cancelled() and (error := task.exception()):
        logger.error("a background task crashed", exc_info=error)
