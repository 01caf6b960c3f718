"""A stream in memory, and its form in Redis."""

import math
import os
import struct
import time
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from service.contract.problems import Corrupt
from service.contract.settings import StreamSettings
from service.detect.holding import Holding
from service.detect.intake import Newest
from service.detect.monitor import Monitor
from streaming_core.engine import Engine

from .keys import Shard, shard_of
from .ledger import POINT, Ledger, points_tape
from .tape import Changes

HEAD_FORMAT = 1

# Format, silent, channels, unsaved; seq; heard, timer, changed at, newest time and its fine part; for each of
# three tapes its first record, full pages and bytes of tail. The tails and the newest values follow.
_HEAD = struct.Struct("<B?HHQ5d" + "QQH" * 3)
_CHECKSUM_BYTES = 4

# Of a cached stream, besides what grows with its engine and its held points. See benchmarks/service.py.
_OVERHEAD_BYTES = 20_000


@dataclass(slots=True)
class Stream:
    name: str
    monitor: Monitor
    ledger: Ledger
    incarnation: bytes
    version: str = ""  # empty until the first commit
    timer: float = math.inf  # its entry among the shard's timers
    changed_at: float = 0.0
    engine_bytes: int = 0
    shared: bool = False  # another process wrote it last time
    shard: Shard = field(init=False)
    key: bytes = field(init=False)

    # What the next commit must do, besides what the ledger holds.
    dirty: bool = False
    save_settings: bool = False
    reset_timer: bool = False
    held_saved: bool = False
    receipts: dict[bytes, bytes] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.shard = shard_of(self.name)
        self.key = self.shard.stream(self.name)

    @classmethod
    def new(cls, name: str, settings: StreamSettings) -> "Stream":
        monitor = Monitor(settings, Engine(settings), heard=time.time())
        return cls(name, monitor, Ledger(name), os.urandom(8), save_settings=True)

    def weight(self) -> int:
        """Roughly, the bytes that it takes in memory."""
        held = self.monitor.held
        return _OVERHEAD_BYTES + 2 * self.engine_bytes + (held.table.nbytes if held else 0)

    def flush(self) -> Changes:
        """What to do to its hash, besides writing the head and the events."""
        monitor, ledger = self.monitor, self.ledger
        changes: Changes = []
        ledger.flush(monitor.settings.retention, changes)
        if ledger.save_engine or self.save_settings or ledger.unsaved * POINT.size > len(ledger.points.tail):
            engine = monitor.engine.to_bytes()
            changes.append(("HSET", (b"engine", engine)))
            ledger.save_engine, ledger.unsaved, self.engine_bytes = False, 0, len(engine)
        if self.save_settings:
            settings = monitor.settings.model_dump_json().encode()
            changes.append(("HSET", (b"settings", settings, b"incarnation", self.incarnation)))
            self.save_settings = False
        if monitor.held:
            changes.append(("HSET", (b"held", _seal(monitor.held.to_bytes()))))
        elif self.held_saved:
            changes.append(("HDEL", (b"held",)))
        self.held_saved = bool(monitor.held)
        return changes

    def head(self) -> bytes:
        monitor, ledger = self.monitor, self.ledger
        newest, points, cells, starts = monitor.newest, ledger.points, ledger.cells, ledger.starts
        numbers = _HEAD.pack(
            HEAD_FORMAT, monitor.silent, monitor.channels, ledger.unsaved, ledger.seq,
            monitor.heard, self.timer, self.changed_at, newest.time, newest.fine,
            points.first, points.pages, len(points.tail),
            cells.first, cells.pages, len(cells.tail),
            starts.first, starts.pages, len(starts.tail),
        )  # fmt: skip
        return _seal(b"".join((numbers, points.tail, cells.tail, starts.tail, newest.values)))

    @classmethod
    def from_fields(cls, name: str, fields: Sequence[bytes | None]) -> "Stream":
        """The fields are those of load.lua."""
        version, incarnation, settings, head, engine, held = fields
        if not (version and incarnation and settings and head) or engine is None:
            raise Corrupt(name, "a part is missing")
        try:
            stream = _decode(name, incarnation, _parse_settings(settings), _unseal(head), engine)
            stream.version, stream.held_saved = version.decode("ascii"), held is not None
            if held is not None:
                stream.monitor.held = Holding(stream.monitor.channels, _unseal(held))
        except (ValueError, struct.error) as error:
            raise Corrupt(name, str(error).partition("\n")[0]) from error
        return stream


def _decode(name: str, incarnation: bytes, settings: StreamSettings, head: bytes, saved: bytes) -> Stream:
    form, silent, channels, unsaved, seq, heard, timer, changed_at, newest, fine, *sizes = _HEAD.unpack_from(
        head
    )
    if form != HEAD_FORMAT:
        raise ValueError(f"its head has format {form}, and this version reads {HEAD_FORMAT}")
    ledger = Ledger(name, points_tape(channels or 1), seq=seq, stored_seq=seq, unsaved=unsaved)
    at = _HEAD.size
    for number, tape in enumerate((ledger.points, ledger.cells, ledger.starts)):
        tape.first, tape.pages, size = sizes[3 * number : 3 * number + 3]
        tape.tail = bytearray(head[at : at + size])
        at += size
    engine = Engine.from_bytes(settings, saved)
    if unsaved:
        for moment, value in POINT.iter_unpack(ledger.points.tail[-unsaved * POINT.size :]):
            engine.push(value, moment)
    monitor = Monitor(settings, engine, heard, silent, channels, Newest(newest, fine, head[at:]))
    return Stream(name, monitor, ledger, incarnation, "", timer, changed_at, len(saved))


@lru_cache(maxsize=1024)
def _parse_settings(text: bytes) -> StreamSettings:
    return StreamSettings.model_validate_json(text)


def _seal(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(_CHECKSUM_BYTES, "little")


def _unseal(sealed: bytes) -> bytes:
    data = sealed[:-_CHECKSUM_BYTES]
    if _seal(data) != sealed:
        raise ValueError("a checksum does not match")
    return data
