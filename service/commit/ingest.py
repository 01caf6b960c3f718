"""The one way in for points and settings, whatever their source."""

import asyncio
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from service.contract.problems import BadInput, Corrupt, Problem, Unavailable
from service.contract.settings import DEFAULTS, StreamSettings
from service.detect.intake import Batch, Parcel, Sample
from service.detect.monitor import check_batch
from service.store.history import History
from service.store.store import Store
from service.store.stream import Stream
from service.worker import metrics
from service.worker.threads import Threads
from streaming_core.errors import InputError
from streaming_core.models import model_named

from .actions import Append, Configure, Idempotency, Outcome, SettingsChanged
from .cache import Cache
from .writer import Writer

# How a body is read can depend on the stream's model and time_unit.
Source = Sample | Callable[[StreamSettings], Parcel]

_STREAMS_A_LOAD = 250
_BATCH_OVERHEAD = 300  # setting up arrays takes as long as detecting on this many points
# A model of more than one mean cannot prune as well, or at all, and takes up to so many times longer a point.
_SLOWER = 100


class Ingest:
    def __init__(
        self,
        store: Store,
        cache: Cache,
        writer: Writer,
        threads: Threads,
        max_streams: int,
        choose: Callable[[str, StreamSettings], StreamSettings | None],
    ) -> None:
        self._store = store
        self._cache = cache
        self._writer = writer
        self._threads = threads
        self._max_streams = max_streams
        self._census = 0, -float("inf")  # the number of streams, and when it was taken
        # The settings of a stream that a point creates, from its name and what its source suggests.
        # None ignores the stream.
        self.choose = choose

    async def write(
        self,
        name: str,
        source: Source,
        *,
        backfill: bool = False,
        base: StreamSettings = DEFAULTS,
        idempotency: Idempotency | None = None,
        heavy: bool = False,
    ) -> Outcome:
        results = await self.write_many(
            {name: source}, backfill=backfill, base=lambda _: base, idempotency=idempotency, heavy=heavy
        )
        if isinstance(outcome := results[name], Problem):
            raise outcome
        return outcome

    async def write_many(
        self,
        sources: Mapping[str, Source],
        *,
        backfill: bool = False,
        base: Callable[[str], StreamSettings] = lambda name: DEFAULTS,
        idempotency: Idempotency | None = None,
        heavy: bool = False,
        lenient: bool = False,
    ) -> dict[str, Outcome | Problem]:
        """Check every stream's points, and only then store any. `heavy` sources are read in a thread.

        A corrupt or ignored stream has its Problem as its result. Any other refusal raises, unless `lenient`.
        """
        now, results, trust_cache = time.time(), dict[str, Outcome | Problem](), True
        while sources:
            streams, cached = await self._find(sources, trust_cache)
            arguments = sources, streams, base, now, backfill, idempotency
            if heavy or len(sources) - len(streams) > _STREAMS_A_LOAD:
                actions, refused = await self._threads.run(self._prepare, *arguments)
            else:
                actions, refused = self._prepare(*arguments)
            trust_cache = False
            if not cached.isdisjoint(refused):  # they may have been judged by settings that no longer hold
                continue
            if new := [name for name in actions if name not in streams]:
                for name in new[await self._room(len(new), whole=not lenient) :]:
                    refused[name] = self._full(name)
                    del actions[name]
            _raise_first(refused.values(), lenient)
            done = await self._writer.submit(actions)
            sources = {name: sources[name] for name in done if isinstance(done[name], SettingsChanged)}
            results |= refused | done
        await self._settle(results, lenient)
        return results

    async def rehearse(self, name: str, source: Source, heavy: bool) -> StreamSettings:
        """Check points as `write` would, and store nothing. Returns the settings that judged them."""
        streams, _ = await self._find([name], trust_cache=False)
        arguments = {name: source}, streams, lambda _: DEFAULTS, time.time(), False, None
        actions, refused = (
            await self._threads.run(self._prepare, *arguments) if heavy else self._prepare(*arguments)
        )
        if refused:
            raise refused[name]
        return actions[name].settings

    async def configure(self, name: str, settings: StreamSettings) -> bool:
        """Returns whether that created the stream."""
        streams, _ = await self._find([name], trust_cache=False)
        if not streams and not await self._room(1, whole=True):
            raise self._full(name)
        result = (await self._writer.submit({name: Configure(settings)}))[name]
        if isinstance(result, Exception):
            raise result
        return bool(result)

    async def delete(self, name: str) -> None:
        await self._store.delete(name)
        self._cache.drop(name)

    async def _find(
        self, names: Iterable[str], trust_cache: bool
    ) -> tuple[dict[str, Stream | Corrupt], set[str]]:
        """Those of the streams that exist, and which of them came from the cache."""
        streams: dict[str, Stream | Corrupt] = {}
        absent: dict[int, list[str]] = {}
        for name in names:
            if trust_cache and (stream := self._cache.get(name)):
                streams[name] = stream
            else:
                absent.setdefault(self._store.group_of(name), []).append(name)
        cached = set(streams)
        if absent:
            await asyncio.gather(*(self._load(group, streams) for group in absent.values()))
        return streams, cached

    async def _load(self, names: list[str], into: dict[str, Stream | Corrupt]) -> None:
        for start in range(0, len(names), _STREAMS_A_LOAD):
            part = dict.fromkeys(names[start : start + _STREAMS_A_LOAD])
            loaded = await self._store.load(part)
            into |= loaded.streams
            for name in part:
                stream = loaded.streams.get(name)
                if isinstance(stream, Stream) and name not in loaded.claims:
                    self._cache.put(stream)
                else:
                    self._cache.drop(name)

    def _prepare(
        self,
        sources: Mapping[str, Source],
        streams: Mapping[str, Stream | Corrupt],
        base: Callable[[str], StreamSettings],
        now: float,
        backfill: bool,
        idempotency: Idempotency | None,
    ) -> tuple[dict[str, Append], dict[str, Problem]]:
        actions, refused = {}, dict[str, Problem]()
        for name, source in sources.items():
            stream = streams.get(name)
            if isinstance(stream, Corrupt):
                refused[name] = stream
                continue
            settings = stream.monitor.settings if stream else self.choose(name, base(name))
            if settings is None:
                refused[name] = Ignored(name)
                continue
            try:
                parcel = source if isinstance(source, Sample) else source(settings)
                if stream:
                    parcel = stream.monitor.check(parcel, now)
                else:
                    parcel = parcel.batch(settings) if isinstance(parcel, Sample) else parcel
                    check_batch(settings, parcel, now)
            except InputError as error:
                refused[name] = BadInput(error, name)
                continue
            size = _work(parcel, settings) if isinstance(parcel, Batch) else 1
            actions[name] = Append(settings, size, idempotency, parcel, now, backfill)
        return actions, refused

    async def _room(self, wanted: int, whole: bool) -> int:
        """How many of so many new streams may be created. Replicas that ask at once can overshoot."""
        count, taken = self._census
        if count + wanted > self._max_streams or time.monotonic() > taken + 1:
            count, taken = await self._store.count(), time.monotonic()
        room = max(min(wanted, self._max_streams - count), 0)
        self._census = count + (0 if whole and room < wanted else room), taken
        return room

    def _full(self, name: str) -> Problem:
        detail = f"the limit of {self._max_streams:,} streams is reached; delete some, or raise --max-streams"
        return Problem(403, detail, stream=name)

    async def _settle(self, results: dict[str, Any], lenient: bool) -> None:
        accepted, problems = 0, []
        for name, outcome in results.items():
            if not isinstance(outcome, Outcome):
                problems.append(outcome)
            elif not outcome.repeated:
                accepted += outcome.accepted
                if outcome.missing or outcome.late or outcome.duplicate:
                    metrics.missing.inc(outcome.missing)
                    metrics.late.inc(outcome.late)
                    metrics.duplicate.inc(outcome.duplicate)
            elif outcome.last_seq > outcome.after_seq:
                history = History(self._store.link, await self._store.get(name))
                outcome.events = await history.events(outcome.after_seq + 1, outcome.last_seq + 1)
        metrics.points.inc(accepted)
        _raise_first(problems, lenient)


class Ignored(Problem):
    def __init__(self, name: str) -> None:
        super().__init__(403, "a rule of the config file ignores streams of this name", stream=name)


def _work(batch: Batch, settings: StreamSettings) -> int:
    quick = model_named(settings.model).one_mean and batch.points.values.shape[1] == 1
    return _BATCH_OVERHEAD + len(batch.points) * (1 if quick else _SLOWER)


def _raise_first(problems: Iterable[Problem], lenient: bool) -> None:
    for problem in problems:
        if isinstance(problem, Unavailable) or not (lenient or isinstance(problem, Corrupt | Ignored)):
            raise problem
