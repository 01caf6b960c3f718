"""The one way in for points and settings, whatever their source."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import NamedTuple

from service.contract.problems import BadInput, Corrupt, Problem, Unavailable
from service.contract.settings import StreamSettings
from service.detect.frame import Frame
from service.detect.monitor import Reason
from service.detect.pipeline import RELEASE_EFFORT
from service.detect.profile import Profile, profile_of
from service.store.history import History
from service.store.store import Store
from service.store.stream import Stream
from service.worker import metrics
from service.worker.threads import Threads
from service.worker.throttle import Throttle
from streaming_core.arrays import I64

from .actions import ACTION_EFFORT, Configure, NoteRefusal
from .appending import LIGHT_NEW_STREAMS, Append, Written
from .cache import Cache
from .census import Census
from .receipts import Idempotency
from .sources import Parcels, Reader, Source
from .writer import Writer

Found = list[Stream | Problem | None]  # None where there is no such stream

logger = logging.getLogger("lastchange")

_WARNING_SECONDS = 10
_WHY_DROPPED = {
    "late": "they are older than the newest; check the senders' clocks, set lateness, or send with rebuild",
    "future": "one was far ahead of those around it; check the senders' clocks",
}
_STREAM_EFFORT = 5  # besides its points


class Ignored(Problem):
    def __init__(self, name: str) -> None:
        super().__init__(403, "a rule of the config file ignores streams of this name", stream=name)


class _Reading(NamedTuple):
    """A source as it was read for the streams' settings."""

    parts: list[tuple[Frame, list[Profile], I64]]  # with each series' effort
    new: set[str]
    refused: dict[str, Problem]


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
        self._census = Census(store, max_streams)
        self._warnings = Throttle(_WARNING_SECONDS)
        # The settings of a stream that a point creates, from its name and what its source suggests.
        # None ignores the stream.
        self.choose = choose

    async def write(
        self,
        source: Source,
        found: Found | None = None,
        *,
        backfill: bool = False,
        idempotency: Idempotency | None = None,
        heavy: bool = False,
        lenient: bool = False,
    ) -> Written:
        """Check every stream's points, and only then store any. A `heavy` source is read in a thread.

        A corrupt or ignored stream is among the result's problems. Other refusals raise, unless `lenient`.
        `found` is what `find` gave for the source's streams, if the caller has already asked.
        """
        written, names, distrusted = Written(), source.names, list[str]()
        while names:
            judges, found = found or await self.find(names, distrusted), None
            reading = await self._read(source, names, judges, heavy)
            # A cached stream may have refused by settings that no longer hold.
            if doubted := [
                name for name in reading.refused if name not in distrusted and name not in reading.new
            ]:
                distrusted += doubted
                before = dict(zip(names, judges, strict=True))
                if any(map(_differ, map(before.get, doubted), await self.find(doubted, doubted))):
                    continue
            tasks = [
                Append(frame.names, efforts, frame, profiles, reading.new, backfill, idempotency, written)
                for frame, profiles, efforts in reading.parts
            ]
            if reading.new:
                tasks = await self._within_limit(tasks, reading, lenient)
            _raise_first(reading.refused.values(), lenient)
            written.problems |= reading.refused
            for task in tasks:
                task.reload = idempotency is not None
            await self._writer.submit(tasks)
            names, distrusted, written.misread = written.misread, written.misread.copy(), []
        await self.settle(written)
        _raise_first(written.problems.values(), lenient)
        if lenient and written.problems:
            await self._note_refusals(list(written.problems))
        return written

    async def rehearse(self, name: str, reader: Reader, heavy: bool) -> StreamSettings:
        """Check points as `write` would, and store nothing. Returns the settings that judged them."""
        reading = await self._read(Parcels({name: reader}), [name], await self.find([name], [name]), heavy)
        if reading.refused:
            raise reading.refused[name]
        [(_, [profile], _)] = reading.parts
        return profile.settings

    async def configure(self, name: str, settings: StreamSettings) -> bool:
        """Returns whether that created the stream."""
        if await self.find([name], [name]) == [None] and not await self._census.room(1, whole=True):
            raise self._census.refusal(name)
        result = (await self._writer.act([name], Configure(settings)))[name]
        if isinstance(result, Exception):
            raise result
        return bool(result)

    async def delete(self, name: str) -> None:
        await self._store.delete(name)
        self._cache.drop(name)

    async def find(self, names: list[str], distrusted: Sequence[str] = ()) -> Found:
        """The streams, to look at but not to change. They come from the cache, unless `distrusted`."""
        found: Found = list(self._cache.get(names))
        if all(found) and not distrusted:
            return found
        wanted, by_group = set(distrusted), dict[int, dict[str, Stream | None]]()
        for name, stream in zip(names, found, strict=True):
            if stream is None or name in wanted:
                wanted.add(name)
                by_group.setdefault(self._store.link.group_of(name), {})[name] = None
        streams: dict[str, Stream | Problem] = {}
        for group, loaded in zip(
            by_group.values(), await asyncio.gather(*map(self._store.load, by_group.values())), strict=True
        ):
            streams |= loaded.streams
            for name in group:
                if isinstance(fresh := streams.get(name), Stream) and name not in loaded.claims:
                    self._cache.put(fresh)
                else:
                    self._cache.drop(name)
        return [streams.get(name) if name in wanted else one for name, one in zip(names, found, strict=True)]

    async def _note_refusals(self, names: list[str]) -> None:
        streams, now = self._cache.get(names), time.time()
        await self._writer.act(
            [one.name for one in streams if one and one.monitor.is_due_a_note(now)], NoteRefusal()
        )

    async def _read(self, source: Source, names: list[str], found: Found, heavy: bool) -> _Reading:
        if heavy or len(found) - sum(map(bool, found)) > LIGHT_NEW_STREAMS:
            return await self._threads.run(self._read_now, source, names, found)
        return self._read_now(source, names, found)

    def _read_now(self, source: Source, names: list[str], found: Found) -> _Reading:
        reading = _Reading([], set(), {})
        profiles = [one.monitor.profile for one in found if type(one) is Stream]
        if len(profiles) < len(names):
            chosen = [
                self._profile(source, name, one, reading) for name, one in zip(names, found, strict=True)
            ]
            names, found = list(compress(names, chosen)), list(compress(found, chosen))
            profiles = list(filter(None, chosen))
        frames, errors = source.read(names, profiles)
        reading.refused.update({name: BadInput(error, name) for name, error in errors.items()})
        for frame in frames:
            own, streams = profiles, found
            if frame.names != names:
                places = dict(zip(names, range(len(names)), strict=True))
                own, streams = (
                    [profiles[places[n]] for n in frame.names],
                    [found[places[n]] for n in frame.names],
                )
            reading.parts.append((frame, own, _efforts(frame, own, streams, reading.refused)))
        return reading

    def _profile(
        self, source: Source, name: str, stream: Stream | Problem | None, reading: _Reading
    ) -> Profile | None:
        """What a series is to be read for. None, and perhaps a refusal, if it is not to be written."""
        if isinstance(stream, Stream):
            return stream.monitor.profile
        if stream:
            reading.refused[name] = stream
        elif base := source.suggest(name):
            reading.new.add(name)
            if settings := self.choose(name, base):
                return profile_of(settings)
            reading.refused[name] = Ignored(name)
        return None

    async def _within_limit(self, tasks: list[Append], reading: _Reading, lenient: bool) -> list[Append]:
        new = [name for task in tasks for name in task.names if name in reading.new]
        surplus = new[await self._census.room(len(new), whole=not lenient) :] if new else []
        reading.refused.update({name: self._census.refusal(name) for name in surplus})
        return [rest for task in tasks if (rest := task.split(set(surplus))[1])]

    async def settle(self, written: Written) -> None:
        """Count what was written, and fill in what an earlier request with the same key had done."""
        if written.dropped:
            self._warn_of(written.dropped)
        metrics.points.inc(written.accepted)
        if written.missing or written.late or written.duplicate:
            metrics.missing.inc(written.missing)
            metrics.late.inc(written.late)
            metrics.duplicate.inc(written.duplicate)
        for name, (numbers, seqs) in written.repeated.items():
            written.add(numbers, 1)
            if seqs:
                history = History(self._store.link, await self._store.get(name))
                written.events[name] = await history.events(seqs.start, seqs.stop)

    def _warn_of(self, dropped: dict[str, Reason]) -> None:
        metrics.skipped.labels("future").inc(list(dropped.values()).count("future"))
        if self._warnings.allows():
            name, reason = next(iter(dropped.items()))
            others = f" and {len(dropped) - 1:,} more streams" if len(dropped) > 1 else ""
            logger.warning("dropping points of %s%s: %s", name, others, _WHY_DROPPED[reason])


