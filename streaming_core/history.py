"""An array that starts with a zero and only grows, so that a read-only view of it stays true."""

from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Entry = TypeVar("Entry", np.float64, np.int64)


class History(Generic[Entry]):
    __slots__ = ("_entries", "size")

    def __init__(self, kind: type[Entry]) -> None:
        self._entries: NDArray[Entry] = np.zeros(64, kind)
        self.size = 1

    def spare(self, count: int) -> NDArray[Entry]:
        """Room for more entries, which count once `size` says so."""
        if self.size + count > len(self._entries):
            grown = np.empty(2 * self.size + count, self._entries.dtype)
            grown[: self.size] = self._entries[: self.size]
            self._entries = grown
        return self._entries[self.size : self.size + count]

    def append(self, entry: float) -> None:
        if self.size == len(self._entries):
            self.spare(1)
        self._entries[self.size] = entry
        self.size += 1

    def extend(self, entries: NDArray[Entry]) -> None:
        self.spare(len(entries))[:] = entries
        self.size += len(entries)

    def whole(self) -> NDArray[Entry]:
        view = self._entries[: self.size]
        view.flags.writeable = False
        return view
