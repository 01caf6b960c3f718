"""Which series are counters, where their sender does not say.

Samples of remote write carry no type, and Prometheus declares it up to a minute later, if at all. So a
metric's name decides at first. Its declared type overrules that, as do values that no counter has.
A young stream that began as the wrong kind is rebuilt as the other, from what was sent.
"""

import asyncio
import math
import time
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from service.contract.labels import metric_of
from service.contract.problems import Problem, Unavailable
from service.contract.settings import DEFAULTS, StreamSettings
from service.detect.frame import Frame, Kind
from service.store.history import History
from service.store.ledger import TOTALS
from service.store.metric_types import COUNTER, GAUGE, MISNAMED, MetricTypes
from service.store.store import Store
from service.store.stream import Stream
from streaming_core.arrays import F64

from .ingest import Found
from .rebuilding import Rebuilds

_COUNTER_SUFFIXES = ("_total", "_count", "_sum", "_bucket")
_BASES = {False: DEFAULTS, True: StreamSettings(counter=True)}
_REFRESH_SECONDS = 5

# Five minutes of scrapes at one a second, by when any type has been declared.
_YOUNG_POINTS = 300
# Each takes some milliseconds. The rest wait for a later scrape.
_CORRECTIONS_A_REQUEST, _CORRECTIONS_AT_ONCE = 200, 8

# After a restart a counter has had at most a scrape to count up.
# So a fall to more than this many of its usual increases is no restart.
_RESTART_INCREASES = 2
_FALLS_TOO_MANY = 5  # for restarts, if they are also a fifth of its steps
# A `_count` that has no `_sum` is no histogram's. If it begins with this many equal values, it is a level.
_STILL_VALUES = 10


class Kinds:
    def __init__(
        self, store: Store, rebuilds: Rebuilds, choose: Callable[[str, StreamSettings], StreamSettings | None]
    ) -> None:
        self._store = store
        self._stored = MetricTypes(store.link)
        self._rebuilds = rebuilds
        self._choose = choose
        self._declared: dict[str, bool] = {}  # whether each metric is a counter
        self._read_at = -math.inf
        self._correcting = asyncio.Semaphore(_CORRECTIONS_AT_ONCE)

    async def learn(self, is_counter: Mapping[str, bool]) -> None:
        """Take note of declared types."""
        if not is_counter:
            return
        await self._refresh()
        news = {}
        for metric, counter in is_counter.items():
            known = self._declared.get(metric)
            if counter and not _sounds_like_counter(metric):
                # OpenMetrics declares the counter x_total as x, and there may be a gauge x as well.
                if known is None and not await self._stored.has_streams(f"{metric}_total"):
                    news[metric] = True
            elif known != counter and (known is not None or not counter or metric.endswith("_count")):
                news[metric] = counter
        await self._note(news)

    async def suggestions(self, frame: Frame, found: Found) -> Callable[[int], StreamSettings]:
        """From a series' place to the settings of the stream that it would create, before the rules."""
        guesses = {}
        if frame.kinds and not all(found):
            await self._refresh()
            for place in np.flatnonzero(frame.sizes > 1).tolist():
                if not found[place] and frame.kind(place) is Kind.UNKNOWN:
                    guesses[place] = await self._counts(frame, place, frame.series(place).values[:, 0])
                    await asyncio.sleep(0)  # there may be 50,000

        def settings_for(place: int) -> StreamSettings:
            if frame.kind(place) is not Kind.UNKNOWN:
                return _BASES[frame.kind(place) is Kind.COUNTER]
            return _BASES[guesses.get(place, self._said_to_count(metric_of(frame.names[place])))]

        return settings_for

    async def correct(self, frame: Frame, found: Found) -> bool:
        """Before a frame is written, mend the guesses that it disproves. False if none was in doubt."""
        young = {
            place: stream
            for place, stream in enumerate(found)
            if type(stream) is Stream and stream.guessed and stream.monitor.count <= _YOUNG_POINTS
        }
        if not young or Kind.UNKNOWN not in (frame.kinds or ()):
            return False
        if time.monotonic() > self._read_at + _REFRESH_SECONDS:
            await self._refresh()
        doubted = list(self._doubted(frame, young))[:_CORRECTIONS_A_REQUEST]
        await asyncio.gather(*(self._reconsider(frame, place, young[place]) for place in doubted))
        return bool(doubted)

    def _doubted(self, frame: Frame, young: dict[int, Stream]) -> Iterator[int]:
        """Only these are worth reading their history for."""
        rose, fell = _movements(frame, young)
        sizes, declared = frame.sizes.tolist(), self._declared
        for place, stream in young.items():
            monitor, said = stream.monitor, declared.get(metric_of(stream.name)) if declared else None
            if not monitor.profile.counter:
                if said and rose[place]:
                    yield place
            elif said is False or fell[place]:
                yield place
            elif monitor.count < _STILL_VALUES - 1 <= monitor.count + sizes[place] and said is None:
                total = _sum_of(stream.name)
                if total and total not in frame.places:
                    yield place

    async def _reconsider(self, frame: Frame, place: int, stream: Stream) -> None:
        name, was = stream.name, stream.monitor.profile.counter
        if (other := self._choose(name, _BASES[not was])) is None or other.counter == was:
            stream.guessed = False  # a rule has decided
            return
        points = frame.series(place)
        coming = points.values[points.older_than(math.nextafter(stream.monitor.newest.time, math.inf)) :, 0]
        async with self._correcting:
            try:
                values = np.append(await self._store.read(name, _sent_values), coming)
                if (counts := await self._counts(frame, place, values)) != was:
                    await self._rebuilds.patch(name, {"counter": counts}, guessed=True)
                elif not was:
                    stream.guessed = False
            except Unavailable:
                raise
            except Problem:  # such as a negative value, which no counter takes
                stream.guessed = False

    async def _counts(self, frame: Frame, place: int, values: F64) -> bool:
        """Whether a series with these values is a counter."""
        metric = metric_of(name := frame.names[place])
        if not self._said_to_count(metric):
            return False
        if not _sounds_like_counter(metric):
            if wavers := _wavers(values, 1):
                # So the declaration was its twin's, and holds for no later stream.
                await self._note({metric: False})
            return not wavers
        still = len(values) >= _STILL_VALUES and not np.ptp(values[:_STILL_VALUES])
        if still and metric not in self._declared and (total := _sum_of(name)) and total not in frame.places:
            return await self._stored.has_streams(metric_of(total))
        return not _wavers(values, 2)

    def _said_to_count(self, metric: str) -> bool:
        return self._declared.get(metric, _sounds_like_counter(metric))

    async def _note(self, is_counter: dict[str, bool]) -> None:
        await self._stored.put(
            {metric: COUNTER if counts else GAUGE for metric, counts in is_counter.items()}
        )
        self._declared |= is_counter

    async def _refresh(self) -> None:
        self._read_at = time.monotonic()
        self._declared = {
            metric: not _sounds_like_counter(metric) if kind == MISNAMED else kind == COUNTER
            for metric, kind in (await self._stored.all()).items()
        }


