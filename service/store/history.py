"""Reading a stream's past, as of the moment that its head was loaded."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.contract.problems import Corrupt, Unavailable

from .ledger import CELL, START, Recorded, block_field, event_field, first_seq
from .link import Link
from .log import to_position
from .stream import Stream
from .tape import Tape

_FIELDS_A_CALL = 4000


class History:
    """Full pages never change, but writers go on trimming: the start of any range may have gone."""

    def __init__(self, link: Link, stream: Stream) -> None:
        self.link = link
        self.stream = stream
        self.ledger = stream.ledger

    async def points(self, start: int, end: int) -> tuple[int, NDArray[Any]]:
        """The first index that is still there, and a row of the time and the values for each point."""
        start, data = await self._records(self.ledger.points, start, end)
        return start, np.frombuffer(data, "<f8").reshape(-1, self.ledger.points.width // 8)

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
        return [text for text in await self._fields([block_field(n) for n in range(start, end)]) if text]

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
        first = start // tape.per_page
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
            incarnation, *found = await self.link.call("HMGET", self.stream.key, b"incarnation", *part)
            if incarnation != self.stream.incarnation:
                raise Unavailable("the stream was deleted while it was being read; try again")
            values += found
        return values
