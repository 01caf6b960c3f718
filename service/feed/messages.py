"""What a subscriber gets, and how it says which events it wants."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import orjson

from service.contract import limits
from service.contract.names import compile_glob
from service.store.keys import INCIDENTS
from service.store.log import Entry, time_of
from streaming_core.errors import InputError

from . import cursors

EVENT_TYPES = ("detected", "moved", "retracted", "final", "silent", "resumed")
TYPES = (*EVENT_TYPES, "incident")  # the last is sent only to those who ask for it

Severity = Literal["major", "minor"]


class Message(NamedTuple):
    """An event; with no `stream` an incident; with no `id` either, the notice `subscribed` or `gap`."""

    type: str
    stream: str
    id: str  # the same on every replica and every delivery
    cursor: str
    text: str  # JSON
    made: float = 0.0  # by Redis's clock
    is_minor: bool = False


def event_message(entry: Entry, epoch: bytes, positions: Sequence[int]) -> Message:
    event, cursor = orjson.loads(entry.text), cursors.encode(epoch, positions)
    identity = f"{epoch.hex()}-{entry.shard}-{entry.position}"
    text = cursors.with_cursor(entry.text, cursor).decode()
    made, is_minor = time_of(entry.position), event.get("severity") == "minor"
    return Message(event["type"], event.get("stream", ""), identity, cursor, text, made, is_minor)


def notice(kind: str, epoch: bytes, positions: Sequence[int], **members: str) -> Message:
    cursor = cursors.encode(epoch, positions)
    return Message(kind, "", "", cursor, orjson.dumps({"type": kind, "cursor": cursor, **members}).decode())


def gap(epoch: bytes, positions: Sequence[int]) -> Message:
    detail = "some events after the last cursor are not in the log; /v1/streams/{name}/events may have them"
    return notice("gap", epoch, positions, detail=detail)


class Selection:
    def __init__(
        self, globs: Sequence[str] = ("*",), types: Iterable[str] = EVENT_TYPES, severity: Severity = "minor"
    ) -> None:
        if len(globs) > limits.GLOBS_A_FEED:
            raise InputError("stream", f"a feed takes at most {limits.GLOBS_A_FEED} globs")
        self._tests = [compile_glob(glob, "stream") for glob in globs]
        self._types = frozenset(types)
        self._takes_minor = severity == "minor"
        if unknown := self._types.difference(TYPES):
            raise InputError("types", f"expected some of {', '.join(TYPES)}, got {min(unknown)[:60]!r}")

    def wants(self, message: Message) -> bool:
        if not message.id:
            return True
        if message.type not in self._types or (message.is_minor and not self._takes_minor):
            return False
        return not message.stream or self.matches(message.stream)

    def matches(self, stream: str) -> bool:
        return any(test(stream) for test in self._tests)

    def reads(self, log: int) -> bool:
        """Whether a log can hold anything that is wanted."""
        return "incident" in self._types if log == INCIDENTS.number else self._types != {"incident"}
