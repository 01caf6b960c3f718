"""The task that adds a frame's points to its streams."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from service.contract import limits
from service.contract.problems import BadInput, Problem
from service.detect import pipeline
from service.detect.frame import Frame, Kind, join, take
from service.detect.monitor import Reason
from service.detect.profile import Profile
from service.store.ledger import Recorded
from service.store.stream import Stream
from streaming_core.arrays import I64

from .receipts import Idempotency, Receipt
from .tasks import Abandoned, Receipts, Streams, Task

# Creating more goes to a thread. They stay in one round, so that they share wide sheets.
LIGHT_NEW_STREAMS = 100
_COUNT = 4  # the column that follows the tally


@dataclass(slots=True)
class Written:
    """What became of a request. A stream that has a problem is in none of the numbers."""

    accepted: int = 0
    missing: int = 0
    late: int = 0
    duplicate: int = 0
    streams: int = 0
    count: int = 0  # of all their points so far
    events: dict[str, list[Recorded]] = field(default_factory=dict)
    problems: dict[str, Problem] = field(default_factory=dict)
    dropped: dict[str, Reason] = field(default_factory=dict)  # the streams that took note of dropping points
    repeated: dict[str, Receipt] = field(default_factory=dict)  # an earlier request has done these
    misread: list[str] = field(default_factory=list)  # read for other settings than they have

    def add(self, numbers: Sequence[int], streams: int) -> None:
        accepted, missing, late, duplicate, count = numbers
        self.accepted += accepted
        self.missing += missing
        self.late += late
        self.duplicate += duplicate
        self.count += count
        self.streams += streams


@dataclass(slots=True)
class Append(Task):
    frame: Frame
    profiles: list[Profile]  # that the series were read and checked for
    new: set[str]  # those that the rules gave their profiles, as they did not exist
    backfill: bool
    idempotency: Idempotency | None
    written: Written

    # Of the last attempt.
    _applied: list[str] = field(init=False)
    _numbers: I64 = field(init=False)  # a row for each of those
    _events: dict[str, list[Recorded]] = field(init=False)
    _dropped: dict[str, Reason] = field(init=False)
    _passed_over: dict[str, Problem | Receipt | None] = field(init=False)  # None: misread

    @property
    def shares_rounds(self) -> bool:
        return True

    @property
    def points(self) -> int:
        return len(self.frame.times)

    def receipts_wanted(self) -> list[tuple[str, bytes]]:
        return [(name, self.idempotency.key) for name in self.names] if self.idempotency else []

    def is_heavy(self, streams: Streams) -> bool:
        return len(self.new) > LIGHT_NEW_STREAMS and len(self.names) > LIGHT_NEW_STREAMS

    def take(self, places: I64) -> Self:
        part = Task.take(self, places)
        part.frame, part.profiles = take(self.frame, places), [self.profiles[p] for p in places.tolist()]
        return part

    @classmethod
    def apply(cls, tasks: Sequence[Self], streams: Streams, receipts: Receipts) -> None:
        for wave in _waves(tasks):
            now = time.time()
            chosen = [task._choose(streams, receipts) for task in wave]
            targets = [stream for some, _ in chosen for stream in some]
            numbers, events = append_to(targets, join([frame for _, frame in chosen]), now, wave[0].backfill)
            first = 0
            for task, (some, frame) in zip(wave, chosen, strict=True):
                task._applied, task._numbers = frame.names, numbers[first : first + len(some)]
                task._events = (
                    {name: events[name] for name in frame.names if name in events} if events else {}
                )
                drops = [(one.name, one.monitor.drop) for one in some if one.monitor.drop]
                task._dropped = {name: drop.reason for name, drop in drops if drop.at == now}
                first += len(some)
                if task.idempotency:
                    for stream, row in zip(some, task._numbers.tolist(), strict=True):
                        task.idempotency.remember(stream, row, len(events.get(stream.name, ())))

    def report(self, but: set[str]) -> None:
        written, numbers = self.written, self._numbers
        if but:
            numbers = numbers[[name not in but for name in self._applied]]
        written.add(numbers.sum(axis=0).tolist(), len(numbers))
        written.events |= {name: events for name, events in self._events.items() if name not in but}
        written.dropped |= {name: reason for name, reason in self._dropped.items() if name not in but}
        for name, why in self._passed_over.items():
            if name in but:
                continue
            if isinstance(why, Receipt):
                written.repeated[name] = why
            elif why:
                written.problems[name] = why
            else:
                written.misread.append(name)

    def refuse(self, problem: Problem) -> None:
        self.written.problems |= dict.fromkeys(self.names, problem)

    def _choose(self, streams: Streams, receipts: Receipts) -> tuple[list[Stream], Frame]:
        """The streams that are to get points, created if need be, and their part of the frame."""
        self._passed_over, channels, plain = {}, self.frame.channels, not self.idempotency
        chosen: list[Stream] = []
        for place, stream in enumerate(map(streams.get, self.names)):
            if (
                plain
                and type(stream) is Stream
                and stream.monitor.profile is self.profiles[place]
                and stream.monitor.channels == channels
            ):
                chosen.append(stream)
            elif target := self._examine(place, streams, receipts):
                chosen.append(target)
        if not self._passed_over:
            return chosen, self.frame
        return chosen, take(
            self.frame, np.flatnonzero([name not in self._passed_over for name in self.names])
        )

    def _examine(self, place: int, streams: Streams, receipts: Receipts) -> Stream | None:
        name, profile, frame = self.names[place], self.profiles[place], self.frame
        stream = streams[name]
        if stream is None and name in self.new:
            stream = streams[name] = Stream.new(name, profile.settings)
            stream.guessed = frame.kind(place) is Kind.UNKNOWN
        if not isinstance(stream, Stream):
            self._passed_over[name] = stream
        elif self.idempotency and (earlier := self.idempotency.recall(stream, receipts)):
            self._passed_over[name] = earlier
        elif stream.monitor.profile != profile:
            self._passed_over[name] = None
        elif (error := stream.monitor.wrong_channels(frame.channels)) and len(frame.series(place)):
            self._passed_over[name] = BadInput(error, name)  # another request was the first since
        else:
            return stream
        return None


def _waves(tasks: Sequence[Append]) -> Iterator[list[Append]]:
    """Runs of tasks whose frames can be joined into one."""
    wave, names = [tasks[0]], set(tasks[0].names if len(tasks) > 1 else ())
    for task in tasks[1:]:
        alike = (task.backfill, task.frame.channels) == (wave[0].backfill, wave[0].frame.channels)
        if not (alike and names.isdisjoint(task.names)):
            yield wave
            wave, names = [], set()
        wave.append(task)
        names.update(task.names)
    yield wave


def append_to(
    streams: list[Stream], frame: Frame, now: float, backfill: bool
) -> tuple[I64, dict[str, list[Recorded]]]:
    """For each stream its tally and its count; and the events of those that have any."""
    monitors, numbers = [stream.monitor for stream in streams], np.empty((len(streams), _COUNT + 1), np.int64)
    for place, labels in frame.labels.items():
        streams[place].relabel(labels)
    try:
        numbers[:, :_COUNT] = pipeline.append(monitors, frame, now, backfill, limits.WRITE_WORK)
    except pipeline.TooMuchWork as stop:
        detail = (
            "these points take this stream's model too long for one request, so none of them was stored; "
            f"send them in parts of at most {max(stop.used // 2, 1):,}, or lower max_candidates"
        )
        raise Abandoned(413, detail, field="body", stream=frame.names[0]) from None
    numbers[:, _COUNT] = [monitor.count for monitor in monitors]
    return numbers, {stream.name: stream.record_news() for stream in streams if stream.monitor.news}
