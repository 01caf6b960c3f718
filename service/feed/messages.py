"""What a subscriber gets, and how it says which events it wants."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import orjson

from service.contract import limits
from service.contract.names import compile_glob
from service.store.log import Entry
from streaming_core.errors import InputError

from . import cursors

EVENT_TYPES = ("detected", "moved", "retracted", "final", "silent", "resumed")


class Message(NamedTuple):
    """An event, or with an empty `stream` and `id` the notice `subscribed` or `gap`."""

    type: str
    stream: str
    id: str  # the same on every replica and every delivery
    cursor: str
    text: str  # JSON


def event_message(entry: Entry, epoch: bytes, positions: Sequence[int]) -> Message:
    event, cursor = orjson.loads(entry.text), cursors.encode(epoch, positions)
    identity = f"{epoch.hex()}-{entry.shard}-{entry.position}"
    text = cursors.with_cursor(entry.text, cursor).decode()
    return Message(event["type"], event["stream"], identity, cursor, text)


def notice(kind: str, epoch: bytes, positions: Sequence[int], **members: str) -> Message:
    cursor = cursors.encode(epoch, positions)
    return Message(kind, "", "", cursor, orjson.dumps({"type": kind, "cursor": cursor, **members}).decode())


def gap(epoch: bytes, positions: Sequence[int]) -> Message:
    detail = "some events after the last cursor are not in the log; /v1/streams/{name}/events may have them"
    return notice("gap", epoch, positions, detail=detail)


class Selection:
    def __init__(self, globs: Sequence[str] = ("*",), types: Iterable[str] = EVENT_TYPES) -> None:
        if len(globs) > limits.GLOBS_A_FEED:
            raise InputError("stream", f"a feed takes at most {limits.GLOBS_A_FEED} globs")
        self._tests = [compile_glob(glob, "stream") for glob in globs]
        self._types = frozenset(types)
        if unknown := self._types.difference(EVENT_TYPES):
            raise InputError("types", f"expected some of {', '.join(EVENT_TYPES)}, got {min(unknown)[:60]!r}")

    def wants(self, message: Message) -> bool:
        if not message.stream:
            return True
        return message.type in self._types and any(test(message.stream) for test in self._tests)
