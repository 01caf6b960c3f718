"""Group commit. Tasks that arrive while a commit is under way wait, and go together in the next."""

import asyncio
import logging
import random
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from service.contract import limits
from service.contract.problems import Problem, Unavailable
from service.store.store import Store

from .actions import ACTION_EFFORT, Act, Action
from .cache import Cache
from .round import Round
from .tasks import Job, Task

logger = logging.getLogger("lastchange")

# While Redis syncs one round to disk, this process computes the other.
_ROUNDS_AT_ONCE = 2
# A round of this effort holds the event loop for about 20 ms. A stream that needs more goes to a thread.
_EFFORT_A_ROUND = 20_000
_PATIENCE_SECONDS = 120


class Writer:
    def __init__(self, store: Store, cache: Cache) -> None:
        self._store = store
        self._lanes = [_Lane(store, cache) for _ in store.link.groups]
        self._waiting = 0

    async def submit(self, tasks: Sequence[Task]) -> None:
        """Returns once each of their streams is committed or refused."""
        if not (count := sum(len(task.names) for task in tasks)):
            return
        if self._waiting + count > limits.WAITING_WRITES:
            raise Unavailable("too many writes are waiting; try again")
        job = Job(count, asyncio.get_running_loop().create_future())
        for task in tasks:
            task.job = job
            for lane, part in self._by_lane(task):
                for piece in _pieces(part):
                    lane.add(piece)
        self._waiting += count
        try:
            await job.done
        finally:
            self._waiting -= count

    async def act(self, names: Sequence[str], action: Action) -> dict[str, Any]:
        """For each stream the action's result, or the Problem that refused it."""
        task = Act(list(names), np.full(len(names), ACTION_EFFORT), action, {}, reload=True)
        await self.submit([task])
        return task.results

    async def close(self) -> None:
        """Let the rounds that are under way finish."""
        while rounds := [running for lane in self._lanes for running in lane.running]:
            await asyncio.wait(rounds)

    def _by_lane(self, task: Task) -> Iterator[tuple["_Lane", Task]]:
        groups = list(map(self._store.link.group_of, task.names)) if self._lanes[1:] else [0]
        distinct = set(groups)
        for group in distinct:
            yield (
                self._lanes[group],
                task.take(np.flatnonzero(np.equal(groups, group))) if len(distinct) > 1 else task,
            )


def _pieces(task: Task) -> Iterator[Task]:
    """Each fits a round, or is one stream."""
    if len(task.names) == 1 or task.efforts.sum() <= _EFFORT_A_ROUND:
        yield task
        return
    totals, first = task.efforts.cumsum(), 0
    while first < len(totals):
        most = totals[first] - task.efforts[first] + _EFFORT_A_ROUND
        end = max(int(totals.searchsorted(most, "right")), first + 1)
        yield task.take(np.arange(first, end))
        first = end


class _Lane:
    """The streams that can share a commit: all of them, or on a cluster one shard's."""

    def __init__(self, store: Store, cache: Cache) -> None:
        self._store = store
        self._cache = cache
        self._waiting: deque[Task] = deque()
        self._busy: set[str] = set()  # a stream is in one round at a time
        self._rounds = 0  # that hold the event loop
        self._scheduled = False
        self.running: set[asyncio.Task[None]] = set()

    def add(self, task: Task) -> None:
        self._waiting.append(task)
        if not self._scheduled:  # after the other requests that have just been read
            self._scheduled = True
            asyncio.get_running_loop().call_soon(self._dispatch)

    def _dispatch(self) -> None:
        self._scheduled = False
        if self._rounds >= _ROUNDS_AT_ONCE:
            return
        tasks, effort = self._take()
        if tasks:
            heavy = effort > _EFFORT_A_ROUND
            attempt, counted = (
                Round(self._store, self._cache, tasks, heavy),
                tasks[0].shares_rounds and not heavy,
            )
            self._busy.update(attempt.names)
            self._rounds += counted
            self.running.add(running := asyncio.create_task(self._run(attempt, tasks, counted)))
            running.add_done_callback(self.running.discard)
            if self._waiting:  # once this round has been sent, or the two would compute and wait in step
                asyncio.get_running_loop().call_later(0.001, self._dispatch)

    def _take(self) -> tuple[list[Task], int]:
        """The first tasks that can go together. No task overtakes another on any stream."""
        tasks, effort, passed, behind = list[Task](), 0, list[Task](), set[str]()
        while self._waiting:
            task = self._waiting.popleft()
            blocked, free = task.split(self._busy.intersection(task.names) | behind.intersection(task.names))
            if blocked:
                passed.append(blocked)
                behind.update(blocked.names)
            if not free:
                continue
            more = int(free.efforts.sum())
            if tasks and not (
                free.shares_rounds and tasks[0].shares_rounds and effort + more <= _EFFORT_A_ROUND
            ):
                passed.append(free)
                break
            tasks.append(free)
            effort += more
        self._waiting.extendleft(reversed(passed))
        return tasks, effort

    async def _run(self, attempt: Round, tasks: list[Task], counted: bool) -> None:
        try:
            later = await attempt.run()
        except Exception as error:
            later = []
            for name in attempt.names:
                self._cache.drop(name)
            self._fail(tasks, error)
        self._busy.difference_update(attempt.names)
        if later:
            self._busy.update(name for task in later for name in task.names)
            pause = random.uniform(0.001, 0.01) if any(task.reload for task in later) else 0
            asyncio.get_running_loop().call_later(pause, self._requeue, later)
        self._rounds -= counted
        self._dispatch()

    def _requeue(self, tasks: list[Task]) -> None:
        for task in reversed(tasks):
            self._busy.difference_update(task.names)
            if time.monotonic() > task.since + _PATIENCE_SECONDS:
                _refuse(
                    task, Unavailable("other writers keep this stream busy; nothing was stored, so try again")
                )
            else:
                task.reload = True
                self._waiting.appendleft(task)
        self._dispatch()

    def _fail(self, tasks: list[Task], error: Exception) -> None:
        if not isinstance(error, Problem):
            logger.error("a write failed", exc_info=error)
            error = Problem(500, "the write failed; the server's log says why")
        for task in tasks:
            _refuse(task, error)
        # Rather than have each wait for its own timeout.
        while self._waiting and isinstance(error, Unavailable):
            _refuse(self._waiting.popleft(), error)


def _refuse(task: Task, problem: Problem) -> None:
    assert task.job
    task.refuse(problem)
    task.job.finish(len(task.names))
