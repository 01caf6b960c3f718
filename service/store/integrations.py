"""What the integrations keep in Redis: each receiver's progress, and the metrics whose names mislead."""

import os
from typing import NamedTuple

from .link import Argument, Link, Script

_DELIVER = Script("deliver")
_MISNAMED = b"lastchange:misnamed"
_MOST_MISNAMED = 10_000
# A change is forgotten when it is retracted or final. This is for those whose stream stops or is deleted.
_NOTE_SECONDS = 90 * 86_400


class Turn(NamedTuple):
    cursor: str  # empty for a receiver that is new
    now: int  # Redis's clock, in milliseconds


class Note(NamedTuple):
    """A live detection, and when the receiver was told of it (0 if it did not ask). None forgets it."""

    stream: str
    change: int
    told: float | None


class Progress:
    """A receiver's place in the log, which only the process that holds its lease can move."""

    def __init__(self, link: Link, receiver: str, lease_seconds: float) -> None:
        self._link = link
        self._prefix = f"lastchange:{{receiver:{receiver}}}:".encode()
        self._holder = os.urandom(8).hex()
        self._lease = round(1000 * lease_seconds)

    async def take(self) -> Turn | None:
        """None while another process holds the lease."""
        reply = await self._run("take", "")
        return Turn(reply[0].decode(), reply[1]) if reply else None

    async def save(self, cursor: str, note: Note | None = None) -> bool:
        """Also renews the lease. False, with nothing saved, if it has run out."""
        return bool(await self._run("save", cursor, note))

    async def release(self, cursor: str) -> None:
        await self._run("release", cursor)

    async def told(self, stream: str, change: int) -> float | None:
        told = await self._link.call("GET", self._note_key(stream, change))
        return None if told is None else float(told)

    def _note_key(self, stream: str, change: int) -> bytes:
        return b"%bchange:%d:%b" % (self._prefix, change, stream.encode())

    async def _run(self, step: str, cursor: str, note: Note | None = None) -> tuple[bytes, int] | None:
        keys = [self._prefix + b"lease", self._prefix + b"cursor"]
        arguments: list[Argument] = [step, self._holder, self._lease, cursor]
        if note:
            keys.append(self._note_key(note.stream, note.change))
            arguments += "" if note.told is None else note.told, _NOTE_SECONDS
        reply = await self._link.run(_DELIVER, keys, arguments)
        return (reply[0], reply[1]) if reply else None


class MisnamedMetrics:
    """Prometheus counters that are named like gauges, and gauges that are named like counters."""

    def __init__(self, link: Link) -> None:
        self._link = link

    async def all(self) -> set[str]:
        return {metric.decode() for metric in await self._link.call("SMEMBERS", _MISNAMED)}

    async def add(self, metric: str) -> None:
        if await self._link.call("SCARD", _MISNAMED) < _MOST_MISNAMED:
            await self._link.call("SADD", _MISNAMED, metric)

    async def has_streams(self, metric: str) -> bool:
        """Whether any stream has labels after this name. '|' is the character after '{'."""
        command = "ZRANGE", f"[{metric}{{", f"({metric}|", "BYLEX", "LIMIT", 0, 1
        return any(await self._link.everywhere(lambda shard: shard.names, *command))
