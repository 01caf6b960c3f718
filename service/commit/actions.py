"""What is done to one stream at a time: anything but adding points."""

import json
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from service.contract.problems import BadInput, NoSuchStream, Problem
from service.contract.settings import StreamSettings
from service.detect import pipeline
from service.detect.profile import fixed_settings
from service.store.store import Store
from service.store.stream import Stream
from streaming_core.errors import InputError

from .tasks import Abandoned, Receipts, Streams, Task

# An action that saves its stream takes about this many microseconds.
ACTION_EFFORT = 300


class Action:
    """It may be tried several times, each on the stream as it then is, and commits once."""

    def create(self, name: str) -> Stream:
        """The stream to act on, where there is none."""
        raise NoSuchStream(name)

    async def prepare(self, store: Store, name: str) -> None:
        """Comes before each `apply`, which cannot wait for anything."""

    def is_heavy(self, stream: Stream) -> bool:
        """Whether it may take more than some milliseconds, and so needs a thread."""
        return bool(stream.monitor.held)

    def apply(self, stream: Stream) -> Any:
        """Change the stream and set its monitor's `needs_saving`, or raise and leave it as it was."""
        raise NotImplementedError


@dataclass
class Configure(Action):
    settings: StreamSettings

    def create(self, name: str) -> Stream:
        return Stream.new(name, self.settings)

    def apply(self, stream: Stream) -> bool:
        """Whether the stream is new."""
        monitor = stream.monitor
        if fixed := fixed_settings(monitor.settings, self.settings, monitor.channels):
            current = ", ".join(f"{name} is {json.dumps(getattr(monitor.settings, name))}" for name in fixed)
            detail = (
                f"changing this would alter stored cells: {current}; send it as it is, or rebuild with PATCH"
            )
            raise Problem(409, detail, field=fixed[0], stream=stream.name)
        if self.settings != monitor.settings or stream.guessed:
            stream.fold()
            monitor.retune(self.settings)
            pipeline.release(monitor, time.time())
            stream.save_settings, stream.guessed = True, False
        return not stream.version


class Tick(Action):
    """A stream's timer has run out."""

    def apply(self, stream: Stream) -> None:
        if stream.timer <= (now := time.time()):  # or else another replica was first
            pipeline.release(stream.monitor, now)
            stream.expired = now >= stream.monitor.expires_at()
            stream.monitor.notice_silence(now)
            stream.monitor.needs_saving = stream.reset_timer = True


class NoteRefusal(Action):
    """Samples of the stream were dropped, and their sender will not hear of it."""

    def apply(self, stream: Stream) -> None:
        stream.monitor.note_drop("refused", time.time())


@dataclass(slots=True)
class Act(Task):
    """One action on each of some streams. The result of one that was refused is its Problem."""

    action: Action
    results: dict[str, Any]
    _results: dict[str, Any] = field(init=False)  # of the last attempt

    async def prepare(self, store: Store) -> None:
        for name in self.names:
            await self.action.prepare(store, name)

    def is_heavy(self, streams: Streams) -> bool:
        found = (streams[name] for name in self.names)
        return any(self.action.is_heavy(stream) for stream in found if isinstance(stream, Stream))

    @classmethod
    def apply(cls, tasks: Sequence[Self], streams: Streams, receipts: Receipts) -> None:
        for task in tasks:
            task._results = {name: task._apply_to(name, streams) for name in task.names}

    def report(self, but: set[str]) -> None:
        self.results |= {name: result for name, result in self._results.items() if name not in but}

    def refuse(self, problem: Problem) -> None:
        self.results |= dict.fromkeys(self.names, problem)

    def _apply_to(self, name: str, streams: Streams) -> Any:
        try:
            if isinstance(stream := streams[name] or self.action.create(name), Problem):
                return stream
            result, streams[name] = self.action.apply(stream), stream
        except InputError as error:
            return BadInput(error, name)
        except Abandoned:
            raise
        except Problem as refusal:
            return refusal
        return result
