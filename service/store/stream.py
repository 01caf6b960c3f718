"""A stream in memory."""

import math
import os
import time
from dataclasses import dataclass, field

from service.contract.labels import Labels, labels_of
from service.contract.settings import StreamSettings
from service.detect import records
from service.detect.monitor import Monitor

from .keys import Shard, shard_of
from .ledger import Ledger, Recorded
from .sheet import RECORD_BYTES, RECORDS_A_SAVE, Seat

# Of a cached stream, besides its engine and its held points. See benchmarks/service/.
_OVERHEAD_BYTES = 5_000 + RECORDS_A_SAVE * RECORD_BYTES // 2


@dataclass(slots=True)
class Stream:
    name: str
    monitor: Monitor
    ledger: Ledger
    incarnation: bytes
    given_labels: Labels | None = None  # None where they are those of its name
    guessed: bool = False  # `counter` is no one's choice, and its values or metadata may yet correct it
    timer: float = math.inf  # its entry among the shard's timers
    changed_at: float = 0.0
    shard: Shard = field(init=False)
    key: bytes = field(init=False)

    # How it stands in Redis.
    version: str = ""  # of its hash; empty until the first commit
    seat: Seat | None = None  # none until it is saved in format 2
    slot: bytes = b""
    appended: int = 0  # bytes of the monitor's records that are in the sheet
    room: int = 0  # and the most that may be, before it is saved
    held_pieces: int = 0
    summary: bytes = b""
    shared: bool = False  # another process wrote it last time

    # What the next commit must do, besides what the monitor and the ledger hold.
    save_settings: bool = False
    reset_timer: bool = False
    expired: bool = False
    receipts: dict[bytes, bytes] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.shard = shard_of(self.name)
        self.key = self.shard.stream(self.name)

    @classmethod
    def new(cls, name: str, settings: StreamSettings) -> "Stream":
        return cls(name, Monitor.new(settings, time.time()), Ledger(name), os.urandom(8), save_settings=True)

    @property
    def labels(self) -> Labels:
        return labels_of(self.name) if self.given_labels is None else self.given_labels

    @property
    def dirty(self) -> bool:
        return len(self.monitor.records) > self.appended or self.monitor.needs_saving or bool(self.receipts)

    def relabel(self, labels: Labels) -> None:
        if labels != self.given_labels:
            self.given_labels, self.monitor.needs_saving = dict(labels), True

    def weight(self) -> int:
        """Roughly, the bytes that it takes in memory."""
        held = self.monitor.held
        return _OVERHEAD_BYTES + self.monitor.engine.nbytes + (held.table.nbytes if held else 0)

    def record_news(self) -> list[Recorded]:
        """Number the monitor's events, for the next commit."""
        news, self.monitor.news = self.monitor.news, []
        return self.ledger.add_events(news, self.labels) if news else []

    def replace_ledger(self, ledger: Ledger, last_id: int = 0) -> None:
        """With one that matches the monitor."""
        ledger.succeed(self.ledger, last_id)
        self.ledger, self.save_settings, self.monitor.restarted = ledger, True, False

    def fold(self) -> None:
        """Move the monitor's records and blocks to the ledger's tapes, where History reads them.

        The next commit must then save the stream.
        """
        monitor = self.monitor
        if monitor.restarted:
            self.replace_ledger(Ledger(self.name))
        table = records.table_of(monitor.records, monitor.channels or 1)
        self.ledger.add_records(table, monitor.profile.counter, monitor.settings.retention)
        self.ledger.add_blocks(monitor.blocks)
        # The count goes on across saves, so that the streams of a sheet keep filling it at the same moment.
        self.room = (self.room - len(table) * RECORD_BYTES) % (RECORDS_A_SAVE * RECORD_BYTES)
        monitor.records, monitor.blocks, monitor.needs_saving, self.appended = bytearray(), [], True, 0
