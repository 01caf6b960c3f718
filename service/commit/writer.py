"""Group commit. Actions that arrive while a commit is under way wait, and go together in the next."""

import asyncio
import logging
import random
import time
from collections.abc import Mapping
from typing import Any

from service.contract import limits
from service.contract.problems import Problem, Unavailable
from service.store.store import Store

from .actions import Action
from .cache import Cache
from .round import Job, Round, Work

logger = logging.getLogger("lastchange")

# While Redis syncs one round to disk, this process computes the other.
_ROUNDS_AT_ONCE = 2
# A round of these sizes holds the event loop for about 10 ms. More points than that go to a thread.
_STREAMS_A_ROUND = 250
_POINTS_A_ROUND = 16_000
_PATIENCE_SECONDS = 120


class Writer:
    def __init__(self, store: Store, cache: Cache) -> None:
        self._store = store
        self._lanes = [_Lane(store, cache) for _ in store.link.groups]
        self._waiting = 0

    async def submit(self, actions: Mapping[str, Action]) -> dict[str, Any]:
        """Each stream's result, or the exception that refused it, once all are committed."""
        if not actions:
            return {}
        if self._waiting + len(actions) > limits.WAITING_WRITES:
            raise Unavailable("too many writes are waiting; try again")
        job, now = Job(len(actions), asyncio.get_running_loop().create_future()), time.monotonic()
        for name, action in actions.items():
            self._lanes[self._store.group_of(name)].add(name, action, job, now)
        self._waiting += len(actions)
        try:
            await job.done
        finally:
            self._waiting -= len(actions)
        return job.results

    async def close(self) -> None:
        """Let the rounds that are under way finish."""
        while rounds := [task for lane in self._lanes for task in lane.tasks]:
            await asyncio.wait(rounds)


class _Lane:
    """The streams that can share a commit: all of them, or on a cluster one shard's."""

    def __init__(self, store: Store, cache: Cache) -> None:
        self._store = store
        self._cache = cache
        self._waiting: dict[str, Work] = {}
        self._busy: set[str] = set()  # a stream is in one round at a time
        self._rounds = 0
        self._scheduled = False
        self.tasks: set[asyncio.Task[None]] = set()

    def add(self, name: str, action: Action, job: Job, now: float) -> None:
        work = self._waiting.get(name)
        if work is None:
            work = self._waiting[name] = Work(name, [], 0, now)
        work.actions.append((action, job))
        work.size += action.size
        if action.idempotency:
            work.reload = True
        if not self._scheduled:  # after the other requests that have just been read
            self._scheduled = True
            asyncio.get_running_loop().call_soon(self._dispatch)

    def _dispatch(self) -> None:
        self._scheduled = False
        if self._rounds < _ROUNDS_AT_ONCE and (works := self._take()):
            heavy = works[0].size > _POINTS_A_ROUND
            self._rounds += not heavy
            task = asyncio.create_task(self._run(works, heavy))
            self.tasks.add(task)
            task.add_done_callback(self.tasks.discard)
            if self._waiting:  # once this round has been sent, or the two would compute and wait in step
                asyncio.get_running_loop().call_later(0.001, self._dispatch)

    def _take(self) -> list[Work]:
        works: list[Work] = []
        size = 0
        for work in self._waiting.values():
            if work.name not in self._busy:
                size += work.size
                if works and (size > _POINTS_A_ROUND or len(works) == _STREAMS_A_ROUND):
                    break
                works.append(work)
        for work in works:
            del self._waiting[work.name]
            self._busy.add(work.name)
        return works

    async def _run(self, works: list[Work], heavy: bool) -> None:
        attempt = Round(self._store, self._cache, works)
        try:
            await attempt.run(heavy)
        except Exception as error:
            self._fail(works, error)
        else:
            for work in works:
                if work.name not in attempt.again:
                    self._busy.discard(work.name)
                    work.finish()
            if attempt.again:
                contended = any(work.reload for work in attempt.again.values())
                pause = random.uniform(0.001, 0.01) if contended else 0
                asyncio.get_running_loop().call_later(pause, self._requeue, list(attempt.again.values()))
        self._rounds -= not heavy
        self._dispatch()

    def _requeue(self, works: list[Work]) -> None:
        front = {}
        for work in works:
            self._busy.discard(work.name)
            if time.monotonic() > work.since + _PATIENCE_SECONDS:
                work.fail(
                    Unavailable("other writers keep this stream busy; nothing was stored, so try again")
                )
                continue
            work.reload = True
            if later := self._waiting.pop(work.name, None):
                work.actions += later.actions
                work.size += later.size
            front[work.name] = work
        self._waiting = front | self._waiting
        self._dispatch()

    def _fail(self, works: list[Work], error: Exception) -> None:
        if not isinstance(error, Unavailable):
            logger.error("a write failed", exc_info=error)
            error = Problem(500, "the write failed; the server's log says why")
        for work in works:
            self._cache.drop(work.name)
            self._busy.discard(work.name)
            work.fail(error)
        if isinstance(error, Unavailable):  # rather than have each wait for a timeout of its own
            waiting, self._waiting = self._waiting, {}
            for work in waiting.values():
                work.fail(error)