def _sounds_like_counter(metric: str) -> bool:
    return metric.endswith(_COUNTER_SUFFIXES)


def _sum_of(name: str) -> str | None:
    """The name of the `_sum` that would go with a `_count`."""
    metric = metric_of(name)
    return metric.removesuffix("_count") + "_sum" + name[len(metric) :] if metric.endswith("_count") else None


async def _sent_values(history: History) -> F64:
    ledger = history.ledger
    span = ledger.points.first, len(ledger.points)
    if not history.stream.monitor.profile.counter:
        return (await history.points(*span))[1][:, 1]
    first = np.frombuffer(b"" if span[0] else ledger.origin, "<f8")[2:]
    return np.append(first, await history.extra(TOTALS, *span))


def _movements(frame: Frame, young: dict[int, Stream]) -> tuple[list[bool], list[bool]]:
    """Whether each young series has risen in this frame, and whether it has fallen."""
    newest, values = [stream.monitor.newest for stream in young.values()], frame.values[:, 0]
    times, bases = np.full((2, len(frame.names)), np.inf)
    places = np.fromiter(young, np.int64, len(young))
    times[places] = [one.time for one in newest]
    bases[places] = np.frombuffer(b"".join([one.values[:8] or bytes(8) for one in newest]), "<f8")
    owners = np.repeat(np.arange(len(frame.names)), frame.sizes)
    follows = np.arange(len(values)) > frame.offsets[owners]
    steps = np.where(
        frame.times > times[owners], values - np.where(follows, np.roll(values, 1), bases[owners]), 0
    )
    rose, fell = (np.bincount(owners, moved, len(frame.names)) > 0 for moved in (steps > 0, steps < 0))
    return rose.tolist(), fell.tolist()


def _wavers(values: F64, least: int) -> bool:
    """Whether it has fallen `least` times as no restart would, or falls too often for restarts."""
    steps = np.diff(values)
    landings, rises = values[1:][steps < 0], steps[steps > 0]
    unexplained = landings > _RESTART_INCREASES * (np.median(rises) if len(rises) else 0)
    return bool(unexplained.sum() >= least or len(landings) >= max(len(steps) / 5, _FALLS_TOO_MANY))
