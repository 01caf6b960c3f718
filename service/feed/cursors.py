"""Cursors: the store's epoch and a position in each log, as text that is safe in a URL."""

import base64
import struct
from collections.abc import Sequence
from typing import NamedTuple

from service.store.keys import LOGS, SHARDS

# The leading 0 byte spells 'A', so that no cursor looks like a command-line flag.
_FULL = struct.Struct(f"<x6s{len(LOGS)}Q")
_FIRST_RELEASE = struct.Struct(f"<x6s{len(SHARDS)}Q")  # it had no log of incidents
# An event in a reply, or in a stream's own list, knows only its own shard's position.
_SHORT = struct.Struct("<x6sBQ")


class Cursor(NamedTuple):
    epoch: bytes
    positions: dict[int, int]  # by shard


def encode(epoch: bytes, positions: Sequence[int]) -> str:
    return base64.urlsafe_b64encode(_FULL.pack(epoch, *positions)).rstrip(b"=").decode()


def decode(text: str) -> Cursor | None:
    try:
        data = base64.urlsafe_b64decode(text + "==")
    except ValueError:
        return None
    for layout in (_FULL, _FIRST_RELEASE):
        if len(data) == layout.size:
            epoch, *positions = layout.unpack(data)
            return Cursor(epoch, dict(enumerate(positions)))
    if len(data) == _SHORT.size:
        epoch, shard, position = _SHORT.unpack(data)
        return Cursor(epoch, {shard: position}) if shard < len(SHARDS) else None
    return None


def with_cursor(event: bytes, cursor: str) -> bytes:
    return b'%b,"cursor":"%b"}' % (event[:-1], cursor.encode())


def complete(event: bytes, epoch: bytes, shard: int, position: int) -> bytes:
    """A stream's event as JSON, with a cursor that resumes just after it."""
    cursor = base64.urlsafe_b64encode(_SHORT.pack(epoch, shard, position)).rstrip(b"=")
    return with_cursor(event, cursor.decode())
