"""Idempotency: what a stream remembers of a request, so that a retry gets the same reply."""

import hashlib
import struct
from collections.abc import Sequence
from typing import NamedTuple

from service.contract.problems import Problem
from service.store.stream import Stream

from .tasks import Receipts

# The stream's incarnation, the body's fingerprint, the tally, the count, and `seq` before and after.
# The fingerprint of the options follows, but for a receipt of format 1.
_RECEIPT = struct.Struct("<8s8s4I3Q")


class Receipt(NamedTuple):
    numbers: list[int]  # the tally and the count
    seqs: range  # of its events


class Idempotency(NamedTuple):
    key: bytes
    body: bytes  # fingerprints
    options: bytes

    @classmethod
    def of(cls, key: str, body: bytes, options: bytes = b"") -> "Idempotency":
        digests = (hashlib.sha256(part).digest()[:8] for part in (body, options))
        return cls(hashlib.sha256(key.encode()).hexdigest()[:32].encode(), *digests)

    def recall(self, stream: Stream, receipts: Receipts) -> Receipt | Problem | None:
        stored = stream.receipts.get(self.key) or receipts.get((stream.name, self.key))
        if not stored:
            return None
        incarnation, body, *numbers, before, after = _RECEIPT.unpack_from(stored)
        if incarnation != stream.incarnation:
            return None
        if body != self.body or stored[_RECEIPT.size :] not in (b"", self.options):
            what = "a different body" if body != self.body else "this body with different parameters"
            detail = f"this Idempotency-Key was used for {what}; give each request its own"
            return Problem(422, detail, field="Idempotency-Key")
        return Receipt(numbers, range(before + 1, after + 1))

    def remember(self, stream: Stream, numbers: Sequence[int], events: int) -> None:
        seq = stream.ledger.seq
        stream.receipts[self.key] = (
            _RECEIPT.pack(stream.incarnation, self.body, *numbers, seq - events, seq) + self.options
        )
