"""Changing any of a stream's settings, and adding history behind its newest point."""

import asyncio
import contextlib
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from service.contract.labels import Labels
from service.contract.patching import patched
from service.contract.problems import BadInput, NoSuchStream
from service.contract.settings import StreamSettings
from service.detect import pipeline
from service.detect.frame import Frame
from service.detect.intake import frames_of
from service.detect.profile import fixed_settings
from service.store.history import History
from service.store.store import Store
from service.store.stream import Stream
from service.worker.threads import Threads
from streaming_core.errors import InputError
from streaming_core.points import Points

from .actions import ACTION_EFFORT, Act, Action, Configure
from .appending import Written, append_to
from .draft import Draft, InThread, Rebuilt
from .receipts import Idempotency, Receipt
from .sources import Reader
from .writer import Writer

_CLAIM_AT_ONCE = 3  # as if it had lost so often: quick writers on other replicas would always be first


@dataclass
class _Rebuild(Action):
    """Its first `prepare` does nearly all the work, outside any round. A later one only catches up."""

    in_thread: InThread
    draft: Draft | None = field(default=None, init=False)

    async def prepare(self, store: Store, name: str) -> None:
        try:
            await store.read(name, self._prepare)
        except InputError as error:
            raise BadInput(error, name) from None

    def is_heavy(self, stream: Stream) -> bool:
        return True

    async def _prepare(self, history: History) -> None:
        draft, self.draft = self.draft, None
        if draft and draft.can_follow(history.stream) and not self.is_overtaken(history.stream):
            await draft.catch_up(history, self.in_thread)
        elif plan := await self.plan(history.stream):
            draft = Draft(history.stream, plan[0])
            await draft.catch_up(history, self.in_thread, plan[1])
        else:
            draft = None
        self.draft = draft

    async def plan(self, stream: Stream) -> tuple[StreamSettings, Points | None] | None:
        """The settings of the new analysis, and the points to merge. None if the old one will do."""
        raise NotImplementedError

    def is_overtaken(self, stream: Stream) -> bool:
        """Whether points that have come since the plan call for another."""
        return False

    def take_over(self, stream: Stream) -> Rebuilt | None:
        draft, self.draft = self.draft, None
        return draft.take_over(stream) if draft else None


@dataclass
class _Patch(_Rebuild):
    changes: Mapping[str, Any]
    guessed: bool

    def _settings(self, stream: Stream) -> StreamSettings:
        overruled = self.guessed and not stream.guessed  # a user has chosen since the guesser looked
        return patched(stream.monitor.settings, {} if overruled else self.changes)

    async def plan(self, stream: Stream) -> tuple[StreamSettings, None] | None:
        monitor, settings = stream.monitor, self._settings(stream)
        return (settings, None) if fixed_settings(monitor.settings, settings, monitor.channels) else None

    def apply(self, stream: Stream) -> tuple[StreamSettings, Rebuilt | None]:
        settings = self._settings(stream)
        guessed = stream.guessed and (self.guessed or "counter" not in self.changes)
        rebuilt = self.take_over(stream)
        Configure(settings).apply(stream)
        stream.guessed = guessed
        return settings, rebuilt


@dataclass
class _Merge(_Rebuild):
    reader: Reader
    labels: Labels
    backfill: bool
    idempotency: Idempotency | None
    earlier: Receipt | None = field(default=None, init=False)
    _older: int = field(default=0, init=False)
    _rest: Frame = field(init=False)

    async def prepare(self, store: Store, name: str) -> None:
        if self.idempotency:
            loaded = await store.load({name: None}, [(name, self.idempotency.key)])
            if isinstance(stream := loaded.streams.get(name), Stream):
                earlier = self.idempotency.recall(stream, loaded.receipts)
                if isinstance(earlier, Exception):
                    raise earlier
                self.earlier = earlier
        if not self.earlier:
            await super().prepare(store, name)

    async def plan(self, stream: Stream) -> tuple[StreamSettings, Points] | None:
        monitor = stream.monitor
        [frame] = frames_of({stream.name: await self.in_thread(self.reader, monitor.profile)})
        if len(frame.times) and (error := monitor.wrong_channels(frame.channels)):
            raise error
        points = monitor.newest.align(frame.points)
        self._older = 0 if frame.untimed else points.older_than(monitor.newest.time, monitor.newest.fine)
        self._rest = Frame.of(stream.name, points.take(slice(self._older, None)), not frame.untimed)
        self._rest.missing, self._rest.labels = frame.missing, {0: self.labels} if self.labels else {}
        return (monitor.settings, points.take(slice(self._older))) if self._older else None

    def is_overtaken(self, stream: Stream) -> bool:
        newest = stream.monitor.newest
        return newest.align(self._rest.points).older_than(newest.time, newest.fine) > 0

    def apply(self, stream: Stream) -> tuple[Written, Rebuilt | None]:
        written, rebuilt, merged, unplaced = Written(), None, 0, 0
        if self.earlier:
            written.repeated[stream.name] = self.earlier
            return written, None
        if self.draft:
            merged, unplaced = self.draft.merged, self.draft.unplaced
            rebuilt = self.take_over(stream) if merged else None
        numbers, events = append_to([stream], self._rest, time.time(), self.backfill)
        places = [pipeline.ACCEPTED, pipeline.LATE, pipeline.DUPLICATE]
        numbers[0, places] += merged, unplaced, self._older - merged - unplaced
        written.add(row := numbers[0].tolist(), 1)
        written.events = events
        if self.idempotency:
            self.idempotency.remember(stream, row, len(events.get(stream.name, ())))
        return written, rebuilt


class Rebuilds:
    def __init__(self, store: Store, writer: Writer, threads: Threads) -> None:
        self._store = store
        self._writer = writer
        self._threads = threads

    async def patch(
        self, name: str, changes: Mapping[str, Any], guessed: bool = False
    ) -> tuple[StreamSettings, Rebuilt | None]:
        """Returns the new settings. `guessed` says that no user chose them."""
        patch = _Patch(self._threads.run, changes, guessed)
        await patch.prepare(self._store, name)
        result: tuple[StreamSettings, Rebuilt | None] = await self._commit(name, patch)
        return result

    async def merge(
        self, name: str, reader: Reader, labels: Labels, backfill: bool, idempotency: Idempotency | None
    ) -> tuple[Written, Rebuilt | None] | None:
        """Write points of which some would be late. None, with nothing done, if an ordinary write will do."""
        merge = _Merge(self._threads.run, reader, labels, backfill, idempotency)
        with contextlib.suppress(NoSuchStream):
            await merge.prepare(self._store, name)
            if merge.draft or merge.earlier:
                result: tuple[Written, Rebuilt | None] = await self._commit(name, merge)
                return result
        return None

    async def _commit(self, name: str, action: _Rebuild) -> Any:
        # From here on the stream's writes wait for it, so it must not queue behind other large jobs.
        action.in_thread = asyncio.to_thread
        conflicts = _CLAIM_AT_ONCE if action.draft else 0
        task = Act([name], np.array([ACTION_EFFORT]), action, {}, reload=True, conflicts=conflicts)
        await self._writer.submit([task])
        if isinstance(result := task.results[name], Exception):
            raise result
        return result
