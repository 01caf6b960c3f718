"""One attempt at some tasks: load, apply, commit."""

import asyncio
import os
import time
from functools import partial

from service.store.commit import Commit
from service.store.loading import Loaded
from service.store.store import Store
from service.store.stream import Stream
from service.worker import metrics

from .cache import Cache
from .tasks import Streams, Task

# A long batch would lose for ever to another replica's quick writes, so then it claims the stream.
_CONFLICTS_BEFORE_CLAIM = 3
_LIGHT_POINTS = 5000  # on more, the kernel works in a thread while the event loop reads the next requests
_LIGHT_SAVES = 100  # more than these, as when a whole fleet changes at once, are encoded in a thread


class Round:
    """No other round of this process has any of its streams."""

    def __init__(self, store: Store, cache: Cache, tasks: list[Task], heavy: bool) -> None:
        self._store = store
        self._cache = cache
        self._tasks = tasks
        self._heavy = heavy
        self.names = (
            list({name: None for task in tasks for name in task.names}) if tasks[1:] else tasks[0].names
        )
        self._cached = cache.get(self.names)
        self._streams: Streams = dict(zip(self.names, self._cached, strict=True))
        self._checked: dict[str, Stream | None] = {}  # those that were looked up in Redis
        self._loaded = Loaded()
        self._claimant = ""

    async def run(self) -> list[Task]:
        """Reports to the callers what is done. Returns the rest, for a later round."""
        started = time.monotonic()
        await self._load()
        claimed = {name for name, claimant in self._loaded.claims.items() if claimant != self._claimant}
        parts = [task.split(claimed) for task in self._tasks]
        later, tasks = ([task for task in side if task] for side in zip(*parts, strict=True))
        if not tasks:
            return later
        for task in tasks:
            await task.prepare(self._store)
        apply = partial(tasks[0].apply, tasks, self._streams, self._loaded.receipts)
        heavy = self._heavy or any(task.is_heavy(self._streams) for task in tasks)
        if heavy or sum(task.points for task in tasks) > _LIGHT_POINTS:
            await asyncio.to_thread(apply)
        else:
            apply()

        found = [one for one in self._streams.values() if type(one) is Stream and one.name not in claimed]
        changed = [stream for stream in found if stream.dirty]
        # With no commit, nothing has shown that a cached stream is current.
        again = set[str]()
        if len(changed) < len(found):
            again = {one.name for one in found if not one.dirty and one.name not in self._checked}
        conflicted = await self._commit(changed, heavy) if changed else set()
        again |= conflicted
        for task in tasks:
            task.report(but=again)
            if (rest := task.split(again)[0] if again else None) and not conflicted.isdisjoint(rest.names):
                rest.conflicts, rest.seconds = rest.conflicts + 1, time.monotonic() - started
            later += [rest] if rest else []
            assert task.job
            task.job.finish(len(task.names) - len(rest.names if rest else ()))
        return later

    async def _load(self) -> None:
        distrusted = {name for task in self._tasks if task.reload for name in task.names}
        self._checked = checked = {
            name: stream
            for name, stream in zip(self.names, self._cached, strict=True)
            if stream is None or stream.shared or name in distrusted
        }
        if not checked:
            return
        limit = 1 if self._heavy else _CONFLICTS_BEFORE_CLAIM
        if starved := [task for task in self._tasks if task.conflicts >= limit]:
            self._claimant = os.urandom(8).hex()
            # Long enough to do the work again, and no longer, in case this process dies.
            seconds = 1 + 3 * max(task.seconds for task in starved)
            await self._store.claim(
                [name for task in starved for name in task.names], self._claimant, seconds
            )
        wanted = [receipt for task in self._tasks for receipt in task.receipts_wanted()]
        self._loaded = loaded = await self._store.load(checked, wanted)
        contested = {name for task in self._tasks if task.conflicts for name in task.names}
        for name, before in checked.items():
            stream = self._streams[name] = loaded.streams.get(name)
            if not isinstance(stream, Stream) or name in loaded.claims:
                self._cache.drop(name)
                continue
            # Where others write too, looking first is cheaper than conflicting.
            stream.shared = name in loaded.changed and (before is not None or name in contested)
            if stream is not before:
                self._cache.put(stream)

    async def _commit(self, streams: list[Stream], heavy: bool) -> set[str]:
        """Returns the streams that conflicted."""
        heavy = heavy or sum([stream.monitor.needs_saving for stream in streams]) > _LIGHT_SAVES
        commit = await asyncio.to_thread(Commit, streams) if heavy else Commit(streams)
        conflicted = {stream.name for stream in await self._store.commit(commit)}
        metrics.commits.inc()
        for stream in commit.saved:
            if stream.name not in conflicted:
                self._cache.put(stream)
        for events in commit.events.values():
            for event in events:
                metrics.events.labels(event.type).inc()
        if conflicted:
            metrics.conflicts.inc(len(conflicted))
            for name in conflicted:
                self._cache.drop(name)
        return conflicted