def _efforts(frame: Frame, profiles: list[Profile], found: Found, refused: dict[str, Problem]) -> I64:
    """Each series' effort. One that its stream cannot take goes into `refused`."""
    sizes, channels = frame.sizes, frame.channels
    efforts = sizes + _STREAM_EFFORT
    for place, (profile, stream) in enumerate(zip(profiles, found, strict=True)):
        monitor = stream.monitor if type(stream) is Stream else None
        if (
            monitor
            and monitor.channels == channels == 1
            and profile.one_mean
            and not (profile.holds or monitor.held)
        ):
            continue
        if monitor and sizes[place] and (error := monitor.wrong_channels(channels)):
            refused[frame.names[place]] = BadInput(error, frame.names[place])
        held = len(monitor.held or ()) if monitor else 0
        saving = ACTION_EFFORT if profile.holds or held or channels > 1 else _STREAM_EFFORT
        a_point = profile.effort(channels)
        efforts[place] = saving + sizes[place] * a_point
        efforts[place] += min(held * a_point, RELEASE_EFFORT)
    return efforts


def _differ(cached: Stream | Problem | None, fresh: Stream | Problem | None) -> bool:
    if isinstance(cached, Stream) and isinstance(fresh, Stream):
        return (cached.monitor.profile, cached.monitor.channels) != (
            fresh.monitor.profile,
            fresh.monitor.channels,
        )
    return type(cached) is not type(fresh)


def _raise_first(problems: Iterable[Problem], lenient: bool) -> None:
    for problem in problems:
        if isinstance(problem, Unavailable) or not (lenient or isinstance(problem, Corrupt | Ignored)):
            raise problem
