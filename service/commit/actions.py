"""The three things that can be done to a stream. Each may be tried several times, and commits once."""

import hashlib
import json
import struct
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from service.contract.problems import Problem
from service.contract.settings import StreamSettings
from service.detect.intake import Parcel
from service.store.ledger import Recorded
from service.store.stream import Stream

# The stream's incarnation, the request's fingerprint, and the Outcome's numbers.
_RECEIPT = struct.Struct("<8s8s4I3Q")


class Idempotency(NamedTuple):
    key: bytes
    fingerprint: bytes

    @classmethod
    def of(cls, key: str, body: bytes) -> "Idempotency":
        return cls(hashlib.sha256(key.encode()).hexdigest()[:32].encode(), hashlib.sha256(body).digest()[:8])


@dataclass(slots=True)
class Outcome:
    accepted: int
    missing: int
    late: int
    duplicate: int
    count: int
    after_seq: int  # its events are those after this one, up to last_seq
    last_seq: int
    events: Sequence[Recorded] = ()
    repeated: bool = False  # it is an earlier request's


class SettingsChanged(Exception):
    """The points were read for other settings than the stream now has."""


class Action:
    __slots__ = ()

    settings: StreamSettings | None  # of the stream, if it has to be created
    size: int  # roughly, its work in points
    idempotency: Idempotency | None

    def apply(self, stream: Stream, receipts: Mapping[tuple[str, bytes], bytes]) -> Any:
        """Change the stream and mark it dirty, or raise and leave it as it was."""
        raise NotImplementedError


@dataclass(slots=True)
class Append(Action):
    settings: StreamSettings
    size: int
    idempotency: Idempotency | None
    parcel: Parcel
    now: float
    backfill: bool

    def apply(self, stream: Stream, receipts: Mapping[tuple[str, bytes], bytes]) -> Outcome:
        monitor, ledger, request = stream.monitor, stream.ledger, self.idempotency
        if request and (
            receipt := stream.receipts.get(request.key) or receipts.get((stream.name, request.key))
        ):
            incarnation, fingerprint, *numbers = _RECEIPT.unpack(receipt)
            if incarnation == stream.incarnation:
                if fingerprint != request.fingerprint:
                    detail = "this Idempotency-Key was used for a different body; give each request its own"
                    raise Problem(422, detail, field="Idempotency-Key")
                return Outcome(*numbers, repeated=True)  # type: ignore[misc]
        if monitor.settings is not self.settings and monitor.settings != self.settings:
            raise SettingsChanged
        seq, waiting = ledger.seq, len(ledger.events)
        tally = monitor.append(self.parcel, self.now, self.backfill, ledger)
        counts = len(ledger.points), seq, ledger.seq
        if request:
            stream.receipts[request.key] = _RECEIPT.pack(
                stream.incarnation, request.fingerprint, *tally, *counts
            )
        if request or tally[0] or not stream.version:
            stream.dirty = True
        return Outcome(*tally, *counts, ledger.events[waiting:])


@dataclass(slots=True)
class Configure(Action):
    settings: StreamSettings
    size: int = 1
    idempotency: None = None

    def apply(self, stream: Stream, receipts: Mapping[tuple[str, bytes], bytes]) -> bool:
        """Whether the stream is new."""
        monitor, created = stream.monitor, not stream.version and not stream.dirty
        if monitor.channels and (fixed := monitor.fixed_settings(self.settings)):
            current = ", ".join(f"{name} is {json.dumps(getattr(monitor.settings, name))}" for name in fixed)
            detail = (
                f"changing this would alter stored cells: {current}; send it as it is, or delete the stream"
            )
            raise Problem(409, detail, field=fixed[0], stream=stream.name)
        if self.settings != monitor.settings:
            monitor.retune(self.settings, time.time(), stream.ledger)
            stream.save_settings = True
        stream.dirty |= stream.save_settings
        return created


@dataclass(slots=True)
class Tick(Action):
    """A stream's timer has run out."""

    settings: None = None
    size: int = 1
    idempotency: None = None

    def apply(self, stream: Stream, receipts: Mapping[tuple[str, bytes], bytes]) -> None:
        if stream.timer <= (now := time.time()):  # or else another replica was first
            stream.monitor.tick(now, stream.ledger)
            stream.dirty = stream.reset_timer = True
