"""Reading a stream's past, as of the moment that its head was loaded."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.contract.problems import Corrupt, Unavailable
from service.detect.retained import Retained
from streaming_core.arrays import F64
from streaming_core.points import Points

from .ledger import (
    CELL,
    EXTRAS,
    FINE_PARTS,
    START,
    SURPRISES,
    TOTALS,
    WEIGHTS,
    Recorded,
    event_field,
    first_seq,
)
from .link import Link
from .log import to_position
from .stream import Stream
from .tape import Tape

_FIELDS_A_CALL = 4000


class Replaced(Unavailable):
    def __init__(self) -> None:
        super().__init__("the stream was deleted or rebuilt while it was being read; try again")


class History:
    """Of a folded stream. Full pages never change, but writers go on trimming the start of any range."""

    def __init__(self, link: Link, stream: Stream) -> None:
        self.link = link
        self.stream = stream
        self.ledger = stream.ledger

    async def points(self, start: int, end: int) -> tuple[int, NDArray[Any]]:
        """The first index that is still there, and a row of the time and the values for each point."""
        start, data = await self._records(self.ledger.points, start, end)
        return start, np.frombuffer(data, "<f8").reshape(-1, self.ledger.points.width // 8)

    async def extra(self, letter: str, start: int, end: int) -> F64:
        """A row of one of the ledger's EXTRAS for each point of the range; NaN where it has none."""
        if (tape := self.ledger.extras.get(letter)) is None:
            return np.full((end - start, 1), np.nan)
        rows = np.full((end - start, tape.width // np.dtype(EXTRAS[letter]).itemsize), np.nan)
        first, data = await self._records(tape, max(start, tape.first), end)
        rows[first - start :] = np.frombuffer(data, EXTRAS[letter]).reshape(-1, rows.shape[1])
        return rows

    async def sent(self, start: int) -> tuple[int, Retained]:
        """The first index that is still there, and the points from it on."""
        monitor, ledger, end = self.stream.monitor, self.ledger, len(self.ledger.points)
        start, rows = await self.points(start, end)
        rows = rows.reshape(-1, 1 + (monitor.channels or 1))
        fine, weights = [await self.extra(letter, start, end) for letter in (FINE_PARTS, WEIGHTS)]
        points = Points(rows[:, 1:].copy(), rows[:, 0].copy(), np.nan_to_num(fine[:, 0]))
        points.weights = None if np.isnan(weights).all() else weights
        if not monitor.profile.counter:
            return start, Retained(points)
        rates, points.values = points.values, await self.extra(TOTALS, start, end) + 0 * points.values
        if len(points):  # its newest total is known even where none was kept
            points.values[-1] = monitor.newest.rows(monitor.channels)[0]
        first = np.frombuffer(ledger.origin, "<f8")
        if not end and monitor.newest.values:
            first = np.array(
                [monitor.newest.time, monitor.newest.fine, *monitor.newest.rows(monitor.channels)[0]]
            )
        if not start and len(first):
            points = Points.join([Points(first[None, 2:], first[:1], first[1:2]), points])
            rates = np.concatenate([np.full_like(points.values[:1], np.nan), rates])
        return start, Retained(points, rates)

    async def expected(self, start: int, values: F64) -> F64:
        """What was expected of the points from `start` on, which have these values; NaN for nothing."""
        surprises = (await self.extra(SURPRISES, start, start + len(values)))[:, 0]
        expected: F64 = values - np.where(np.isfinite(surprises), surprises, np.nan)
        return expected

    async def cells(self, start: int, end: int) -> tuple[int, NDArray[Any]]:
        start, data = await self._records(self.ledger.cells, start, end)
        return start, np.frombuffer(data, CELL)

    async def starts(self) -> tuple[int, NDArray[Any]]:
        """The number of the oldest final block that is kept, and where each from there on starts."""
        tape = self.ledger.starts
        first, data = await self._records(tape, tape.first, len(tape))
        return first, np.frombuffer(data, START)

    async def blocks(self, start: int, end: int) -> list[bytes]:
        """Final blocks, as JSON, by their numbers."""
        waiting = self.ledger.blocks
        stored = len(self.ledger.starts) - len(waiting)
        found = await self._fields([b"b%d" % n for n in range(start, min(end, stored))])
        return [*filter(None, found), *waiting[max(start - stored, 0) : max(end - stored, 0)]]

    async def events(self, start: int, end: int) -> list[Recorded]:
        seqs = range(max(start, first_seq(self.ledger.seq)), min(end, self.ledger.seq + 1))
        found = zip(seqs, await self._fields([event_field(seq) for seq in seqs]), strict=True)
        parts = ((seq, stored.partition(b" ")) for seq, stored in found if stored)
        return [Recorded(seq, "", text, to_position(entry)) for seq, (entry, _, text) in parts]

    async def index_at(self, time: float) -> int:
        """The first retained point that is not older than `time`."""
        tape = self.ledger.points
        low, high = tape.first, len(tape)
        while low < high:
            middle = (low + high) // 2
            page = middle - middle % tape.per_page
            start, end = max(page, low), min(page + tape.per_page, high)
            _, rows = await self.points(start, end)
            older = int(np.searchsorted(rows[:, 0], time))
            if older == len(rows):
                low = end
            elif older == 0:
                high = start
            else:
                return start + older
        return low

    async def _records(self, tape: Tape, start: int, end: int) -> tuple[int, bytes]:
        if start >= end:
            return start, b""
        first = min(start // tape.per_page, tape.pages)  # the tail may be longer than a page
        numbers = range(first, min(-(-end // tape.per_page), tape.pages))
        found = await self._fields([tape.page(number) for number in numbers])
        gone = max((place + 1 for place, page in enumerate(found) if page is None), default=0)
        data = b"".join(filter(None, found[gone:]))
        if len(data) != (len(found) - gone) * tape.per_page * tape.width:
            raise Corrupt(self.stream.name, "a page has the wrong size")
        offset = (first + gone) * tape.per_page
        start = min(max(start, offset), end)
        return start, (data + tape.tail)[
            max(start - offset, 0) * tape.width : max(end - offset, 0) * tape.width
        ]

    async def _fields(self, names: Sequence[bytes]) -> list[bytes | None]:
        values: list[bytes | None] = []
        for start in range(0, len(names), _FIELDS_A_CALL):
            part = names[start : start + _FIELDS_A_CALL]
            reply = await self.link.call("HMGET", self.stream.key, b"incarnation", b"generation", *part)
            incarnation, generation, *found = reply
            if (incarnation, int(generation or 0)) != (self.stream.incarnation, self.ledger.generation):
                raise Replaced
            values += found
        return values
