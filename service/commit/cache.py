"""The streams that a process has in memory. A stale one is harmless: its commit conflicts."""

from collections import OrderedDict

from service.store.stream import Stream


class Cache:
    def __init__(self, budget: int) -> None:
        self._budget = budget  # bytes
        self._used = 0
        self._entries: OrderedDict[str, tuple[Stream, int]] = (
            OrderedDict()
        )  # the least recently written first

    def get(self, name: str) -> Stream | None:
        entry = self._entries.get(name)
        return entry[0] if entry else None

    def put(self, stream: Stream) -> None:
        weight, (_, before) = stream.weight(), self._entries.get(stream.name, (None, 0))
        self._entries[stream.name] = stream, weight
        self._entries.move_to_end(stream.name)
        self._used += weight - before
        while self._used > self._budget:
            self.drop(next(iter(self._entries)))

    def drop(self, name: str) -> None:
        if entry := self._entries.pop(name, None):
            self._used -= entry[1]
