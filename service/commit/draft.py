"""A stream's new analysis. It is made aside while writes go on, and replaces the old in one commit."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import Any

import orjson

from service.contract import limits
from service.contract.problems import Problem
from service.contract.settings import StreamSettings
from service.detect.lookout import Lookout
from service.detect.monitor import Notice
from service.detect.pipeline import TooMuchWork
from service.detect.retained import Retained, suited
from service.store.history import History
from service.store.ledger import Recorded
from service.store.stream import Stream
from streaming_core.points import Points

InThread = Callable[..., Awaitable[Any]]  # runs a function on its arguments

_POINTS_A_PIECE = 50_000  # records are twice the size of pages, so they are folded as they come
_ADDED_BY_THE_LEDGER = ("stream", "labels", "seq", "backfill")


@dataclass(frozen=True)
class Rebuilt:
    """The new analysis covers `points`. It lacks the `trimmed` before them, so its indexes start later."""

    points: int
    trimmed: int


class Draft:
    def __init__(self, stream: Stream, settings: StreamSettings) -> None:
        self.settings = settings
        self.merged = self.unplaced = 0  # of the older points
        self._basis = _basis(stream)
        self._new = Stream.new(stream.name, settings.model_copy(update={"lateness": 0.0}))
        self._points_read = self._events_read = self._trimmed = self._last_id = 0
        self._standing: dict[int, Notice] = {}  # the old analysis's changes, by id

    def can_follow(self, stream: Stream) -> bool:
        """Whether the stream has only grown since the last `catch_up`."""
        return _basis(stream) == self._basis and stream.ledger.points.first <= self._points_read > 0

    async def catch_up(self, history: History, in_thread: InThread, older: Points | None = None) -> None:
        """Take in what the stream has gained, and at the first call any `older` points."""
        stream, tape = history.stream, history.ledger.points
        start = max(self._points_read, tape.first)
        _check_size(stream, len(tape) - start + len(older or ()))
        first, retained = await history.sent(start)
        self._trimmed += first - self._points_read
        events = await history.events(self._events_read + 1, history.ledger.seq + 1)
        self._points_read, self._events_read = len(tape), history.ledger.seq
        await in_thread(self._take_in, stream, retained, older, events)

    def take_over(self, stream: Stream) -> Rebuilt:
        """Put it in the stream, as that was at the last `catch_up`. The draft is of no further use."""
        stream.record_news()
        self._fold(stream.ledger.events)
        old, new, waiting = stream.monitor, self._new.monitor, stream.monitor.lookout
        at = {"type": "retracted", "at_index": old.engine.count - 1, "at_time": old.newest.time}
        new.news[:0] = [(event | at, True) for event in self._standing.values()]
        new.retune(self.settings)
        doubted = waiting.doubted and suited(waiting.doubted, old.settings, self.settings)
        if old.held and suited(old.held.points(), old.settings, self.settings).weights is None:
            old.held.forget_weights()
        made = {
            name: getattr(new, name) for name in ("profile", "engine", "count", "news", "blocks", "records")
        }
        stream.monitor = replace(old, **made, lookout=Lookout(waiting.stride, doubted), needs_saving=True)
        stream.replace_ledger(self._new.ledger, self._last_id)
        return Rebuilt(new.count, self._trimmed)

    def _take_in(
        self, stream: Stream, retained: Retained, older: Points | None, events: list[Recorded]
    ) -> None:
        old, monitor = stream.monitor, self._new.monitor
        for waiting in (old.held.points() if old.held else None, old.lookout.doubted):
            if waiting:
                suited(waiting, old.settings, self.settings)
        usable = retained.suited(old.settings, self.settings)
        self._trimmed += len(retained) - len(usable)
        if older:
            whole, self.unplaced = usable.merged(older, self.settings)
            usable, self.merged = whole, len(whole) - len(usable)
        try:
            for start in range(0, len(usable), _POINTS_A_PIECE):
                piece = usable.take(slice(start, start + _POINTS_A_PIECE))
                piece.feed(monitor, limits.WRITE_WORK - monitor.engine.work)
                self._new.fold()
        except TooMuchWork:
            detail = (
                f"the {self.settings.model} model takes too long over this stream's points, so nothing was "
                "changed; give a lower max_candidates too, or lower retention first"
            )
            raise Problem(413, detail, stream=stream.name) from None
        self._fold(events)

    def _fold(self, events: list[Recorded]) -> None:
        for recorded in events:
            event: dict[str, Any] = orjson.loads(recorded.text)
            if (change := event["change"]) is None:
                continue
            self._last_id = max(self._last_id, change)
            self._standing[change] = {key: event[key] for key in event if key not in _ADDED_BY_THE_LEDGER}
            if event["type"] == "retracted":
                del self._standing[change]


def _basis(stream: Stream) -> tuple[object, ...]:
    return stream.incarnation, stream.ledger.generation, stream.monitor.settings, stream.guessed


def _check_size(stream: Stream, points: int) -> None:
    if points > (most := limits.REBUILD_VALUES // stream.monitor.channels):
        detail = (
            f"a rebuild takes at most {most:,} points, and this one has {points:,}; lower retention first"
        )
        raise Problem(413, detail, stream=stream.name)
