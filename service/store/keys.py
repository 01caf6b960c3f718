"""The names of our keys. The shard's hash tag comes before any user text, so no name can move a key."""

import zlib
from typing import NamedTuple

# The suffixes put one shard in each sixteenth of a cluster's slots, which spreads them evenly over masters.
TAGS = (
    *("0.13", "1.18", "2.20", "3.8", "4.67", "5.229", "6.43", "7.48"),
    *("8.20", "9.38", "a.148", "b.29", "c.2", "d.79", "e.18", "f.59"),
)

META = b"lastchange:meta"
METRIC_TYPES = b"lastchange:misnamed"


class Shard(NamedTuple):
    number: int
    prefix: bytes
    log: bytes
    names: bytes
    changed: bytes
    timers: bytes
    dropping: bytes
    backfilled: bytes
    meta: bytes

    @property
    def indexes(self) -> tuple[bytes, ...]:
        """The sorted sets that may list a stream."""
        return self.names, self.changed, self.timers, self.dropping

    def stream(self, name: str) -> bytes:
        return self.prefix + b"stream:" + name.encode()

    def receipts(self, key: bytes) -> bytes:
        return self.prefix + b"receipts:" + key

    def marker(self, writer: bytes) -> bytes:
        return self.prefix + b"marker:" + writer


def _shard(number: int, tag: str) -> Shard:
    prefix = f"lastchange:{{{tag}}}:".encode()
    return Shard(number, prefix, *(prefix + name.encode() for name in Shard._fields[2:]))


SHARDS = tuple(_shard(number, tag) for number, tag in enumerate(TAGS))
# Incidents' messages have a log of their own, which feeds read like one more shard's.
INCIDENTS = _shard(len(SHARDS), "incidents")
LOGS = (*SHARDS, INCIDENTS)


def shard_of(name: str) -> Shard:
    return SHARDS[zlib.crc32(name.encode()) % len(SHARDS)]
