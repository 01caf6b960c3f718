"""One attempt at the waiting actions of several streams: load, apply, commit."""

import asyncio
import os
import time
from dataclasses import dataclass, field
from typing import Any

from service.contract.problems import BadInput, Problem, no_such_stream
from service.store.commit import Commit
from service.store.store import Loaded, Store
from service.store.stream import Stream
from service.worker import metrics
from streaming_core.errors import InputError

from .actions import Action, SettingsChanged
from .cache import Cache

# A long batch would lose for ever to another replica's quick writes, so then it claims the stream.
_CONFLICTS_BEFORE_CLAIM = 3


@dataclass(slots=True)
class Job:
    """A caller's actions, one for each stream. The result of one that was refused is the exception."""

    left: int
    done: asyncio.Future[None]
    results: dict[str, Any] = field(default_factory=dict)


@dataclass(slots=True)
class Work:
    """The actions that wait for one stream, in order of arrival."""

    name: str
    actions: list[tuple[Action, Job]]
    size: int
    since: float
    reload: bool = False  # do not trust the cache
    conflicts: int = 0
    seconds: float = 0.0  # of the attempt that last conflicted
    results: list[Any] = field(default_factory=list)

    def finish(self) -> None:
        for (_, job), result in zip(self.actions, self.results, strict=True):
            job.results[self.name] = result
            job.left -= 1
            if not job.left and not job.done.done():
                job.done.set_result(None)

    def fail(self, error: Exception) -> None:
        self.results = [error] * len(self.actions)
        self.finish()


class Round:
    def __init__(self, store: Store, cache: Cache, works: list[Work]) -> None:
        self.store = store
        self.cache = cache
        self.works = works
        self.again: dict[str, Work] = {}  # those to try in a later round
        self._claimant = ""
        self._cached = {work.name: cache.get(work.name) for work in works}
        self._checked: dict[str, Stream | None] = {}
        self._loaded = Loaded({}, {}, {})

    async def run(self, heavy: bool) -> None:
        """Gives results to every work that is not in `again`."""
        started = time.monotonic()
        await self._load(heavy)
        commit = await asyncio.to_thread(self._apply) if heavy else self._apply()
        if commit is None:
            return
        conflicted = {stream.name for stream in await self.store.commit(commit)}
        metrics.commits.inc()
        for stream in commit.streams:
            if stream.name not in conflicted:
                self.cache.put(stream)
        for events in commit.events.values():
            for event in events:
                metrics.events.labels(event.type).inc()
        if conflicted:
            metrics.conflicts.inc(len(conflicted))
            for work in self.works:
                if work.name in conflicted:
                    self.cache.drop(work.name)
                    work.conflicts, work.seconds = work.conflicts + 1, time.monotonic() - started
                    self.again[work.name] = work

    async def _load(self, heavy: bool) -> None:
        for work in self.works:
            cached = self._cached[work.name]
            if cached is None or cached.shared or work.reload:
                self._checked[work.name] = cached
        if not self._checked:
            return
        works = [work for work in self.works if work.name in self._checked]
        if starved := [work for work in works if work.conflicts >= (1 if heavy else _CONFLICTS_BEFORE_CLAIM)]:
            self._claimant = os.urandom(8).hex()
            # Long enough to do the work again, and no longer, in case this process dies.
            seconds = 1 + 3 * max(work.seconds for work in starved)
            await self.store.claim([work.name for work in starved], self._claimant, seconds)
        keys = [(work.name, a.idempotency.key) for work in works for a, _ in work.actions if a.idempotency]
        self._loaded = await self.store.load(self._checked, keys)
        for work in works:
            stream, before = self._loaded.streams.get(work.name), self._checked[work.name]
            if isinstance(stream, Stream):
                # Where others write too, looking first is cheaper than conflicting.
                stream.shared = stream is not before and (before is not None or work.conflicts > 0)
                self.cache.put(stream)
            else:
                self.cache.drop(work.name)

    def _apply(self) -> Commit | None:
        changed = []
        for work in self.works:
            name = work.name
            current = name in self._checked
            stream = self._loaded.streams.get(name) if current else self._cached[name]
            claimant = self._loaded.claims.get(name)
            if isinstance(stream, Problem):
                work.results = [stream] * len(work.actions)
            elif claimant is not None and claimant != self._claimant:
                self.again[name] = work
            elif (stream := self._apply_to(stream, work)) and (stream.dirty or claimant):
                changed.append(stream)
            elif not current:  # with no commit, nothing has shown that the cached stream is current
                self.again[name] = work
        return Commit(changed) if changed else None

    def _apply_to(self, stream: Stream | None, work: Work) -> Stream | None:
        work.results = results = []
        for action, _ in work.actions:
            try:
                if stream is None or not (stream.version or stream.dirty):
                    if action.settings is None:
                        raise no_such_stream(work.name)
                    stream = Stream.new(work.name, action.settings)
                results.append(action.apply(stream, self._loaded.receipts))
            except InputError as error:
                results.append(BadInput(error, work.name))
            except (Problem, SettingsChanged) as refusal:
                results.append(refusal)
        return stream
